"""Measures an anatomy's mesh from its nodes and elements alone."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from afframe.model import Anatomy

SLIVER_DEG = 5.0
_PAIRS = list(combinations(range(4), 2))
_ELEMENTS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class MeshQuality:
    """`chambers` has each endocardium's `area_cm2`, `volume_ml` (with its holes closed), `holes` and `edge_mm`."""

    summary: dict[str, float]
    chambers: pd.DataFrame


def mesh_quality(anatomy: Anatomy) -> MeshQuality:
    """A sliver is an element with two faces that meet at under 5°."""
    points, tetrahedra = anatomy.points.astype(float), anatomy.tetrahedra
    parts = np.array_split(tetrahedra, 1 + len(tetrahedra) // _ELEMENTS_AT_ONCE)
    volumes, sharpest, shortest, longest = np.hstack([_shapes(points[part]) for part in parts])
    chain = np.column_stack([tetrahedra[:, :-1].ravel(), tetrahedra[:, 1:].ravel()])
    summary = {
        "nodes": len(points),
        "tetrahedra": len(tetrahedra),
        "pieces": len(np.unique(_pieces(chain, len(points)))),
        "inverted": int((volumes <= 0).sum()),
        "slivers": int((sharpest < SLIVER_DEG).sum()),
        "smallest_dihedral_deg": float(sharpest.min()),
        "median_smallest_dihedral_deg": float(np.median(sharpest)),
        "shortest_edge_mm": float(shortest.min()),
        "longest_edge_mm": float(longest.max()),
        "wall_volume_ml": float(np.abs(volumes).sum() / 1000),
    }
    chambers = [{"chamber": name} | _chamber(points, triangles) for name, triangles in anatomy.endocardium.items()]
    return MeshQuality(
        summary, pd.DataFrame(chambers, columns=["chamber", "area_cm2", "volume_ml", "holes", "edge_mm"])
    )


def _shapes(corners: np.ndarray) -> np.ndarray:
    """Each element's signed volume, smallest dihedral angle, shortest edge and longest edge."""
    a, b, c = (corners[:, corner] - corners[:, 0] for corner in (1, 2, 3))
    normals = [np.cross(b, c), np.cross(c, a), np.cross(a, b)]
    volumes = (a * normals[0]).sum(axis=1) / 6
    normals.append(-normals[0] - normals[1] - normals[2])
    normals = [normal / np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-30) for normal in normals]
    cosines = np.max([-(normals[i] * normals[j]).sum(axis=1) for i, j in _PAIRS], axis=0)
    sharpest = np.where(volumes == 0, 0, np.degrees(np.arccos(np.clip(cosines, -1, 1))))
    edges = np.array([np.linalg.norm(corners[:, i] - corners[:, j], axis=1) for i, j in _PAIRS])
    return np.array([volumes, sharpest, edges.min(axis=0), edges.max(axis=0)])


def _pieces(links: np.ndarray, nodes: int) -> np.ndarray:
    graph = sparse.coo_array((np.ones(len(links), dtype=bool), links.T), shape=(nodes, nodes))
    return connected_components(graph, directed=False)[1]


def _chamber(points: np.ndarray, triangles: np.ndarray) -> dict[str, float]:
    a, b, c = points[triangles].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    start, end = triangles.ravel().astype(np.int64), np.roll(triangles, -1, axis=1).ravel().astype(np.int64)
    rim = np.column_stack([start, end])[~np.isin(start * len(points) + end, end * len(points) + start)]
    hole = _pieces(rim, len(points))[rim[:, 0]]
    volume = (a * normals).sum() / 6
    for number in np.unique(hole):
        first, second = points[rim[hole == number]].transpose(1, 0, 2)
        volume += np.cross(second, first).sum(axis=0) @ first.mean(axis=0) / 6
    area = np.linalg.norm(normals, axis=1).sum() / 2
    is_patch = np.linalg.norm(normals.sum(axis=0)) / 2 > area / 2
    return {
        "area_cm2": area / 100,
        "volume_ml": np.nan if is_patch else volume / 1000,
        "holes": len(np.unique(hole)) - int(is_patch),
        "edge_mm": np.linalg.norm(points[start] - points[end], axis=1).mean(),
    }
