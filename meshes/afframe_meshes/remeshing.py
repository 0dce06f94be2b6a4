"""Uniform, isotropic triangles on a given surface.

After Botsch and Kobbelt, "A remeshing approach to multiresolution modeling" (2004): split long edges, collapse short
ones, flip, and relax. Each step works on many edges at once, chosen so that none disturbs another. Unlike a
clustering, these steps keep the surface a manifold, its rims in place and chosen vertices pinned.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from afframe_meshes.triangles import (
    area_vectors,
    dot,
    edges_of,
    length,
    split,
    sum_at_corners,
    unit,
    vertex_normals,
    without_unused,
)

EQUILATERAL_AREA = np.sqrt(3) / 4


class Template:
    """The surface that vertices are kept on."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray, spacing_mm: float) -> None:
        while (long := (edges := edges_of(triangles)).lengths(points) > spacing_mm).any():
            points, triangles = split(points, triangles, edges, long)
        self.points, self.normals = points, vertex_normals(points, triangles, smoothing=1)
        self._tree = KDTree(points)
        start, end = points[edges.start[edges.on_rim]], points[edges.end[edges.on_rim]]
        self._rim_start, self._rim_step = start, end - start
        self._rim_tree = KDTree((start + end) / 2)

    def project(self, points: np.ndarray, normals: np.ndarray) -> np.ndarray:
        distance, near = self._tree.query(points, k=4)
        # The far side of a thin fold is near too, but faces the other way.
        facing = np.maximum(dot(self.normals[near], normals[:, None]), 0.01)
        weights = facing**2 / (distance**2 + 0.1 * distance[:, -1:] ** 2 + 1e-12)
        weights /= weights.sum(axis=1, keepdims=True)
        normal = unit(np.einsum("pk,pki->pi", weights, self.normals[near]))
        # A chord of a sphere is square to the mean of its ends' normals, so curvature adds no error.
        heights = dot(points[:, None] - self.points[near], self.normals[near] + normal[:, None]) / 2
        return points - dot(weights, heights)[:, None] * normal

    def project_on_rim(self, points: np.ndarray) -> np.ndarray:
        near = self._rim_tree.query(points, k=3)[1]
        start, step = self._rim_start[near], self._rim_step[near]
        along = np.clip(dot(points[:, None] - start, step) / np.maximum(dot(step, step), 1e-18), 0, 1)
        feet = start + along[..., None] * step
        return feet[np.arange(len(points)), length(feet - points[:, None]).argmin(axis=1)]


class Remesher:
    """A triangle mesh that is being improved. Pinned vertices neither move nor vanish."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray, template: Template | None = None) -> None:
        self.points, self.triangles = np.array(points, dtype=float), np.array(triangles, dtype=np.int64)
        self.pinned = np.zeros(len(points), dtype=bool)
        self.template = template
        self._rng = np.random.default_rng(0)

    def remesh(self, edge_mm: float) -> None:
        """Mesh at twice the size, then halve: that is four times less work, and leaves fewer irregular vertices."""
        self.equalise(2 * edge_mm)
        edges = edges_of(self.triangles)
        self._split(np.ones(len(edges.start), dtype=bool))
        self.relax(4)

    def equalise(self, edge_mm: float, rounds: int = 8) -> None:
        while self.split_long(1.4 * edge_mm):
            pass
        for _ in range(40):
            collapsed = self.collapse_short(0.7 * edge_mm, 1.5 * edge_mm)
            self.flip_to_delaunay(1)
            if collapsed < 0.02 * len(self.points):
                break
        for _ in range(rounds):
            self.relax(2)
            self._correct_count(edge_mm)
            self.flip_to_even_valence()
        self.relax(6)
        self.settle(1)

    def equalise_to_count(self, vertices: int) -> None:
        """For a closed surface, which has about two triangles a vertex."""
        area = length(area_vectors(self.points, self.triangles)).sum()
        self.equalise(1.03 * np.sqrt(area / (2 * vertices * EQUILATERAL_AREA)))
        while (missing := vertices - len(self.points)) > 0:
            lengths = edges_of(self.triangles).lengths(self.points)
            self._split(np.argsort(np.argsort(-lengths)) < min(missing, 1 + vertices // 100))
            self.settle(1)
        self.settle(3)

    def settle(self, rounds: int) -> None:
        for _ in range(rounds):
            self.flip_to_delaunay()
            self.relax(3)

    def _correct_count(self, edge_mm: float) -> None:
        """Split and collapse the outliers, and then as many edges as bring the mean area to that asked for."""
        self.split_long(1.33 * edge_mm)
        self.collapse_short(0.72 * edge_mm, 1.6 * edge_mm)
        wanted = length(area_vectors(self.points, self.triangles)).sum() / (EQUILATERAL_AREA * edge_mm**2)
        excess = int((len(self.triangles) - wanted) / 2)
        lengths = np.sort(edges_of(self.triangles).lengths(self.points))
        if excess > 0:
            self.collapse_short(lengths[excess], 1.7 * edge_mm)
        elif excess < 0:
            self.split_long(lengths[max(excess, -len(lengths) // 10) - 1])

    def split_long(self, longest_mm: float) -> int:
        edges = edges_of(self.triangles)
        chosen = (edges.lengths(self.points) > longest_mm) & ~(self.pinned[edges.start] & self.pinned[edges.end])
        self._split(chosen)
        return int(chosen.sum())

    def _split(self, chosen: np.ndarray) -> None:
        if chosen.any():
            self.points, self.triangles = split(self.points, self.triangles, edges_of(self.triangles), chosen)
            self.pinned = np.pad(self.pinned, (0, int(chosen.sum())))

    def collapse_short(self, shortest_mm: float, longest_mm: float) -> int:
        points, count, edges = self.points, len(self.points), edges_of(self.triangles)
        graph, on_rim = edges.graph(count), edges.rim_mask(count)
        firmness = on_rim + 2 * self.pinned
        short = np.flatnonzero(edges.lengths(points) < shortest_mm)
        start, end, along_rim = edges.start[short], edges.end[short], edges.on_rim[short]
        swap = firmness[start] > firmness[end]
        gone, kept = np.where(swap, end, start), np.where(swap, start, end)
        can_lose = np.diff(graph.indptr) > 3 - on_rim
        allowed = (
            ~self.pinned[gone]
            & (along_rim | ~on_rim[gone])
            & ((graph[gone] * graph[kept]).sum(axis=1) == 2 - along_rim)
            & can_lose[edges.left_apex[short]]
            & (along_rim | can_lose[edges.right_apex[short]])
            & ~(along_rim & self._closes_hole(gone, kept, edges.start[edges.on_rim], edges.end[edges.on_rim]))
        )
        gone, kept = gone[allowed], kept[allowed]
        target = np.where((firmness[gone] == firmness[kept])[:, None], (points[gone] + points[kept]) / 2, points[kept])
        chosen = self._apart(np.column_stack([gone, kept]), graph)
        gone, kept, target = gone[chosen], kept[chosen], target[chosen]
        harmless = self._harmless(gone, kept, target, longest_mm)
        points[kept[harmless]] = target[harmless]
        merged = np.arange(count)
        merged[gone[harmless]] = kept[harmless]
        self.replace_triangles(merged[self.triangles])
        return int(harmless.sum())

    def _closes_hole(self, gone: np.ndarray, kept: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Whether the edge is on a rim of five vertices or fewer, which must not shrink further."""
        following = np.full(len(self.points), -1)
        following[start] = end
        vertex, back = kept, np.zeros(len(gone), dtype=bool)
        for _ in range(5):
            vertex = following[vertex]
            back |= vertex == kept
        return back

    def _harmless(self, gone: np.ndarray, kept: np.ndarray, target: np.ndarray, longest_mm: float) -> np.ndarray:
        """Which collapses neither turn a triangle over nor stretch an edge too far."""
        collapse = np.full(len(self.points), -1)
        collapse[gone] = collapse[kept] = np.arange(len(gone))
        touched = self.triangles[(collapse[self.triangles] >= 0).sum(axis=1) == 1]
        moved = self.points.copy()
        moved[gone] = moved[kept] = target
        owner = collapse[touched].max(axis=1)
        before, after = area_vectors(self.points, touched), area_vectors(moved, touched)
        turned = (dot(unit(before), unit(after)) < 0.2) & (length(before) > 1e-4 * longest_mm**2)
        stretched = length(moved[touched] - target[owner, None]).max(axis=1) > longest_mm
        return np.bincount(owner[turned | stretched], minlength=len(gone)) == 0

    def _apart(self, claims: np.ndarray, graph: sparse.csr_array | None = None) -> np.ndarray:
        """Rows of `claims` that share no vertex and, given a graph, hold no neighbouring vertices."""
        waiting, chosen = self._rng.permutation(len(claims)), []
        for _ in range(3):
            rank = np.arange(len(waiting))
            best = np.full(len(self.points), len(waiting))
            np.minimum.at(best, claims[waiting].ravel(), np.repeat(rank, claims.shape[1]))
            if graph is not None:
                best = np.minimum(best, np.minimum.reduceat(best[graph.indices], graph.indptr[:-1]))
            chosen.append(waiting[(best[claims[waiting]] == rank[:, None]).all(axis=1)])
            taken = np.bincount(claims[chosen[-1]].ravel(), minlength=len(self.points))
            taken = taken if graph is None else taken + graph @ taken
            waiting = waiting[~taken[claims[waiting]].any(axis=1)]
        return np.concatenate(chosen)

    def replace_triangles(self, triangles: np.ndarray) -> None:
        used, self.triangles = without_unused(triangles[(triangles != triangles[:, [1, 2, 0]]).all(axis=1)])
        self.points, self.pinned = self.points[used], self.pinned[used]

    def flip_to_delaunay(self, rounds: int = 6) -> None:
        for _ in range(rounds):
            if not self._flip(by_valence=False):
                break

    def flip_to_even_valence(self) -> None:
        for _ in range(2):
            self._flip(by_valence=True)

    def _flip(self, by_valence: bool) -> int:
        count, edges = len(self.points), edges_of(self.triangles)
        inner = np.flatnonzero(~edges.on_rim)
        quads = np.column_stack([edges.start, edges.end, edges.left_apex, edges.right_apex])[inner]
        if by_valence:
            surplus = np.bincount(self.triangles.ravel(), minlength=count) - np.where(edges.rim_mask(count), 3, 6)
            better = (surplus[quads] @ [1, 1, -1, -1] > 2) & ~self.pinned[quads].any(axis=1)
        else:
            a, b, c, d = self.points[quads.T]
            better = dot(unit(a - c), unit(b - c)) + dot(unit(a - d), unit(b - d)) < -1e-6
        inner, quads = inner[better], quads[better]
        if not len(inner):
            return 0
        first, second = quads[:, [0, 3, 2]], quads[:, [1, 2, 3]]
        flat = dot(unit(area_vectors(self.points, first)), unit(area_vectors(self.points, second))) > 0.3
        allowed = np.flatnonzero(flat & (edges.graph(count)[quads[:, 2], quads[:, 3]] == 0))
        chosen = allowed[self._apart(quads[allowed])]
        self.triangles[edges.left[inner[chosen]]] = first[chosen]
        self.triangles[edges.right[inner[chosen]]] = second[chosen]
        return len(chosen)

    def relax(self, steps: int) -> None:
        """Move each vertex along the surface to the centroid of its triangles, which evens out their areas."""
        count, triangles, edges = len(self.points), self.triangles, edges_of(self.triangles)
        rim_start, rim_end = edges.start[edges.on_rim], edges.end[edges.on_rim]
        points = self.points.copy()
        for _ in range(steps):
            vectors = area_vectors(points, triangles)
            areas = length(vectors)[:, None] + 1e-12
            centres = (points[triangles[:, 0]] + points[triangles[:, 1]] + points[triangles[:, 2]]) / 3
            sums = sum_at_corners(triangles, np.hstack([vectors, areas * centres, areas]), count)
            normals, move = unit(sums[:, :3]), sums[:, 3:6] / sums[:, 6:] - points
            move -= dot(move, normals)[:, None] * normals
            # On a rim, slide along the chord of the two neighbours to halfway between them.
            ahead, behind = points.copy(), points.copy()
            ahead[rim_start], behind[rim_end] = points[rim_end], points[rim_start]
            chord = unit(ahead[rim_start] - behind[rim_start])
            offset = (ahead[rim_start] + behind[rim_start]) / 2 - points[rim_start]
            move[rim_start] = 0.6 * dot(offset, chord)[:, None] * chord
            points += np.where(self.pinned[:, None], 0, move)
        if self.template is not None:
            points = self.template.project(points, normals)
            if len(rim_start):
                points[rim_start] = self.template.project_on_rim(points[rim_start])
        self.points = np.where(self.pinned[:, None], self.points, points)
