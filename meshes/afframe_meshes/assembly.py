"""Labelled walls, and the bridges between them, as one anatomy."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

import afframe
from afframe_meshes import bridges, layers
from afframe_meshes.labels import REGIONS, Labels, conduction
from afframe_meshes.triangles import area_vectors, dot, length, triple, unit
from afframe_meshes.wall import Wall

_EPICARDIAL_SITES = ("sinus-node",)


def assemble(
    walls: Sequence[Wall],
    labels: Sequence[Labels],
    openings: Mapping[str, afframe.Opening],
    footprints: Sequence[bridges.Footprint] = (),
) -> afframe.Anatomy:
    """The walls' nodes come first, column by column. Bridges run from the last wall to the first."""
    starts = np.cumsum([0] + [layers.LAYERS * len(wall.endocardium) for wall in walls])
    columns = [layers.wall_columns(len(wall.endocardium), start) for wall, start in zip(walls, starts, strict=False)]
    points = np.vstack([layers.wall_points(wall.endocardium, wall.epicardium) for wall in walls])
    regions = np.concatenate([label.regions.ravel() for label in labels])
    tetrahedra, fibres, sites = [], [], {}
    for wall, label, nodes in zip(walls, labels, columns, strict=True):
        tetrahedra.append(layers.stack_prisms(wall.middle, wall.triangles, nodes).reshape(-1, 4))
        fibres.append(prism_fibres(wall, label.fibres))
        for name, vertex in label.sites.items():
            sites[name] = triple(points[nodes[vertex, -1 if name in _EPICARDIAL_SITES else 0]])

    for footprint in footprints:
        start = columns[-1][KDTree(walls[-1].middle).query(footprint.start_mm)[1], -1]
        end = columns[0][KDTree(walls[0].middle).query(footprint.end_mm)[1], -1]
        edge_mm = length(np.diff(footprint.start_mm[footprint.triangles], axis=1)).mean()
        bridge = bridges.span(points, start, end, footprint.triangles, edge_mm)
        regions[start] = regions[end] = REGIONS.index(footprint.region)
        regions = np.pad(regions, (0, len(bridge.points)), constant_values=REGIONS.index(footprint.region))
        points = np.vstack([points, bridge.points])
        tetrahedra.append(bridge.tetrahedra)
        fibres.append(bridge.fibres)
        if footprint.region == "bachmann-bundle":
            sites[footprint.region] = triple(points[end[length(points[end] - points[end].mean(axis=0)).argmin()]])

    depth = np.tile(layers.DEPTHS, starts[-1] // layers.LAYERS)
    surfaces = {
        label.chamber: nodes[wall.triangles].astype(np.int32)
        for wall, label, nodes in zip(walls, labels, columns, strict=True)
    }
    return afframe.Anatomy(
        points=points,
        tetrahedra=np.vstack(tetrahedra).astype(np.int32),
        fibres=np.vstack(fibres),
        depth=np.pad(depth, (0, len(points) - len(depth)), constant_values=1),
        regions=regions,
        region_names=REGIONS,
        endocardium={chamber: nodes[..., 0].copy() for chamber, nodes in surfaces.items()},
        epicardium={chamber: nodes[..., -1].copy() for chamber, nodes in surfaces.items()},
        sites=sites,
        openings=dict(openings),
        conduction=conduction(),
    )


def prism_fibres(wall: Wall, sides: np.ndarray) -> np.ndarray:
    """Each tetrahedron's fibre from the vertices' on both sides: the inner, halfway between, and the outer."""
    normals = unit(area_vectors(wall.middle, wall.triangles))
    inner, outer = (layers.mean_direction(side[wall.triangles]) for side in sides)
    stacked = np.stack([inner, layers.mean_direction(np.stack([inner, outer], axis=1)), outer], axis=1)
    stacked = unit(stacked - dot(stacked, normals[:, None])[..., None] * normals[:, None])
    return np.repeat(stacked.reshape(-1, 3), 3, axis=0)
