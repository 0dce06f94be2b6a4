"""Activations linked to those of neighbouring electrodes, and the planes that fit them."""

from dataclasses import dataclass

import numpy as np

import afframe

# Electrodes whose spread across a line is less than this share of that along it give no gradient.
COLLINEAR = 0.1
# No atrial wave is this fast: the electrodes fired together, as where waves collide or break through.
FASTEST_M_S = 5.0
NOT_SIMULTANEOUS = "the channels were not recorded at the same time"
NO_POSITIONS = "the electrodes' positions are unknown; give `positions`, or a layout with a pitch"


@dataclass(frozen=True)
class Links:
    """Every activation of a recording, in order of time.

    Attributes:
        row: each activation's channel.
        partner: (activations, slots): the activation at each neighbour that conduction can explain, or -1.
        offset_mm: (channels, slots, 2): where each neighbour lies, in a plane through the electrode.
        neighbour: (channels, slots): each neighbour's row, or -1.
    """

    time_ms: np.ndarray
    row: np.ndarray
    partner: np.ndarray
    offset_mm: np.ndarray
    neighbour: np.ndarray


def array_positions_mm(recording: afframe.Recording) -> np.ndarray | None:
    """(channels, 3) from a layout's cells and pitch, flat and in the array's own frame; NaN outside the array."""
    layout = recording.layout
    if layout is None or layout.pitch_mm is None or not layout.cells or layout.wraps:
        return None
    cells = np.array([layout.cells.get(channel, (np.nan, np.nan)) for channel in recording.channels], dtype=float)
    return np.column_stack([(cells * layout.pitch_mm)[:, ::-1], 0 * cells[:, 0]])


def neighbour_table(recording: afframe.Recording, positions_mm: np.ndarray) -> np.ndarray:
    """(channels, slots): the rows of each channel's neighbours that have a position, or -1."""
    known = np.isfinite(positions_mm).all(axis=1)
    lists = [rows[known[rows]] if known[row] else rows[:0] for row, rows in enumerate(recording.neighbours())]
    table = np.full((len(lists), max(1, *map(len, lists))), -1)
    for row, rows in enumerate(lists):
        table[row, : len(rows)] = rows
    return table


def link(times_ms: list[np.ndarray], neighbour: np.ndarray, offset_mm: np.ndarray, slowest_m_s: float) -> Links:
    """Pair each activation with the nearest in time at each neighbour, unless that implies conduction block."""
    row = np.repeat(np.arange(len(times_ms)), [len(times) for times in times_ms])
    time_ms = np.concatenate(times_ms)
    if not len(row):
        return Links(time_ms, row, neighbour[:0], offset_mm, neighbour)
    # Laying the channels end to end lets one sorted search serve them all.
    stride_ms = 4 * (np.ptp(time_ms) + 1)
    keys = row * stride_ms + time_ms
    nearest = np.searchsorted((keys[1:] + keys[:-1]) / 2, neighbour[row] * stride_ms + time_ms[:, None])
    reach_ms = np.linalg.norm(offset_mm, axis=2)[row] / slowest_m_s + 1e-9
    conducted = (row[nearest] == neighbour[row]) & (np.abs(time_ms[nearest] - time_ms[:, None]) <= reach_ms)
    order = np.argsort(time_ms, kind="stable")
    partner = np.where(conducted, np.argsort(order)[nearest], -1)
    return Links(time_ms[order], row[order], partner[order], offset_mm, neighbour)


def fit_planes(links: Links, which: np.ndarray, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit time against place to these activations and their `used` partners.

    Returns the gradients in ms/mm, (activations, 2), and the share of the times' variance that each plane explains.
    Both are NaN where the electrodes are collinear or fired together.
    """
    x, y = (links.offset_mm[links.row[which], :, axis] * used for axis in (0, 1))
    t = (links.time_ms[links.partner[which]] - links.time_ms[which, None]) * used
    count = used.sum(axis=1) + 1

    def spread(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", a, b) - np.einsum("ij->i", a) * np.einsum("ij->i", b) / count

    xx, xy, yy, xt, yt = spread(x, x), spread(x, y), spread(y, y), spread(x, t), spread(y, t)
    determinant = xx * yy - xy**2
    determinant[determinant <= (COLLINEAR * (xx + yy)) ** 2] = np.nan
    gradient = np.column_stack([yy * xt - xy * yt, xx * yt - xy * xt]) / determinant[:, None]
    gradient[np.linalg.norm(gradient, axis=1) < 1 / FASTEST_M_S] = np.nan
    return gradient, (gradient[:, 0] * xt + gradient[:, 1] * yt) / np.maximum(spread(t, t), 1e-30)


def speed_m_s(gradient: np.ndarray) -> np.ndarray:
    return 1 / np.linalg.norm(gradient, axis=-1)
