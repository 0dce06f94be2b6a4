"""The law of the cycle length, and the sequence of deflections that is most probable under it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from afframe_plugins._noise import MAD_TO_SD, quantile

SHORTEST_CYCLE_MS = 60.0
# Above a quarter of the mean, the deletion of a true deflection starts to pay.
SPREAD_LIMITS = (0.08, 0.25)


class CycleLaw(NamedTuple):
    """A normal distribution of intervals, with densities per mean cycle. Its fields may be arrays."""

    mean_ms: np.ndarray
    sd_ms: np.ndarray

    def log_density(self, interval_ms: np.ndarray, at_edge: np.ndarray | bool = False) -> np.ndarray:
        """Equation 3: an interval that the recording's edge cuts short counts as the likeliest."""
        excess = (interval_ms - self.mean_ms) / self.sd_ms
        return -0.5 * np.where(at_edge, np.maximum(excess, 0), excess) ** 2 - np.log(
            self.sd_ms / self.mean_ms * np.sqrt(2 * np.pi)
        )


def dominant_interval_ms(time_ms: np.ndarray, slope: np.ndarray, duration_ms: float) -> float:
    """The usual interval between the steepest deflections, which tells a slow rhythm from fibrillation."""
    typical = np.sort(slope)[-min(len(slope), max(1, round(duration_ms / 2000)))]
    intervals_ms = np.diff(time_ms[slope >= 0.4 * typical])
    intervals_ms = intervals_ms[intervals_ms >= SHORTEST_CYCLE_MS]
    return float(quantile(intervals_ms, 0.4)) if len(intervals_ms) else np.nan


def fit_cycle_law(
    time_ms: np.ndarray, amplitude: np.ndarray, limit_ms: float, long_share: float
) -> tuple[float, float]:
    """Raise the amplitude threshold until too many intervals are long, and fit the peak of those that remain."""

    def intervals_ms(threshold: float) -> np.ndarray:
        kept_ms = time_ms[amplitude >= threshold]
        return kept_ms[1:] - kept_ms[:-1]

    thresholds = np.sort(amplitude)
    low, high = 0, len(thresholds) - 1
    while high - low > 1:
        middle = (low + high) // 2
        remaining_ms = intervals_ms(thresholds[middle])
        allowed = np.count_nonzero(remaining_ms > limit_ms) <= long_share * len(remaining_ms)
        covers = remaining_ms.sum() >= (1 - 2 * long_share) * (time_ms[-1] - time_ms[0])
        low, high = (middle, high) if allowed and covers else (low, middle)
    peak_ms = intervals_ms(thresholds[low])
    peak_ms = peak_ms[(peak_ms >= SHORTEST_CYCLE_MS) & (peak_ms <= limit_ms)]
    if not len(peak_ms):
        return np.nan, np.nan
    mean_ms = quantile(peak_ms, 0.5)
    spread = MAD_TO_SD * quantile(np.abs(peak_ms - mean_ms), 0.5) / mean_ms
    return float(mean_ms), float(mean_ms * np.clip(spread, *SPREAD_LIMITS))


def greedy_search(
    times_ms: Sequence[np.ndarray], salience: Sequence[np.ndarray], law: CycleLaw, duration_ms: float
) -> list[np.ndarray]:
    """For each channel, the places of the deflections that are left when no deletion raises equation 2.

    All channels advance together, each a linked list from the recording's start (place 0) to its end.
    """
    counts = np.array([len(times) for times in times_ms])
    chain_ms = _chains(times_ms, duration_ms)
    before = np.tile(np.arange(chain_ms.shape[1]) - 1, (len(counts), 1))
    after = before + 2
    remaining = [np.argsort(values, kind="stable") + 1 for values in salience]
    while True:
        order = np.zeros((len(counts), max(map(len, remaining))), dtype=int)
        for row, places in enumerate(remaining):
            order[row, : len(places)] = places
        deleted = False
        for weakest in order.T:
            rows = np.flatnonzero(weakest)
            place = weakest[rows]
            left, right = before[rows, place], after[rows, place]
            own = CycleLaw(law.mean_ms[rows], law.sd_ms[rows])
            left_ms, at_ms, right_ms = chain_ms[rows, left], chain_ms[rows, place], chain_ms[rows, right]
            first, last = left == 0, right > counts[rows]
            kept = own.log_density(at_ms - left_ms, first) + own.log_density(right_ms - at_ms, last)
            gain = own.log_density(right_ms - left_ms, first | last) > kept
            rows, left, right = rows[gain], left[gain], right[gain]
            after[rows, left], before[rows, right], weakest[rows] = right, left, 0
            deleted |= len(rows) > 0
        remaining = [places[places > 0] for places in order]
        if not deleted:
            return [np.sort(places) - 1 for places in remaining]


def exact_search(times_ms: Sequence[np.ndarray], law: CycleLaw, duration_ms: float) -> list[np.ndarray]:
    """For each channel, the places of the deflections that maximise equation 2, by dynamic programming."""
    counts = np.array([len(times) for times in times_ms])
    chain_ms = _chains(times_ms, duration_ms)
    columns = CycleLaw(law.mean_ms[:, None], law.sd_ms[:, None])
    best, previous = np.zeros(chain_ms.shape), np.zeros(chain_ms.shape, dtype=int)
    earliest = _earliest_useful(chain_ms, law, counts)
    for place in range(1, chain_ms.shape[1]):
        places = np.arange(earliest[place], place)
        at_edge = (places == 0) | (place > counts[:, None])
        totals = best[:, places] + columns.log_density(chain_ms[:, [place]] - chain_ms[:, places], at_edge)
        best[:, place], previous[:, place] = totals.max(axis=1), places[totals.argmax(axis=1)]
    chosen = []
    for row, count in enumerate(counts):
        path = [previous[row, count + 1]]
        while path[-1]:
            path.append(previous[row, path[-1]])
        chosen.append(np.array(path[-2::-1] if len(path) > 1 else [], dtype=int) - 1)
    return chosen


def _chains(times_ms: Sequence[np.ndarray], duration_ms: float) -> np.ndarray:
    """A row a channel: 0, its candidates, and then the recording's end to fill the row."""
    chain_ms = np.full((len(times_ms), max(map(len, times_ms)) + 2), duration_ms)
    chain_ms[:, 0] = 0
    for row, times in enumerate(times_ms):
        chain_ms[row, 1 : len(times) + 1] = times
    return chain_ms


def _earliest_useful(chain_ms: np.ndarray, law: CycleLaw, counts: np.ndarray) -> np.ndarray:
    """For each place, the first that can precede it in any channel's optimum.

    Splitting an interval into a and b gains (ab − μ²/2) / σ² − log(√2π σ/μ). So no optimal interval steps over a
    candidate that is further than `reach_ms` from both of its ends.
    """
    cost = np.maximum(-law.log_density(law.mean_ms), 0)
    reach_ms = np.sqrt(law.mean_ms**2 + cost * law.sd_ms**2)
    earliest = np.maximum(np.arange(chain_ms.shape[1]) - 1, 0)
    for chain, reach, count in zip(chain_ms, reach_ms, counts, strict=True):
        middle = np.maximum(np.searchsorted(chain, chain[: count + 2] - reach) - 1, 0)
        earliest[: count + 2] = np.minimum(earliest[: count + 2], np.searchsorted(chain, chain[middle] - reach))
    return earliest
