"""The triangle surface that maps are drawn on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from afframe.model import AfframeError, Anatomy, Surface
from afframe.render.views import STANDARD, View

ABBREVIATIONS = {
    "tricuspid-valve": "TV",
    "mitral-valve": "MV",
    "superior-vena-cava": "SVC",
    "inferior-vena-cava": "IVC",
    "coronary-sinus": "CS",
    "left-superior-pulmonary-vein": "LSPV",
    "left-inferior-pulmonary-vein": "LIPV",
    "right-superior-pulmonary-vein": "RSPV",
    "right-inferior-pulmonary-vein": "RIPV",
    "la-appendage": "LAA",
    "ra-appendage": "RAA",
}


@dataclass(frozen=True, eq=False)
class Shell:
    """A surface in mm.

    Attributes:
        normals: at the points, outwards.
        nodes: each point's node in the anatomy or mesh that it came from; -1 where refinement added it.
        labels: anatomical name → position.
        two_faced: whether it is the skin of a solid wall, with an inner and an outer face.
        posed: whether it is known to be in the patient's frame; a mesh from a file may be in any.
    """

    points: np.ndarray
    triangles: np.ndarray
    normals: np.ndarray
    nodes: np.ndarray
    labels: Mapping[str, np.ndarray] = field(default_factory=dict)
    two_faced: bool = False
    posed: bool = True

    @classmethod
    def of(cls, surface: Any, *, body: bool = False) -> "Shell":
        """From a Surface, a pyvista dataset or an Anatomy: its endocardium, or with `body` its torso."""
        if isinstance(surface, Shell):
            return surface
        if isinstance(surface, Anatomy) and body:
            if "torso" not in surface.surroundings:
                raise AfframeError("these are body-surface leads, and this anatomy has no torso to draw them on.")
            surface = surface.surroundings["torso"]
        if isinstance(surface, Anatomy):
            faces = [*surface.endocardium.values(), np.empty((0, 3), dtype=int)]
            return replace(_compact(surface.points, np.vstack(faces)), labels=_labels(surface))
        if isinstance(surface, Surface):
            return _compact(surface.points, surface.triangles).refined()
        skin = _compact(*_skin(surface))
        return replace(skin, two_faced=surface.max_cell_dimensionality == 3, posed=False).refined()

    @cached_property
    def size_mm(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @cached_property
    def graph(self) -> sparse.csr_array:
        """The length of each edge, stored once."""
        return self._graph(_edges(self.triangles)[0])

    @cached_property
    def edge_mm(self) -> float:
        return float(np.mean(self.graph.data))

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def is_flat(self) -> bool:
        return bool(np.linalg.norm(self.normals.mean(axis=0)) > 0.95)

    def views(self, looking_at_mm: np.ndarray | None = None) -> list[View]:
        """The views that show it best: one for a sheet; else two opposite ones, the first facing the given place."""
        views = [View.named(name) for name in STANDARD]
        if self.is_flat:
            normal = self.normals.mean(axis=0)
            return [max(views, key=lambda view: round(abs(view.axes[2] @ normal), 6))]
        if looking_at_mm is None:
            return views[:2]
        normal = self.normals[self.tree.query(looking_at_mm)[1]]
        place = self.points[self.tree.query(looking_at_mm)[1]]
        # AP and PA are the most familiar, so another view must be clearly better.
        first = max(
            views,
            key=lambda view: view.axes[2] @ normal + 0.4 * (view in views[:2]) - self.hides(place, view)[0],
        )
        return [first, min(views, key=lambda view: view.axes[2] @ first.axes[2])]

    def hides(self, places_mm: np.ndarray, view: View, slack_mm: float | None = None) -> np.ndarray:
        """For each place, whether the surface lies between it and the camera."""
        slack_mm = 0.035 * self.size_mm if slack_mm is None else slack_mm
        turned = self.points @ view.axes.T
        hidden = []
        for place in np.reshape(places_mm, (-1, 3)) @ view.axes.T:
            ahead = turned[turned[:, 2] > place[2] + slack_mm, :2]
            hidden.append(bool((((ahead - place[:2]) ** 2).sum(axis=1) < self.edge_mm**2).any()))
        return np.array(hidden, dtype=bool)

    def refined(self) -> "Shell":
        """Split the triangles of a coarse mesh, so that a map has points between its electrodes."""
        shell = self
        while shell.edge_mm > shell.size_mm / 60 and len(shell.points) < 10_000:
            edges, _, edge_of_side = _edges(shell.triangles)
            a, b, c = shell.triangles.T
            ab, bc, ca = len(shell.points) + edge_of_side.reshape(-1, 3).T
            corners = np.array([(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)])
            shell = Shell(
                np.vstack([shell.points, shell.points[edges].mean(axis=1)]),
                corners.transpose(0, 2, 1).reshape(-1, 3),
                np.vstack([shell.normals, _unit(shell.normals[edges].sum(axis=1))]),
                np.r_[shell.nodes, np.full(len(edges), -1)],
                shell.labels,
                shell.two_faced,
                shell.posed,
            )
        return shell

    def coarsened(self, most_points: int) -> "Shell":
        """Keep evenly spread points, and join those whose territories on the surface meet."""
        if len(self.points) <= most_points:
            return self
        edges, uses, _ = _edges(self.triangles)
        rim = np.isin(np.arange(len(self.points)), edges[uses == 1])
        cell_mm = self.edge_mm
        while len(seeds := self._seeds(cell_mm, rim)) > most_points:
            cell_mm *= 1.02 * np.sqrt(len(seeds) / most_points)
        owners = dijkstra(self.graph, directed=False, indices=seeds, min_only=True, return_predecessors=True)[2]
        if rim[seeds].any():
            # A rim shared out among its own points stays smooth.
            along = self._graph(edges[uses == 1])
            on_rim = dijkstra(along, False, seeds[rim[seeds]], min_only=True, return_predecessors=True)[2]
            owners = np.where(on_rim >= 0, on_rim, owners)
        triangles = owners[self.triangles]
        triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1) & (triangles >= 0).all(axis=1)]
        kept, renumbered = np.unique(triangles, return_inverse=True)
        arrays = {name: getattr(self, name)[kept] for name in ("points", "normals", "nodes")}
        return replace(self, triangles=renumbered.reshape(-1, 3), **arrays)

    def to_pyvista(self) -> Any:
        import pyvista

        mesh = pyvista.PolyData.from_regular_faces(self.points, self.triangles, deep=True)
        mesh.point_data.active_normals = self.normals
        return mesh

    def _graph(self, edges: np.ndarray) -> sparse.csr_array:
        lengths_mm = np.linalg.norm(self.points[edges[:, 0]] - self.points[edges[:, 1]], axis=1) + 1e-9
        return sparse.csr_array((lengths_mm, edges.T.astype(np.int32)), shape=(len(self.points),) * 2)

    def _seeds(self, cell_mm: float, rim: np.ndarray) -> np.ndarray:
        """In each cube of space, one point of each chamber: on the rim if possible, else the most central."""
        scaled = (self.points - self.points.min(axis=0)) / cell_mm
        cubes = np.column_stack([scaled.astype(int), connected_components(self.graph, directed=False)[1]])
        order = np.lexsort((np.linalg.norm(scaled % 1 - 0.5, axis=1), ~rim))
        keys = np.ravel_multi_index(tuple(cubes.T), cubes.max(axis=0) + 1)
        return order[np.unique(keys[order], return_index=True)[1]]


def _edges(triangles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct edges, how many triangles use each, and the edge of each triangle's sides."""
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1).astype(np.int64)
    _, first, inverse, uses = np.unique(
        sides[:, 0] << 32 | sides[:, 1], return_index=True, return_inverse=True, return_counts=True
    )
    return sides[first], uses, inverse


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-30)


def _compact(points: np.ndarray, triangles: np.ndarray) -> Shell:
    if not len(triangles):
        raise AfframeError("this mesh has no surface to draw on: it holds no triangles.")
    nodes, renumbered = np.unique(triangles, return_inverse=True)
    points, triangles = np.asarray(points, dtype=float)[nodes], renumbered.reshape(-1, 3)
    if not np.isfinite(points).all():
        raise AfframeError("this mesh has points whose coordinates are not numbers.")
    a, b, c = points[triangles].transpose(1, 0, 2)
    areas = np.repeat(np.cross(b - a, c - a), 3, axis=0)
    normals = np.column_stack([np.bincount(triangles.ravel(), area) for area in areas.T])
    return Shell(points, triangles, _unit(normals), nodes)


def _skin(dataset: Any) -> tuple[np.ndarray, np.ndarray]:
    """A dataset's outer triangles, welded and all wound outwards."""
    import pyvista

    if not isinstance(dataset, pyvista.DataSet):
        kind = type(dataset).__name__
        raise AfframeError(f"expected an Anatomy, a Surface or a mesh from afframe.read_mesh to draw on; got {kind}.")
    skin = dataset.extract_surface(algorithm="dataset_surface").triangulate().clean()
    if not skin.n_points or not skin.faces.size:
        return np.empty((0, 3)), np.empty((0, 3), dtype=int)
    skin = skin.compute_normals(consistent_normals=True, split_vertices=False)
    points, triangles = np.array(skin.points, dtype=float), np.array(skin.regular_faces)
    inside_out = np.linalg.det((points - points.mean(axis=0))[triangles]).sum() < 0
    return points, triangles[:, ::-1] if inside_out else triangles


def _labels(anatomy: Anatomy) -> dict[str, np.ndarray]:
    labels = {}
    for name in ("la-appendage", "ra-appendage"):
        if name in anatomy.sites:
            labels[ABBREVIATIONS[name]] = np.array(anatomy.sites[name])
    for name, opening in anatomy.openings.items():
        labels[ABBREVIATIONS.get(name, name)] = np.add(opening.centre_mm, np.multiply(opening.axis, 3))
    return labels
