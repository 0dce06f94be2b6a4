"""A flat piece of wall."""

from itertools import permutations
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.spatial import Delaunay

import afframe
from afframe_meshes import layers
from afframe_meshes.remeshing import EQUILATERAL_AREA, Remesher

_SITES = {
    "centre": (0.5, 0.5, 0.0),
    "corner": (0.0, 0.0, 0.0),
    "far-corner": (1.0, 1.0, 1.0),
    "left-edge": (0.0, 0.5, 0.0),
    "right-edge": (1.0, 0.5, 0.0),
    "bottom-edge": (0.5, 0.0, 0.0),
    "top-edge": (0.5, 1.0, 0.0),
}

_Mesh = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # points, tetrahedra, endocardium, epicardium


class Slab(afframe.AnatomyBuilder):
    """A rectangular piece of left atrial wall, with a corner at the origin and its endocardium at z = 0."""

    name = "slab"

    length_mm: float = Field(50, ge=0.1, le=1000, description="Extent along x.")
    width_mm: float = Field(50, ge=0.1, le=1000, description="Extent along y.")
    thickness_mm: float = Field(2, ge=0.05, le=50, description="Extent along z.")
    edge_mm: float = Field(0.9, ge=0.02, le=5, description="Distance between neighbouring nodes.")
    fibre_angle_deg: float = Field(0, ge=-180, le=180, description="Direction of the fibres, from x towards y.")
    mesh: Literal["layered", "lattice"] = Field(
        "layered",
        description="Four layers of irregular triangles, as in the atria, or a regular lattice of cubes.",
    )

    def build(self) -> afframe.Anatomy:
        size = np.array([self.length_mm, self.width_mm, self.thickness_mm])
        build = _lattice if self.mesh == "lattice" else _layered
        points, tetrahedra, endocardium, epicardium = build(size, self.edge_mm)
        angle = np.radians(self.fibre_angle_deg)
        return afframe.Anatomy(
            points=points,
            tetrahedra=tetrahedra.astype(np.int32),
            fibres=np.tile([np.cos(angle), np.sin(angle), 0.0], (len(tetrahedra), 1)),
            depth=points[:, 2] / self.thickness_mm,
            regions=np.zeros(len(points), dtype=np.int16),
            region_names=("la-wall",),
            endocardium={"la": endocardium.astype(np.int32)},
            epicardium={"la": epicardium.astype(np.int32)},
            sites={
                name: (x * self.length_mm, y * self.width_mm, z * self.thickness_mm)
                for name, (x, y, z) in _SITES.items()
            },
        )


def _lattice(size: np.ndarray, edge_mm: float) -> _Mesh:
    """Six tetrahedra round each cube's diagonal (Kuhn's split). x varies fastest, then y, then z."""
    counts = np.maximum(np.rint(size / edge_mm), 1).astype(np.int64) + 1
    layers.check_node_count(counts.prod())
    z, y, x = np.meshgrid(*(np.linspace(0, size[axis], counts[axis]) for axis in (2, 1, 0)), indexing="ij")
    numbers = np.arange(counts.prod(), dtype=np.int32).reshape(x.shape)
    strides = np.array([1, counts[0], counts[0] * counts[1]])
    cube = np.array([np.cumsum([0, *strides[list(axes)]]) for axes in permutations(range(3))], dtype=np.int32)
    mirrored = np.array([(axes[1] - axes[0]) % 3 != 1 for axes in permutations(range(3))])
    cube[mirrored] = cube[mirrored][:, [1, 0, 2, 3]]
    square = np.array([[0, 1, 1 + counts[0]], [0, 1 + counts[0], counts[0]]])
    floor = (numbers[0, :-1, :-1].reshape(-1, 1, 1) + square).reshape(-1, 3)
    tetrahedra = (numbers[:-1, :-1, :-1].reshape(-1, 1, 1) + cube).reshape(-1, 4)
    return np.column_stack([x.ravel(), y.ravel(), z.ravel()]), tetrahedra, floor, floor + numbers[-1, 0, 0]


def _layered(size: np.ndarray, edge_mm: float) -> _Mesh:
    layers.check_node_count(layers.nodes_in_wall((size[0] + edge_mm) * (size[1] + edge_mm), edge_mm))
    if size[:2].min() < 2 * edge_mm:
        raise afframe.AfframeError(
            f'a layered slab must be at least two edges ({2 * edge_mm:g} mm) long and wide. Use mesh = "lattice".'
        )
    mesh = _scattered_rectangle(size[0], size[1], 2 * edge_mm)
    mesh.remesh(edge_mm)
    order, triangles = layers.renumbered(mesh.points, mesh.triangles)
    floor = mesh.points[order]
    columns = layers.wall_columns(len(floor))
    tetrahedra = layers.stack_prisms(floor, triangles, columns).reshape(-1, 4)
    points = layers.wall_points(floor, floor + size * [0, 0, 1])
    return points, tetrahedra, columns[triangles, 0], columns[triangles, -1]


def _scattered_rectangle(length_mm: float, width_mm: float, spacing_mm: float) -> Remesher:
    """Random points, so that the mesh favours no direction."""
    corners = np.array([[0, 0], [length_mm, 0], [length_mm, width_mm], [0, width_mm]])
    sides = [
        np.linspace(start, end, max(round(np.abs(end - start).max() / spacing_mm), 2), endpoint=False)
        for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True)
    ]
    inside = round(length_mm * width_mm / (EQUILATERAL_AREA * spacing_mm**2))
    margin = 0.3 * spacing_mm
    flat = np.vstack([*sides, np.random.default_rng(0).uniform(margin, corners[2] - margin, (inside, 2))])
    mesh = Remesher(np.pad(flat, ((0, 0), (0, 1))), Delaunay(flat).simplices)
    mesh.pinned = (flat[:, None] == corners).all(axis=2).any(axis=1)
    return mesh
