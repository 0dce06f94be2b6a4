"""The electrode array as a flat map."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

import afframe
from afframe_plugins.metrics._fronts import (
    COLLINEAR,
    NO_POSITIONS,
    NOT_SIMULTANEOUS,
    array_positions_mm,
    neighbour_table,
)

# The depth of a patch against its width, above which a flat map would fold it.
DEEPEST = 0.4
DIRECTIONS = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]


@dataclass(frozen=True)
class Plane:
    """Each channel's place, its neighbours' rows (or -1), and whether it lies on the array's border."""

    points_mm: np.ndarray
    neighbour: np.ndarray
    border: np.ndarray
    pitch_mm: float

    @property
    def offset_mm(self) -> np.ndarray:
        return np.where(self.neighbour[..., None] >= 0, self.points_mm[self.neighbour] - self.points_mm[:, None], 0)


def flatten(recording: afframe.Recording, active: np.ndarray) -> Plane | str:
    """The map of the `active` electrodes, or why there is none."""
    if not recording.simultaneous:
        return NOT_SIMULTANEOUS
    positions_mm = array_positions_mm(recording)
    positions_mm = recording.positions if positions_mm is None else positions_mm
    if positions_mm is None:
        return NO_POSITIONS
    known = np.isfinite(positions_mm).all(axis=1) & active
    if known.sum() < 4:
        return "fewer than four electrodes have a position and activations"
    centre_mm = positions_mm[known].mean(axis=0)
    _, (length, width, depth), axes = np.linalg.svd(positions_mm[known] - centre_mm, full_matrices=False)
    if width <= COLLINEAR * length:
        return "the electrodes lie in one line; waves need a two-dimensional array"
    if depth > DEEPEST * width:
        return "the electrodes do not lie on one patch; waves need a dense, roughly flat array"
    level = np.ptp(positions_mm[known, 2]) == 0
    points_mm = positions_mm[:, :2] if level else (positions_mm - centre_mm) @ axes[:2].T
    neighbour = neighbour_table(recording, np.where(known[:, None], positions_mm, np.nan))
    if recording.layout and recording.layout.kind == "grid" and recording.layout.cells:
        neighbour = _across_gaps([recording.layout.cells.get(name) for name in recording.channels], known)
    distances_mm = np.where(neighbour >= 0, np.linalg.norm(points_mm[neighbour] - points_mm[:, None], axis=2), np.inf)
    pitch_mm = float(np.median(distances_mm.min(axis=1)[known]))
    if not 0 < pitch_mm < np.inf:
        return "most electrodes have no neighbour with activations at a place of its own"
    sides = ConvexHull(points_mm[known]).equations
    inset_mm = -(points_mm @ sides[:, :2].T + sides[:, 2]).max(axis=1)
    # A wave also enters unseen where the edge's electrodes are missing, which leaves a wide gap among the neighbours.
    offset_mm = points_mm[neighbour] - points_mm[:, None]
    angles = np.where(neighbour >= 0, np.arctan2(offset_mm[..., 1], offset_mm[..., 0]), np.nan)
    angles = np.sort(np.hstack([angles, np.sort(angles)[:, :1] + 2 * np.pi]))
    open_side = (np.diff(angles) > 0.9 * np.pi).any(axis=1)
    return Plane(points_mm, neighbour, (inset_mm < pitch_mm / 2) | open_side, pitch_mm)


def _across_gaps(cells: list[tuple[int, int] | None], known: np.ndarray) -> np.ndarray:
    """The neighbour in each of eight directions, or the next beyond a missing one: a bad row must not cut a wave."""
    rows = {cell: row for row, cell in enumerate(cells) if cell is not None and known[row]}
    neighbour = np.full((len(cells), len(DIRECTIONS)), -1)
    for (down, right), row in rows.items():
        neighbour[row] = [
            rows.get((down + i, right + j), rows.get((down + 2 * i, right + 2 * j), -1)) for i, j in DIRECTIONS
        ]
    return neighbour
