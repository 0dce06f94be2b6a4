"""Figures from a table of activation times: one row a sample, in order and padded with NaN."""

import numpy as np

from afframe.truth.sheet import Sheet

BLOCK_M_S = 0.05
VELOCITY_BEATS = 24


def row_median(table: np.ndarray) -> np.ndarray:
    """As numpy's nanmedian, but quick, and silent about empty rows."""
    ordered, count = np.sort(table, axis=1), np.isfinite(table).sum(axis=1)
    rows = np.arange(len(table))
    return (ordered[rows, np.maximum(count - 1, 0) // 2] + ordered[rows, count // 2]) / 2


def row_mean(table: np.ndarray) -> np.ndarray:
    count = np.isfinite(table).sum(axis=1)
    return np.nansum(table, axis=1) / np.where(count > 0, count, np.nan)


def percentile(values: np.ndarray, rank: float = 50) -> float:
    known = values[np.isfinite(values)]
    return float(np.percentile(known, rank)) if len(known) else float("nan")


def cycles_ms(beats_ms: np.ndarray) -> np.ndarray:
    return np.diff(beats_ms, axis=1, append=np.nan)


def recorded(beats_ms: np.ndarray) -> np.ndarray:
    """Without the start-up."""
    return np.sort(np.where(beats_ms >= 0, beats_ms, np.nan), axis=1)


def frequency_hz(beats_ms: np.ndarray) -> np.ndarray:
    return 1000 / row_mean(cycles_ms(beats_ms))


def variability_ms(beats_ms: np.ndarray) -> np.ndarray:
    """The standard deviation of each row's cycle lengths, where it has two or more."""
    cycles = cycles_ms(beats_ms)
    count = np.isfinite(cycles).sum(axis=1)
    squares = np.nansum((cycles - row_mean(cycles)[:, None]) ** 2, axis=1)
    return np.sqrt(squares / np.where(count > 1, count - 1, np.nan))


def velocity_m_s(sheet: Sheet, beats_ms: np.ndarray) -> np.ndarray:
    """At each sample, the speed of a plane through its triangles' activation times: the median over beats."""
    a, b, c = sheet.triangles.T
    first = beats_ms[a, :: max(1, beats_ms.shape[1] // VELOCITY_BEATS)]
    to_b, to_c = _nearest_beat(beats_ms, b, first) - first, _nearest_beat(beats_ms, c, first) - first
    u, v = sheet.points[b] - sheet.points[a], sheet.points[c] - sheet.points[a]
    uu, uv, vv = ((p * q).sum(axis=1, keepdims=True) for p, q in ((u, u), (u, v), (v, v)))
    with np.errstate(divide="ignore", invalid="ignore"):
        slowness = np.sqrt((vv * to_b**2 - 2 * uv * to_b * to_c + uu * to_c**2) / (uu * vv - uv**2))
        by_triangle = row_median(np.where(slowness < 1 / BLOCK_M_S, slowness, np.nan))
        known = np.isfinite(by_triangle)
        corners, samples = sheet.triangles[known].ravel(), len(sheet.points)
        total = np.bincount(corners, np.repeat(by_triangle[known], 3), samples)
        return np.where(total > 0, np.bincount(corners, minlength=samples) / total, np.nan)


def _nearest_beat(beats_ms: np.ndarray, rows: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """For each time, the nearest beat in the row that goes with it."""
    # Rows laid end to end, far apart, make one sorted axis.
    stride = 4 * np.nanmax(np.abs(beats_ms), initial=1e3)
    axis = (beats_ms + stride * np.arange(len(beats_ms))[:, None])[np.isfinite(beats_ms)]
    axis = np.concatenate([[-np.inf], axis, [np.inf]])
    wanted = times_ms + stride * rows[:, None]
    after = np.searchsorted(axis, wanted).clip(1, len(axis) - 1)
    nearest = np.where(axis[after] - wanted < wanted - axis[after - 1], axis[after], axis[after - 1])
    return nearest - stride * rows[:, None]
