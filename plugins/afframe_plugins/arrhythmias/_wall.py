"""Distances, paths and directions on an anatomy's wall."""

from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

import afframe

THICKEST_WALL_MM = 6.0
OFF_THE_WALL_MM = 10.0


class Wall:
    """The endocardium as a graph. Places on it are arrays of node numbers."""

    def __init__(self, anatomy: afframe.Anatomy) -> None:
        self.anatomy, self.points = anatomy, anatomy.points
        self.triangles = np.concatenate(list(anatomy.endocardium.values())).astype(np.int64)
        self.nodes = np.unique(self.triangles)
        sides = np.sort(self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        keys, uses = np.unique(sides[:, 0] * len(self.points) + sides[:, 1], return_counts=True)
        self.edges = np.column_stack(np.divmod(keys, len(self.points)))
        self._border = self.edges[uses == 1]
        self.edge_mm = float(np.median(self.lengths_mm(self.edges)))
        self._graph = self.graph(self.edges)
        self._tree = KDTree(self.points[self.nodes])

    def lengths_mm(self, edges: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.norm(self.points[edges[:, 0]] - self.points[edges[:, 1]], axis=1))

    def graph(self, edges: np.ndarray, weights: np.ndarray | None = None) -> sparse.csr_array:
        weights = self.lengths_mm(edges) if weights is None else weights
        return sparse.csr_array((weights, edges.T.astype(np.int32)), shape=(len(self.points),) * 2)

    @cached_property
    def areas(self) -> np.ndarray:
        """(nodes, 3) each node's share of the surface in mm², as a vector that points out of the chamber."""
        a, b, c = self.points[self.triangles.T]
        areas = np.zeros_like(self.points, dtype=float)
        np.add.at(areas, self.triangles, np.cross(b - a, c - a)[:, None] / 6)
        return areas

    def nearest(self, positions_mm: np.ndarray) -> np.ndarray:
        return np.asarray(self.nodes[self._tree.query(positions_mm)[1]])

    def chamber(self, node: int) -> str:
        return next(name for name, triangles in self.anatomy.endocardium.items() if node in triangles)

    def chamber_nodes(self, chamber: str) -> np.ndarray:
        return np.unique(self.anatomy.endocardium[chamber])

    def openings(self, chamber: str) -> list[str]:
        """Widest first."""
        openings = self.anatomy.openings
        names = [name for name in openings if openings[name].chamber == chamber]
        return sorted(names, key=lambda name: -openings[name].diameter_mm)

    def node(self, site: afframe.Site | None, *defaults: str) -> int:
        """The node at a site; without one, at the first default that exists, or else far from every edge."""
        if site is None:
            site = next((name for name in defaults if name in self.anatomy.sites), None)
        if site is None:
            inland = self.distances_mm(np.unique(self._border))[self.nodes] if len(self._border) else np.zeros(1)
            return int(self.nodes[np.nan_to_num(inland, posinf=0).argmax()])
        position_mm = self.anatomy.locate(site)
        node = int(self.nearest(position_mm))
        distance_mm = np.linalg.norm(self.points[self.anatomy.nearest_nodes(position_mm)] - position_mm)
        if distance_mm > OFF_THE_WALL_MM:
            nearest = ", ".join(f"{value:.1f}" for value in self.points[node])
            raise afframe.AfframeError(
                f"the site {site} is {distance_mm:.0f} mm from the wall. Name a site, or give a position on the wall "
                f"in mm: the nearest is [{nearest}]."
            )
        return node

    def place(self, site: afframe.Site) -> np.ndarray:
        """An opening's rim, or the one node at a site."""
        if not isinstance(site, str) or site not in self.anatomy.openings:
            if isinstance(site, str) and site not in self.anatomy.sites and self.anatomy.openings:
                names = ", ".join(sorted([*self.anatomy.openings, *self.anatomy.sites]))
                raise afframe.AfframeError(f"unknown opening or site {site!r}. Valid: {names}.")
            return np.array([self.node(site)])
        opening = self.anatomy.openings[site]
        border = np.intersect1d(self._border, self.chamber_nodes(opening.chamber))
        if not len(border):
            raise afframe.AfframeError(f"the anatomy names the opening {site!r}, but its endocardium is closed.")
        _, loops = connected_components(self.graph(self._border), directed=False)
        rims = [border[loops[border] == loop] for loop in np.unique(loops[border])]
        return min(rims, key=lambda rim: float(np.linalg.norm(self.points[rim].mean(axis=0) - opening.centre_mm)))

    def distances_mm(self, place: np.ndarray | int) -> np.ndarray:
        """(nodes,) along the endocardium; infinite off it and in other chambers."""
        return np.asarray(dijkstra(self._graph, directed=False, indices=place, min_only=True))

    def path(self, *places: np.ndarray) -> np.ndarray:
        """The shortest way from each place to the next."""
        nodes = []
        for start, end in pairwise(places):
            distance, previous, _ = dijkstra(self._graph, False, start, return_predecessors=True, min_only=True)
            node = end[distance[end].argmin()]
            if np.isinf(distance[node]):
                raise afframe.AfframeError("a line must stay in one chamber. Give each chamber a line of its own.")
            while node >= 0:
                nodes.append(node)
                node = previous[node]
        return np.array(nodes, dtype=int)

    def through(self, place: np.ndarray) -> np.ndarray:
        """The place's nodes with all those behind them, to the epicardium but not into a wall that it touches."""
        if not len(place):
            return place
        tree = KDTree(self.points[place])
        near = np.isfinite(tree.query(self.points, distance_upper_bound=THICKEST_WALL_MM)[0])
        elements = self.anatomy.tetrahedra[near[self.anatomy.tetrahedra].all(axis=1)].astype(np.int64)
        sides = np.sort(elements[:, list(combinations(range(4), 2))].reshape(-1, 2), axis=1)
        edges = np.column_stack(np.divmod(np.unique(sides[:, 0] * len(near) + sides[:, 1]), len(near)))
        _, _, foot = dijkstra(self.graph(edges), False, self.nodes, return_predecessors=True, min_only=True)
        return np.flatnonzero(np.isin(foot, place))

    def azimuth(self, chamber: str, axis_mm: np.ndarray, opposite_mm: np.ndarray | None) -> np.ndarray:
        """(nodes,) in turns, counter-clockwise round `axis_mm` as seen from outside, and back round `opposite_mm`.

        The chamber is projected from its middle on to a sphere, and the sphere from `opposite_mm` on to a plane.
        """
        nodes = self.chamber_nodes(chamber)
        middle = self.points[nodes].mean(axis=0)
        if self.is_flat(chamber):
            middle = middle - 1e3 * _unit(self.areas[nodes].sum(axis=0))
        up = _unit(axis_mm - middle if opposite_mm is None else middle - opposite_mm)
        x = _unit(np.cross(up, np.eye(3)[np.abs(up).argmin()]))
        rays = _unit(np.vstack([self.points, axis_mm]) - middle)
        plane = (rays @ x + 1j * (rays @ np.cross(up, x))) / np.maximum(1 + rays @ up, 1e-12)
        return np.asarray(np.angle(plane[:-1] - plane[-1]) / (2 * np.pi) % 1)

    def is_flat(self, chamber: str) -> bool:
        areas = self.areas[self.chamber_nodes(chamber)]
        return bool(np.linalg.norm(areas.sum(axis=0)) > 0.6 * np.linalg.norm(areas, axis=1).sum())

    def in_chamber(self, chamber: str) -> np.ndarray:
        """(nodes,) True through the whole thickness of one chamber's wall."""
        if len(self.anatomy.endocardium) == 1:
            return np.ones(len(self.points), dtype=bool)
        own, other = np.zeros((2, len(self.points)), dtype=bool)
        for surfaces in (self.anatomy.endocardium, self.anatomy.epicardium):
            for name, triangles in surfaces.items():
                (own if name == chamber else other)[triangles] = True
        known = np.flatnonzero(own | other)
        return np.asarray(own[known[KDTree(self.points[known]).query(self.points)[1]]])


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12))
