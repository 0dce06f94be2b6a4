"""Bundles that join two walls: one patch of triangles is set into both, and prisms are stacked between them."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.transform import Rotation

import afframe
from afframe_meshes import layers
from afframe_meshes.remeshing import Remesher, Template
from afframe_meshes.triangles import area_vectors, dot, length, rims, tangent_frames, unit, vertex_normals


@dataclass(frozen=True, eq=False)
class Footprint:
    """Matching vertices on the two mid-wall surfaces. `triangles` face from `start_mm` towards `end_mm`."""

    region: str
    triangles: np.ndarray
    start_mm: np.ndarray
    end_mm: np.ndarray


@dataclass(frozen=True, eq=False)
class Bridge:
    """The nodes between the two walls, the tetrahedra and their fibres."""

    points: np.ndarray
    tetrahedra: np.ndarray
    fibres: np.ndarray


def set_in(
    region: str, meshes: tuple[Remesher, Remesher], ends_mm: np.ndarray, radius_mm: float, edge_mm: float
) -> Footprint:
    """Put the same disc of equilateral triangles into both meshes, and pin it."""
    flat, triangles = _disc(radius_mm, edge_mm)
    nearest = [length(mesh.points - end).argmin() for mesh, end in zip(meshes, ends_mm, strict=True)]
    normals = [vertex_normals(m.points, m.triangles, smoothing=4)[at] for m, at in zip(meshes, nearest, strict=True)]
    frame = np.array(tangent_frames(normals[0]))
    frames = frame, Rotation.align_vectors(-normals[1], normals[0])[0].apply(frame)
    start, end = (
        _replace_by_disc(mesh, mesh.points[at], normal, frame, flat, edge_mm)
        for mesh, at, normal, frame in zip(meshes, nearest, normals, frames, strict=True)
    )
    return Footprint(region, triangles, start, end)


def _disc(radius_mm: float, edge_mm: float) -> tuple[np.ndarray, np.ndarray]:
    reach = int(2 * radius_mm / edge_mm) + 2
    cells = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    flat = edge_mm * cells @ np.array([[1, 0], [0.5, np.sqrt(3) / 2]])
    flat = flat[length(flat) < radius_mm + 0.3 * edge_mm]
    triangles = Delaunay(flat).simplices
    sides = length(flat[triangles] - flat[np.roll(triangles, 1, axis=1)])
    return flat, triangles[sides.max(axis=1) < 1.1 * edge_mm]


def _replace_by_disc(
    mesh: Remesher, centre: np.ndarray, normal: np.ndarray, frame: np.ndarray, flat: np.ndarray, edge_mm: float
) -> np.ndarray:
    """Cut a hole a little larger than the disc, and triangulate the hole anew with the disc's points in it."""
    from skimage.measure import points_in_poly

    assert isinstance(mesh.template, Template)
    disc = centre + flat @ frame
    for _ in range(2):
        disc += dot(mesh.template.project(disc, np.tile(normal, (len(disc), 1))) - disc, normal)[:, None] * normal
    distance = KDTree(disc).query(mesh.points, distance_upper_bound=3 * edge_mm)[0]
    for margin in np.arange(0.7, 2, 0.1):
        cut = (distance < margin * edge_mm)[mesh.triangles].any(axis=1)
        outline = np.concatenate(rims(mesh.triangles[cut]))
        plane = np.vstack([(mesh.points[outline] - centre) @ frame.T, flat])
        filling = Delaunay(plane).simplices
        filling = filling[points_in_poly(plane[filling].mean(axis=1), plane[: len(outline)])]
        if [set(rim) for rim in rims(filling)] == [set(range(len(outline)))]:
            break
    else:
        raise afframe.AfframeError("a bridge between the atria does not fit on this shape. Try another seed.")
    filling = np.concatenate([outline, len(mesh.points) + np.arange(len(disc))])[filling]
    mesh.points, mesh.pinned = np.vstack([mesh.points, disc]), np.pad(mesh.pinned, (0, len(disc)), constant_values=True)
    if area_vectors(mesh.points, filling).sum(axis=0) @ normal < 0:
        filling = filling[:, ::-1]
    mesh.replace_triangles(np.vstack([mesh.triangles[~cut], filling]))
    return disc


def span(points: np.ndarray, start: np.ndarray, end: np.ndarray, triangles: np.ndarray, edge_mm: float) -> Bridge:
    """Prisms along curves that leave both epicardial patches squarely. New nodes are numbered after `points`."""
    first, last = points[start], points[end]
    leaving, arriving = (unit(area_vectors(side, triangles).sum(axis=0)) for side in (first, last))
    chord = length(last - first)[:, None]
    steps = max(2, round(chord.mean() / (0.9 * edge_mm)))
    t = np.linspace(0, 1, steps + 1)[:, None, None]
    curves = first + t**2 * (3 - 2 * t) * (last - first) + chord * t * (1 - t) * ((1 - t) * leaving - t * arriving)
    inner = len(points) + np.arange((steps - 1) * len(start)).reshape(steps - 1, -1)
    tetrahedra = layers.stack_prisms(first, triangles, np.column_stack([start, *inner, end]))
    along = unit(np.diff(curves, axis=0)[:, triangles].sum(axis=2)).transpose(1, 0, 2)
    return Bridge(curves[1:-1].reshape(-1, 3), tetrahedra.reshape(-1, 4), np.repeat(along.reshape(-1, 3), 3, axis=0))
