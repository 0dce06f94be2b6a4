"""How well each candidate agrees with what is believed so far: its channel's rhythm and shape, and its neighbours."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from afframe_plugins.detectors._consensus.deflections import Deflections

SHORTEST_CYCLE_MS, DEFAULT_CYCLE_MS = 70.0, 200.0
CYCLE_EDGES = np.array([0.25, 0.45, 0.65, 0.85, 0.95, 1.05, 1.15, 1.4])
NEAR_EDGES_MS = np.array([0.01, 12, 30])
LAG_REACH_MS, LAG_BIN_MS = 80, 2
SLOWEST_M_S = 0.25


class Belief:
    """Each candidate's probability of being an activation, and of being `near` one; with quick sums over any span."""

    def __init__(self, found: Deflections, probability: np.ndarray, near: np.ndarray) -> None:
        self.found, self.probability, self.near = found, probability, near
        self.stride_ms = 8.0 * found.length_ms + 1000
        self.keys = found.row * self.stride_ms + found.time_ms
        dense = np.zeros((len(found.neighbour), found.length_ms + 2), dtype=np.float32)
        dense[found.row, found.time_ms.astype(int) + 1] = probability
        self.total = np.cumsum(dense, axis=1)
        likely = np.flatnonzero(self.between(found.row, found.time_ms - 30, found.time_ms + 30) >= 0.4)
        self.picks = likely[_local_maxima(self.keys[likely], probability[likely], 45)]

    def until(self, row: np.ndarray, time_ms: np.ndarray) -> np.ndarray:
        return self.total[row, np.clip(time_ms + 1, 0, self.found.length_ms + 1).astype(int)]

    def between(self, row: np.ndarray, start_ms: np.ndarray, end_ms: np.ndarray) -> np.ndarray:
        return self.until(row, end_ms) - self.until(row, start_ms)

    def cycles_ms(self) -> tuple[np.ndarray, np.ndarray]:
        """Each channel's cycle length, drawn towards its neighbours' where it has few beats, and its irregularity."""
        found = self.found
        row, intervals_ms = found.row[self.picks[1:]], np.diff(self.keys[self.picks])
        usable = (intervals_ms >= SHORTEST_CYCLE_MS) & (intervals_ms < found.length_ms)
        row, intervals_ms = row[usable], intervals_ms[usable]
        count = len(found.neighbour)
        overall_ms = np.median(intervals_ms) if len(row) else DEFAULT_CYCLE_MS
        cycle_ms = _quantiles(row, intervals_ms, count, 0.45, overall_ms)
        spread = _quantiles(row, np.abs(intervals_ms / cycle_ms[row] - 1), count, 0.6, 0.3)
        return cycle_ms, spread


def agreement(belief: Belief) -> np.ndarray:
    """(candidates, features)."""
    columns = [belief.probability, *_with_rhythm(belief), *_with_shape(belief), *_with_neighbours(belief)]
    return np.array(columns, dtype=np.float32).T


def _with_rhythm(belief: Belief) -> list[np.ndarray]:
    """The belief before and after each candidate, in spans measured in cycles."""
    found = belief.found
    cycle_ms, spread = (values[found.row] for values in belief.cycles_ms())
    edges_ms = np.maximum.accumulate(
        np.vstack([np.outer(NEAR_EDGES_MS + 1, np.ones(len(cycle_ms))), np.outer(CYCLE_EDGES, cycle_ms)])
    )
    columns = [np.log(np.clip(cycle_ms, 100, 400)), np.log(np.clip(spread, 0.02, 0.5))]
    for side in (-1, 1):
        columns += list(
            np.minimum(side * np.diff(belief.until(found.row, found.time_ms + side * edges_ms), axis=0), 1.5)
        )
        room_ms = found.length_ms - found.time_ms if side > 0 else found.time_ms
        columns.append(np.minimum(room_ms / cycle_ms, 1.4))
    return columns


def _with_shape(belief: Belief) -> list[np.ndarray]:
    """Each candidate against the mean shape and height of its channel's other beats."""
    found, weight = belief.found, belief.probability**2

    def others(values: np.ndarray) -> np.ndarray:
        return np.bincount(found.row, weight * values)[found.row] - weight * values

    total = others(np.ones(len(weight))) + 0.1
    template = np.column_stack([others(lag) for lag in found.waveform.T]) / total[:, None]
    steadiness = np.linalg.norm(template, axis=1)
    log_height = np.log(found.height)
    return [
        (template * found.waveform).sum(axis=1) / (steadiness + 0.05),
        steadiness,
        np.clip(log_height - others(log_height) / total, -3, 2),
        others(belief.probability) / total,
    ]


def _with_neighbours(belief: Belief) -> list[np.ndarray]:
    """Whether the neighbours were activated soon enough, at their usual delay, and on a plane through the candidate."""
    found = belief.found
    rows, distance_mm = found.neighbour[found.row], found.distance_mm[found.row].astype(np.float32)
    present = rows >= 0
    weight = present / distance_mm
    weight /= weight.sum(axis=1, keepdims=True) + 1e-12
    picks = belief.picks if len(belief.picks) else np.zeros(1, dtype=int)
    keys = belief.keys[picks]
    wanted = rows * belief.stride_ms + found.time_ms[:, None]
    nearest = np.searchsorted((keys[1:] + keys[:-1]) / 2, wanted.T).T
    lag_ms = np.clip(keys[nearest] - wanted, -LAG_REACH_MS, LAG_REACH_MS).astype(np.float32)
    trust = belief.probability[picks][nearest] * present * (np.abs(lag_ms) < LAG_REACH_MS)
    slowness = lag_ms / (distance_mm / SLOWEST_M_S + 1)
    conducted = trust / (1 + slowness**2) ** 2
    usual = trust * _usual_lags(belief, lag_ms, trust)
    share = (weight * conducted).sum(axis=1)
    return [
        (weight * trust).sum(axis=1),
        share,
        (weight * conducted * (lag_ms < 0)).sum(axis=1),
        conducted.max(axis=1),
        (weight * trust * (np.abs(slowness) < 0.1)).sum(axis=1),
        (weight * conducted * slowness).sum(axis=1) / (share + 0.05),
        np.abs((weight * trust * np.clip(lag_ms, -30, 30)).sum(axis=1)) / 10,
        (weight * usual).sum(axis=1),
        usual.max(axis=1),
    ]


def _usual_lags(belief: Belief, lag_ms: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """The share of a channel's other beats that have nearly this delay to this neighbour."""
    found, slots = belief.found, lag_ms.shape[1]
    bins = 2 * LAG_REACH_MS // LAG_BIN_MS + 1
    place = (found.row[:, None] * slots + np.arange(slots)) * bins + ((lag_ms + LAG_REACH_MS) / LAG_BIN_MS).astype(int)
    votes = trust * belief.probability[:, None]
    counts = np.bincount(place.ravel(), votes.ravel(), found.neighbour.size * bins).reshape(-1, bins)
    counts = gaussian_filter1d(counts, 1.2, mode="constant", truncate=2.5) * 1.2 * np.sqrt(2 * np.pi)
    beats = np.bincount(found.row, belief.probability)[found.row] - belief.probability
    return np.maximum(counts.ravel()[place] - votes, 0) / (beats[:, None] + 1)


def _local_maxima(keys: np.ndarray, values: np.ndarray, reach: float) -> np.ndarray:
    """Which of these sorted events have no higher one within reach."""
    kept = np.ones(len(keys), dtype=bool)
    for step in range(1, len(keys)):
        close = keys[step:] - keys[:-step] < reach
        if not close.any():
            break
        kept[step:] &= ~(close & (values[:-step] >= values[step:]))
        kept[:-step] &= ~(close & (values[:-step] < values[step:]))
    return kept


def _quantiles(row: np.ndarray, values: np.ndarray, count: int, share: float, default: float) -> np.ndarray:
    """A quantile for each of `count` rows; `default` for a row with fewer than two values."""
    sizes = np.bincount(row, minlength=count)
    ranked = np.append(values[np.lexsort((values, row))], default)
    return ranked[np.where(sizes >= 2, np.cumsum(sizes) - sizes + (share * sizes).astype(int), -1)]
