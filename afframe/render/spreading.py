"""Spreads electrodes' values along a surface, never across a cavity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from afframe.model import AfframeError
from afframe.render.shell import Shell

# As a share of the surface's size: about 15 mm on the atria. Nothing is coloured, or moved to the wall, from further.
FURTHEST = 0.1
# A path along a mesh's edges is up to this much longer than the straight line.
ZIGZAG = 1.25
# Electrodes have a say this much further than they reach, which keeps a map smooth where it ends.
BLEND = 1.7
THICKEST_WALL_MM = 6
DISTANCES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Spreader:
    """Modified Shepard weights (Franke and Little) over distances along the surface.

    Attributes:
        electrodes_mm: each electrode moved onto the wall; NaN where it has no position or is too far away.
        weights: (points, electrodes).
    """

    electrodes_mm: np.ndarray
    weights: sparse.csr_array
    reach_mm: float

    @classmethod
    def on(cls, shell: Shell, positions_mm: np.ndarray, reach_mm: float | None = None) -> "Spreader":
        if reach_mm is not None and not 0 < reach_mm < np.inf:
            raise AfframeError(f"reach_mm must be a distance above 0; got {reach_mm!r}.")
        placed, anchors = _anchor(shell, positions_mm, max(FURTHEST * shell.size_mm, THICKEST_WALL_MM, reach_mm or 0))
        normals = shell.normals[anchors]
        heights_mm = ((positions_mm[placed] - shell.points[anchors]) * normals).sum(axis=1, keepdims=True)
        feet_mm = positions_mm[placed] - heights_mm * normals
        past_rim = np.linalg.norm(feet_mm - shell.points[anchors], axis=1) > shell.edge_mm
        feet_mm[past_rim] = shell.points[anchors[past_rim]]
        reach_mm = reach_mm or _usual_reach_mm(shell, feet_mm)
        electrodes_mm = np.full(positions_mm.shape, np.nan)
        electrodes_mm[placed] = feet_mm
        if shell.two_faced:
            # Else a map from inside the chamber could not be seen from outside.
            rows, across = _across_wall(shell, anchors)
            placed, anchors = np.r_[placed, placed[rows]], np.r_[anchors, across]
            feet_mm = np.vstack([feet_mm, shell.points[across]])

        entries = []
        batch = max(1, DISTANCES_AT_ONCE // len(shell.points))
        for start in range(0, len(placed), batch):
            limit_mm = ZIGZAG * (BLEND * reach_mm + shell.edge_mm)
            paths_mm = dijkstra(shell.graph, directed=False, indices=anchors[start : start + batch], limit=limit_mm)
            rows, points = np.nonzero(np.isfinite(paths_mm))
            straight_mm = np.linalg.norm(shell.points[points] - feet_mm[start + rows], axis=1)
            distances_mm = np.maximum(straight_mm, paths_mm[rows, points] / ZIGZAG - shell.edge_mm)
            entries.append((_weights(distances_mm, reach_mm), points, placed[start + rows]))
        weights, points, columns = map(np.concatenate, zip(*entries, strict=True))
        matrix = sparse.csr_array((weights, (points, columns)), shape=(len(shell.points), len(positions_mm)))
        return cls(electrodes_mm, matrix, reach_mm)

    @classmethod
    def round_cylinder(cls, places_mm: np.ndarray, electrodes_mm: np.ndarray, girth_mm: float) -> "Spreader":
        """Both are (n, 2): the height on an unrolled cylinder, and the way round it from 0 to `girth_mm`."""
        places, electrodes = (
            KDTree(at % (np.inf, girth_mm), boxsize=(0, girth_mm)) for at in (places_mm, electrodes_mm)
        )
        reach_mm = float(1.5 * np.median(electrodes.query(electrodes.data, k=[4])[0]))
        near = places.sparse_distance_matrix(electrodes, BLEND * reach_mm, output_type="ndarray")
        matrix = sparse.csr_array(
            (_weights(near["v"], reach_mm), (near["i"], near["j"])), shape=(places.n, electrodes.n)
        )
        return cls(electrodes_mm, matrix, reach_mm)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """A value for each point, real or complex; NaN where no electrode with a value is within reach."""
        known = np.isfinite(values)
        reached = self._reaches @ known > 0
        total = np.where(reached, self.weights @ known.astype(float), 1)
        return self.weights @ np.where(known, values, 0) / total + np.where(reached, 0, np.nan)

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """As `mean`, for classes, which cannot be averaged."""
        weights = (self.weights * self._reaches).tocoo()
        usable = np.isfinite(values[weights.col]) & (weights.data > 0)
        points, columns = weights.row[usable], weights.col[usable]
        order = np.lexsort((-weights.data[usable], points))
        best = order[np.unique(points[order], return_index=True)[1]]
        spread = np.full(weights.shape[0], np.nan)
        spread[points[best]] = values[columns[best]]
        return spread

    @cached_property
    def _reaches(self) -> sparse.csr_array:
        return self.weights >= _weights(np.array(self.reach_mm), self.reach_mm)


def _weights(distances_mm: np.ndarray, reach_mm: float) -> np.ndarray:
    return (np.maximum(BLEND * reach_mm - distances_mm, 0) / (distances_mm + 0.05 * reach_mm)) ** 2


def _anchor(shell: Shell, positions_mm: np.ndarray, furthest_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """The electrodes that are near enough to the surface, and the point nearest to each."""
    known = np.flatnonzero(np.isfinite(positions_mm).all(axis=1))
    if not len(known):
        raise AfframeError("these channels have no positions, so they cannot be drawn on a surface.")
    distances_mm, anchors = shell.tree.query(positions_mm[known])
    near = distances_mm <= furthest_mm
    if not near.any():
        raise AfframeError(
            f"no electrode is on this surface: the nearest is {distances_mm.min():.3g} mm away, and the surface is "
            f"{shell.size_mm:.3g} mm across. Both must be in mm and in one frame."
        )
    return known[near], anchors[near]


def _across_wall(shell: Shell, anchors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The anchors that have the wall's other face close behind them, and the point there."""
    starts_mm, normals = shell.points[anchors, None], shell.normals[anchors, None]
    depths_mm = np.linspace(0, THICKEST_WALL_MM, 13)[1:, None]
    candidates = shell.tree.query(starts_mm - depths_mm * normals)[1]
    behind = ((shell.points[candidates] - starts_mm) * normals).sum(axis=2) < 0
    opposed = behind & ((shell.normals[candidates] * normals).sum(axis=2) < -0.5)
    rows = np.flatnonzero(opposed.any(axis=1))
    return rows, candidates[rows, opposed[rows].argmax(axis=1)]


def _usual_reach_mm(shell: Shell, feet_mm: np.ndarray) -> float:
    """One and a half times the usual distance between electrodes."""
    distinct_mm = np.unique(feet_mm, axis=0)
    if len(distinct_mm) < 4:
        return max(0.03 * shell.size_mm, 1.5 * shell.edge_mm)
    spacing_mm = np.median(KDTree(distinct_mm).query(distinct_mm, k=[4])[0])
    return float(max(min(1.5 * spacing_mm, FURTHEST * shell.size_mm), 1.5 * shell.edge_mm))
