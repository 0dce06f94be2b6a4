"""Geometry and topology of triangle meshes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i->...", first, second)


def length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(length(vectors), 1e-30)[..., None]


def triple(vector: np.ndarray) -> tuple[float, float, float]:
    return float(vector[0]), float(vector[1]), float(vector[2])


def tangent_frames(normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two unit vectors that make a right-handed frame with each normal."""
    first = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=-1)]))
    return first, np.cross(normals, first)


def area_vectors(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Each triangle's normal, as long as its area."""
    origin = points[triangles[:, 0]]
    return np.cross(points[triangles[:, 1]] - origin, points[triangles[:, 2]] - origin) / 2


def sum_at_corners(cells: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` points, the sum of `values` over the cells that hold it."""
    starts = np.arange(0, cells.size + 1, cells.shape[1])
    return sparse.csc_array((np.ones(cells.size), cells.ravel(), starts), shape=(count, len(cells))) @ values


def vertex_normals(points: np.ndarray, triangles: np.ndarray, smoothing: int = 0) -> np.ndarray:
    normals = unit(sum_at_corners(triangles, area_vectors(points, triangles), len(points)))
    for _ in range(smoothing):
        normals = unit(sum_at_corners(triangles, normals[triangles].sum(axis=1), len(points)))
    return normals


@dataclass(frozen=True)
class Edges:
    """Each edge once. `left` is the triangle that runs from `start` to `end`; on a rim, `right` is -1."""

    start: np.ndarray
    end: np.ndarray
    left: np.ndarray
    right: np.ndarray
    left_apex: np.ndarray
    right_apex: np.ndarray
    sharing: np.ndarray
    of_triangle: np.ndarray

    @property
    def on_rim(self) -> np.ndarray:
        return self.right < 0

    def lengths(self, points: np.ndarray) -> np.ndarray:
        return length(points[self.start] - points[self.end])

    def rim_mask(self, count: int) -> np.ndarray:
        return np.bincount(self.start[self.on_rim], minlength=count) > 0

    def graph(self, count: int, weights: np.ndarray | None = None) -> sparse.csr_array:
        weights = np.ones(len(self.start)) if weights is None else weights
        return symmetric_graph(self.start, self.end, weights, count)


def symmetric_graph(start: np.ndarray, end: np.ndarray, weights: np.ndarray, count: int) -> sparse.csr_array:
    ends = np.concatenate([start, end]).astype(np.int32), np.concatenate([end, start]).astype(np.int32)
    return sparse.csr_array((np.tile(weights, 2), ends), shape=(count, count))


def edges_of(triangles: np.ndarray) -> Edges:
    start, end, apex = triangles.ravel(), triangles[:, [1, 2, 0]].ravel(), triangles[:, [2, 0, 1]].ravel()
    keys = np.minimum(start, end).astype(np.int64) << 32 | np.maximum(start, end)
    order = np.argsort(keys, kind="stable")
    is_first = np.diff(keys[order], prepend=-1) != 0
    firsts = np.flatnonzero(is_first)
    sharing = np.diff(firsts, append=len(keys))
    left, right = order[firsts], order[firsts + sharing - 1]
    of_triangle = np.empty(len(keys), dtype=np.int64)
    of_triangle[order] = np.cumsum(is_first) - 1
    return Edges(
        start=start[left],
        end=end[left],
        left=left // 3,
        right=np.where(sharing > 1, right // 3, -1),
        left_apex=apex[left],
        right_apex=np.where(sharing > 1, apex[right], -1),
        sharing=sharing,
        of_triangle=of_triangle.reshape(-1, 3),
    )


def rims(triangles: np.ndarray) -> list[np.ndarray]:
    """The vertices round each hole, in the direction that the triangles run."""
    edges = edges_of(triangles)
    following = dict(zip(edges.start[edges.on_rim].tolist(), edges.end[edges.on_rim].tolist(), strict=True))
    loops = []
    while following:
        loop = [next(iter(following))]
        while (vertex := following.pop(loop[-1])) in following:
            loop.append(vertex)
        loops.append(np.array(loop))
    return loops


def pieces(cells: np.ndarray, count: int) -> np.ndarray:
    """For each point, the number of its connected piece."""
    start, end = cells[:, :-1].ravel(), cells[:, 1:].ravel()
    return connected_components(symmetric_graph(start, end, np.ones(len(start)), count), directed=False)[1]


def distance_graph(points: np.ndarray, triangles: np.ndarray) -> sparse.csr_array:
    edges = edges_of(triangles)
    return edges.graph(len(points), edges.lengths(points))


def distance_from(graph: sparse.csr_array, vertices: np.ndarray) -> np.ndarray:
    """The distance along edges from the nearest of `vertices`."""
    return dijkstra(graph, indices=vertices, min_only=True) if len(vertices) else np.full(graph.shape[0], np.inf)


def without_unused(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points that the cells use, and the cells renumbered to them."""
    used = np.bincount(cells.ravel()) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[cells]


def split(
    points: np.ndarray, triangles: np.ndarray, edges: Edges, chosen: np.ndarray, fraction: float | np.ndarray = 0.5
) -> tuple[np.ndarray, np.ndarray]:
    """Put a new vertex on each chosen edge, at `fraction` of the way from its start."""
    start, end = points[edges.start[chosen]], points[edges.end[chosen]]
    points = np.vstack([points, start + np.reshape(fraction, (-1, 1)) * (end - start)])
    middles = np.where(chosen, len(points) - len(start) + np.cumsum(chosen) - 1, -1)[edges.of_triangle]
    is_cut = middles >= 0
    cuts = is_cut.sum(axis=1)
    # Turn each triangle so that its one cut edge comes first, or its one whole edge last.
    turn = (np.where(cuts == 2, is_cut.argmin(axis=1) + 1, is_cut.argmax(axis=1))[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(triangles, turn, axis=1).T
    ab, bc, ca = np.take_along_axis(middles, turn, axis=1).T
    from_a = length(points[a] - points[bc]) < length(points[c] - points[ab])
    cases = [
        (cuts == 0, [(a, b, c)]),
        (cuts == 1, [(a, ab, c), (ab, b, c)]),
        ((cuts == 2) & from_a, [(ab, b, bc), (a, ab, bc), (a, bc, c)]),
        ((cuts == 2) & ~from_a, [(ab, b, bc), (a, ab, c), (ab, bc, c)]),
        (cuts == 3, [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]),
    ]
    parts = [np.column_stack([corner[case] for corner in part]) for case, made in cases for part in made]
    return points, np.vstack(parts)


def cut_away(points: np.ndarray, triangles: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Remove the part where `level` is positive, cutting triangles along its zero line."""
    edges = edges_of(triangles)
    outside = level > 0
    crossing = outside[edges.start] != outside[edges.end]
    at_start, at_end = level[edges.start[crossing]], level[edges.end[crossing]]
    points, triangles = split(points, triangles, edges, crossing, np.clip(at_start / (at_start - at_end), 0.01, 0.99))
    outside = np.pad(outside, (0, len(points) - len(outside)))
    used, triangles = without_unused(triangles[~outside[triangles].any(axis=1)])
    return points[used], triangles


def enclosed_volume(points: np.ndarray, triangles: np.ndarray) -> float:
    """With a fan across each hole. It is negative where the normals point inwards."""
    points = points - points[triangles[:, 0]].mean(axis=0)
    volume = dot(area_vectors(points, triangles), points[triangles[:, 0]]).sum() / 3
    for rim in rims(triangles):
        volume += np.cross(points[np.roll(rim, -1)], points[rim]).sum(axis=0) @ points[rim].mean(axis=0) / 6
    return float(volume)
