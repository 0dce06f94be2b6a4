"""The endocardium, thinned to the samples on which the truth is measured."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from afframe.model import Anatomy, Substrate

SPACING_MM = 2.0
# Re-entry round a smaller scar is an anchored rotor; round a larger one, a flutter circuit.
OBSTACLE_MM = 20.0


@dataclass(frozen=True, eq=False)
class Rim:
    """The edge of an opening or large scar. `edges` join samples, clockwise round it as seen from outside."""

    edges: np.ndarray
    centre_mm: np.ndarray
    span_mm: float
    openings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Sheet:
    """A coarse surface whose corners are samples; it closes over small scars.

    Attributes:
        points: (samples, 3).
        chambers: (samples,) names.
        triangles: (triangles, 3) samples, counter-clockwise as seen from outside the chamber.
        edges: (edges, 2) neighbouring samples, each pair once.
        rims: what a wave can circle.
        owners: for each node of the anatomy, the nearest sample along the endocardium, or -1.
    """

    points: np.ndarray
    chambers: np.ndarray
    triangles: np.ndarray
    edges: np.ndarray
    rims: list[Rim]
    owners: np.ndarray

    def around(self, position_mm: np.ndarray, chamber: str, nearest_mm: float, furthest_mm: float) -> np.ndarray:
        """The chamber's samples between two distances; the nearest one if there are none."""
        distance = np.where(self.chambers == chamber, np.linalg.norm(self.points - position_mm, axis=1), np.inf)
        ring = np.flatnonzero((distance >= nearest_mm) & (distance <= furthest_mm))
        return ring if len(ring) else np.array([distance.argmin()])


def conducting_nodes(anatomy: Anatomy, substrate: Substrate) -> np.ndarray:
    """(nodes,) False where every element round the node has been taken out."""
    kept = np.broadcast_to(np.asarray(substrate.coupling) > 0, len(anatomy.tetrahedra))
    conducting = np.zeros(len(anatomy.points), dtype=bool)
    conducting[anatomy.tetrahedra[kept]] = True
    return conducting


def choose_samples(anatomy: Anatomy, conducting: np.ndarray) -> np.ndarray:
    """Conducting endocardial nodes, no two in a chamber closer than the spacing."""
    samples = []
    for triangles in anatomy.endocardium.values():
        nodes = np.unique(triangles)
        tree, free = KDTree(anatomy.points[nodes]), conducting[nodes]
        for place, node in enumerate(nodes):
            if free[place]:
                samples.append(node)
                free[tree.query_ball_point(anatomy.points[node], SPACING_MM)] = False
    return np.unique(np.array(samples, dtype=int))


def build_sheet(anatomy: Anatomy, conducting: np.ndarray, samples: np.ndarray) -> Sheet:
    """Merge each endocardial node into its nearest sample; what is left of the triangles keeps the topology."""
    fine = np.concatenate(list(anatomy.endocardium.values())).astype(np.int64)
    fine = fine[~_obstacles(anatomy.points, fine, conducting)[fine].any(axis=1)]
    graph = _graph(anatomy.points, _sides(fine))
    _, _, nearest = dijkstra(graph, directed=False, indices=samples, min_only=True, return_predecessors=True)
    owners = np.where(nearest >= 0, np.searchsorted(samples, nearest), -1)
    fine = fine[(owners[fine] >= 0).all(axis=1)]

    chambers = np.empty(len(anatomy.points), dtype=object)
    for name, triangles in anatomy.endocardium.items():
        chambers[triangles] = name
    coarse = owners[fine]
    pairs = np.sort(_sides(coarse), axis=1)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    return Sheet(
        points=anatomy.points[samples].astype(float),
        chambers=chambers[samples].astype(str),
        triangles=coarse[(coarse != np.roll(coarse, 1, axis=1)).all(axis=1)],
        edges=np.column_stack(np.divmod(np.unique(pairs[:, 0] * len(samples) + pairs[:, 1]), len(samples))),
        rims=_rims(anatomy, fine, owners),
        owners=owners,
    )


def _sides(triangles: np.ndarray) -> np.ndarray:
    return triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)


def _graph(points: np.ndarray, edges: np.ndarray) -> sparse.csr_array:
    length = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    return sparse.csr_array((length, edges.T.astype(np.int32)), shape=(len(points), len(points)))


def _span(points: np.ndarray) -> float:
    end = points[np.linalg.norm(points - points[0], axis=1).argmax()]
    return float(np.linalg.norm(points - end, axis=1).max())


def _obstacles(points: np.ndarray, triangles: np.ndarray, conducting: np.ndarray) -> np.ndarray:
    """(nodes,) True in the scars and lines that are large enough to carry a flutter."""
    edges = _sides(triangles)
    _, scars = connected_components(_graph(points, edges[~conducting[edges].any(axis=1)]), directed=False)
    large = [scar for scar in np.flatnonzero(np.bincount(scars) > 4) if _span(points[scars == scar]) >= OBSTACLE_MM]
    return np.isin(scars, large)


def _rims(anatomy: Anatomy, triangles: np.ndarray, owners: np.ndarray) -> list[Rim]:
    points, sides = anatomy.points, _sides(triangles)
    key = sides.min(axis=1) * len(points) + sides.max(axis=1)
    _, first, uses = np.unique(key, return_index=True, return_counts=True)
    border = sides[first[uses == 1]]
    _, loops = connected_components(_graph(points, border), directed=False)
    corners = points[triangles]
    facing = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    flatness = facing.sum(axis=0) / np.linalg.norm(facing, axis=1).sum() ** 2

    outlines = [border[loops[border[:, 0]] == loop] for loop in np.unique(loops[border[:, 0]])]
    # A slab's own outline is no circuit, although every rotor on the slab turns within it.
    outlines = [edges for edges in outlines if np.cross(*points[edges.T]).sum(axis=0) @ flatness < 0.4]
    names: list[list[str]] = [[] for _ in outlines]
    for name, opening in anatomy.openings.items():
        distances_mm = {
            place: np.linalg.norm(points[edges[:, 0]] - opening.centre_mm, axis=1).min()
            for place, edges in enumerate(outlines)
            if edges[0, 0] in anatomy.endocardium.get(opening.chamber, ())
        }
        if distances_mm:
            names[min(distances_mm, key=distances_mm.__getitem__)].append(name)
    return [
        Rim(owners[edges], points[edges[:, 0]].mean(axis=0), _span(points[edges[:, 0]]), tuple(within))
        for edges, within in zip(outlines, names, strict=True)
    ]
