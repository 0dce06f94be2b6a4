"""Finds phase singularities on the unwrapped torso: the ends of phase edges, confirmed on rings."""

from collections.abc import Sequence

import numpy as np

from afframe.signal import wrap_phase

MARGIN = 4  # cells round each frame, so that neither the seam nor the map's border ends an edge
# Of Canny's gradient at a scale of one cell: a jump of 2π reaches 16, and one of π half of that.
WEAK_EDGE, STRONG_EDGE = 9.0, 12.0
RING_POINTS = 24
AROUND = np.array([(-1, -1), (-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1)])


def edge_ends(phase: np.ndarray) -> np.ndarray:
    """(frame, row, column) of each end of a line along which phase, (frames, rows, columns), jumps by a turn."""
    from skimage.feature import canny

    padded = np.pad(phase, ((0, 0), (0, 0), (MARGIN, MARGIN)), "wrap")
    padded = np.pad(padded, ((0, 0), (MARGIN, MARGIN), (0, 0)), "edge")
    # One tall image of all the frames is several times faster than a call for each.
    edges = canny(padded.reshape(-1, padded.shape[2]), 1, WEAK_EDGE, STRONG_EDGE, mode="nearest").reshape(padded.shape)
    cells = np.argwhere(edges[:, MARGIN:-MARGIN, MARGIN:-MARGIN])
    around = edges[cells[:, :1], cells[:, 1:2] + MARGIN + AROUND[:, 0], cells[:, 2:] + MARGIN + AROUND[:, 1]]
    branches = (around & ~np.roll(around, 1, axis=1)).sum(axis=1)
    return cells[branches == 1]


def on_rings(
    analytic: np.ndarray, cells: np.ndarray, radii_mm: Sequence[float], pitch_mm: Sequence[float]
) -> np.ndarray:
    """(cells, rings, points): the signal round each cell, counter-clockwise seen from outside.

    A ring that would leave the map follows its upper or lower border.
    """
    _, height, width = analytic.shape
    angles = 2 * np.pi * np.arange(RING_POINTS) / RING_POINTS
    frames, rows, columns = cells.T[:, :, None, None]
    rows = np.clip(rows - np.outer(radii_mm, np.sin(angles)) / pitch_mm[0], 0, height - 1)
    columns = columns + np.outer(radii_mm, np.cos(angles)) / pitch_mm[1]
    top, left = np.minimum(rows.astype(int), height - 2), np.floor(columns).astype(int)
    down, right = (rows - top).astype(np.float32), (columns - left).astype(np.float32)
    flat, upper = analytic.ravel(), (frames * height + top) * width
    sides = [
        flat[upper + side] * (1 - down) + flat[upper + width + side] * down
        for side in (left % width, (left + 1) % width)
    ]
    return sides[0] * (1 - right) + sides[1] * right


def ring_charges(phase: np.ndarray, least_range: float, min_order: float) -> np.ndarray:
    """For each ring: +1 if the wave turns counter-clockwise along it, −1 if clockwise, 0 if it fails a criterion."""
    raw = np.roll(phase, -1, axis=-1) - phase
    steps = wrap_phase(raw)
    winding = np.rint(steps.sum(axis=-1) / (2 * np.pi)).astype(int)
    wide = np.ptp(phase, axis=-1) >= least_range
    ordered = (steps * winding[..., None] > 0).mean(axis=-1) >= min_order
    smooth = (np.abs(raw) > np.pi).sum(axis=-1) == 1
    return -winding * (wide & ordered & smooth)
