"""One face of a chamber's wall, and how a flexible device lies on it."""

from typing import Literal

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

import afframe
from afframe_plugins.sources._geometry import dot, tangents, unit

Chamber = Literal["la", "ra"]
Side = Literal["endocardium", "epicardium"]


def choose_chamber(anatomy: afframe.Anatomy, chamber: str | None) -> str:
    """The chamber asked for; by default the left atrium, or the only one."""
    if not anatomy.endocardium:
        raise afframe.AfframeError("this anatomy has no endocardium to put electrodes on.")
    if chamber is None:
        return "la" if "la" in anatomy.endocardium else next(iter(anatomy.endocardium))
    if chamber not in anatomy.endocardium:
        raise afframe.AfframeError(
            f"this anatomy has no chamber {chamber!r}. It has: {', '.join(anatomy.endocardium)}."
        )
    return chamber


def choose_site(anatomy: afframe.Anatomy, site: afframe.Site | None, usual: str) -> np.ndarray:
    """The site asked for; by default the usual one, or else the endocardium farthest from any rim."""
    if site is not None:
        position = anatomy.locate(site)
        gap_mm = np.linalg.norm(anatomy.points[anatomy.nearest_nodes(position)] - position)
        if gap_mm > 15:
            raise afframe.AfframeError(f"site {site!r} is {gap_mm:.0f} mm from the wall. Give a place on it, in mm.")
        return position
    if usual in anatomy.sites:
        return anatomy.locate(usual)
    return Wall(anatomy, choose_chamber(anatomy, None), "endocardium").middle()


class Wall:
    """The nodes of one face, with normals that point away from the tissue."""

    def __init__(self, anatomy: afframe.Anatomy, chamber: str, side: Side) -> None:
        faces = getattr(anatomy, side)
        if not len(faces.get(chamber, ())):
            raise afframe.AfframeError(f"this anatomy has no {side} for the chamber {chamber!r}.")
        self.nodes, places = np.unique(faces[chamber], return_inverse=True)
        self.triangles = places.reshape(-1, 3)
        self.points = anatomy.points[self.nodes].astype(float)
        corners = self.points[self.triangles]
        crossed = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        sums = np.zeros_like(self.points)
        np.add.at(sums, self.triangles, crossed[:, None])
        self.normals = unit(sums) * (1 if side == "epicardium" else -1)
        self.edge_mm = float(np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1).mean())
        self._tree = KDTree(self.points)

    def rim_distance_mm(self) -> np.ndarray:
        """Each node's distance from the nearest free edge; infinite on a closed face."""
        edges = np.sort(np.stack([self.triangles, np.roll(self.triangles, 1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
        _, first, uses = np.unique(edges @ [len(self.points), 1], return_index=True, return_counts=True)
        return np.asarray(KDTree(self.points[np.unique(edges[first[uses == 1]])]).query(self.points)[0])

    def middle(self) -> np.ndarray:
        clearance = self.rim_distance_mm()
        clear = self.points[clearance >= clearance.max() - self.edge_mm / 2]
        return clear[np.linalg.norm(clear - clear.mean(axis=0), axis=1).argmin()]

    def nearest(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The anatomy's nearest node on this face, and the distance to the face (a small disc round that node)."""
        place = self._tree.query(positions)[1]
        offsets = positions - self.points[place]
        height = dot(offsets, self.normals[place])
        beyond = np.linalg.norm(offsets - height * self.normals[place], axis=1) - 0.75 * self.edge_mm
        return self.nodes[place], np.hypot(height[:, 0], np.maximum(beyond, 0))

    def project(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points on the face, and its normals there. Past a rim the face goes on as a plane."""
        distances, places = self._tree.query(positions, k=min(7, len(self.points)))
        weights = np.exp((distances[:, :1] ** 2 - distances**2) / self.edge_mm**2)[..., None]
        weights /= weights.sum(axis=1, keepdims=True)
        normals = unit((weights * self.normals[places]).sum(axis=1))
        return positions - normals * dot(positions - (weights * self.points[places]).sum(axis=1), normals), normals

    def lay(
        self, flat_mm: np.ndarray, site: np.ndarray, rotation_deg: float, stand_off_mm: float | np.ndarray
    ) -> np.ndarray:
        """Where a flat pattern (electrodes, 2) comes to lie, centred on `site`.

        Each electrode walks straight out along the wall; then neighbours are pulled to their flat distance.
        """
        centre, normal = self.project(self.project(site[None])[0])
        turned = (flat_mm @ [1, 1j]) * np.exp(1j * np.radians(rotation_deg))
        first, second = tangents(normal[0])
        heading = unit(np.outer(turned.real, first) + np.outer(turned.imag, second))
        steps = max(1, int(np.ceil(np.abs(turned).max() / 0.75)))
        positions, normals = np.repeat(centre, len(flat_mm), axis=0), normal
        for _ in range(steps):
            positions, normals = self.project(positions + heading * np.abs(turned)[:, None] / steps)
            heading = unit(heading - normals * dot(heading, normals))
        pairs = _links(flat_mm)
        rest_mm = np.linalg.norm(flat_mm[pairs[:, 0]] - flat_mm[pairs[:, 1]], axis=1, keepdims=True)
        drift = np.zeros_like(positions)
        for _ in range(80):
            lifted = positions + stand_off_mm * normals
            spans = lifted[pairs[:, 1]] - lifted[pairs[:, 0]]
            pull = 0.25 * (spans - rest_mm * unit(spans))
            drift *= 0.8
            np.add.at(drift, pairs[:, 0], pull)
            np.add.at(drift, pairs[:, 1], -pull)
            positions, normals = self.project(positions + drift)
        return positions + stand_off_mm * normals


def _links(flat_mm: np.ndarray) -> np.ndarray:
    """The pairs (links, 2) at the pattern's pitch, and the shortest others that hold it together."""
    tree = KDTree(flat_mm)
    nearest_mm = tree.query(flat_mm, k=2)[0][:, 1].min()
    gaps = tree.sparse_distance_matrix(tree, 4 * nearest_mm, output_type="coo_matrix")
    pairs = np.vstack(
        [
            tree.query_pairs(1.01 * nearest_mm, output_type="ndarray"),
            np.transpose(minimum_spanning_tree(gaps).nonzero()),
        ]
    )
    return np.unique(np.sort(pairs, axis=1), axis=0)
