"""Tetrahedra from stacked copies of one triangle mesh."""

import numpy as np

import afframe
from afframe_meshes.remeshing import EQUILATERAL_AREA
from afframe_meshes.triangles import dot, unit

LAYERS = 4
MAX_NODES = 2_000_000
DEPTHS = np.linspace(0, 1, LAYERS)
_SWEEP = np.array([0.61, 0.37, 0.70])
_TILE_COLUMNS = 64


def check_node_count(nodes: float, mend: str = "Use a larger edge_mm") -> None:
    if nodes > MAX_NODES:
        raise afframe.AfframeError(f"the mesh would have {nodes:,.0f} nodes; the limit is {MAX_NODES:,}. {mend}.")


def nodes_in_wall(area_mm2: float, edge_mm: float) -> float:
    return LAYERS * area_mm2 / (2 * EQUILATERAL_AREA * edge_mm**2)


def compact_order(points: np.ndarray) -> np.ndarray:
    """An order in which each aligned run of 64, 128, ... points is a compact patch, by halving space repeatedly."""
    ordered, waiting = [], [np.arange(len(points))]
    while waiting:
        members = waiting.pop()
        own = points[members]
        members = members[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
        if len(members) <= _TILE_COLUMNS // 4:
            ordered.append(members)
        else:
            half = 1 << (len(members) - 1).bit_length() - 1
            waiting += [members[half:], members[:half]]
    return np.concatenate(ordered)


def volumes(points: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    a, b, c, d = (points[corner] for corner in tetrahedra.T)
    return dot(np.cross(b - a, c - a), d - a) / 6


def stack_prisms(points: np.ndarray, triangles: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(triangles, layers - 1, 3, 4): three tetrahedra in each prism.

    `columns` (vertices, layers) holds each vertex's nodes, rising along the triangles' normals. Every side is cut
    from the vertex that a sweep across `points` meets first, so neighbouring prisms agree and valences are even.
    """
    rank = np.argsort(np.argsort(points @ _SWEEP, kind="stable"))
    order = np.argsort(rank[triangles], axis=1)
    a, b, c = (columns[vertex] for vertex in np.take_along_axis(triangles, order, axis=1).T)
    a0, b0, c0, a1, b1, c1 = a[:, :-1], b[:, :-1], c[:, :-1], a[:, 1:], b[:, 1:], c[:, 1:]
    corners = [(a0, b0, c0, c1), (a0, b1, b0, c1), (a0, a1, b1, c1)]
    tetrahedra = np.stack([np.stack(corner, axis=-1) for corner in corners], axis=2)
    mirrored = (order[:, 1] - order[:, 0]) % 3 != 1
    tetrahedra[mirrored] = tetrahedra[mirrored][..., [1, 0, 2, 3]]
    return tetrahedra


def wall_columns(vertices: int, first_node: int = 0) -> np.ndarray:
    return first_node + np.arange(vertices * LAYERS, dtype=np.int32).reshape(vertices, LAYERS)


def wall_points(endocardium: np.ndarray, epicardium: np.ndarray) -> np.ndarray:
    """Node `4 * vertex + layer`, with layer 0 on the endocardium."""
    return (endocardium[:, None] + DEPTHS[:, None] * (epicardium - endocardium)[:, None]).reshape(-1, 3)


def renumbered(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The compact order of the points, and the triangles in it."""
    order = compact_order(points)
    triangles = np.argsort(order)[triangles]
    return order, triangles[np.argsort(triangles.min(axis=1), kind="stable")]


def mean_direction(directions: np.ndarray) -> np.ndarray:
    """The mean along the second axis of directions that have no sign."""
    signs = np.where(dot(directions, directions[:, :1]) < 0, -1.0, 1.0)
    return unit(np.einsum("nk,nki->ni", signs, directions))
