"""Scores activation times by one-to-one matching."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from afframe.model import Activations, AfframeError

# So that an error of exactly the tolerance is a hit, whatever the rounding.
ROUNDING_MS = 1e-6


@dataclass(frozen=True, eq=False)
class Score:
    """How well detections match the truth. Ratios lie between 0 and 1, and are NaN where nothing was counted.

    Attributes:
        timing_error_ms: the mean absolute error of the hits.
        bias_ms: their mean error; positive is late.
        events: one row a hit, miss or false detection: channel, outcome, true_ms, found_ms.
    """

    sensitivity: float
    ppv: float
    f1: float
    timing_error_ms: float
    bias_ms: float
    hits: int
    misses: int
    false_detections: int
    events: pd.DataFrame

    def __repr__(self) -> str:
        return (
            f"<Score: sensitivity {self.sensitivity:.3f}, PPV {self.ppv:.3f}, F1 {self.f1:.3f}, "
            f"timing error {self.timing_error_ms:.2f} ms>"
        )


def match(found_ms: np.ndarray, true_ms: np.ndarray, tolerance_ms: float) -> tuple[np.ndarray, np.ndarray]:
    """Places in both sorted arrays: as many pairs as possible, and among such sets the one with the least error."""
    reach_ms = tolerance_ms + ROUNDING_MS
    first = np.searchsorted(found_ms, true_ms - reach_ms, side="left")
    last = np.searchsorted(found_ms, true_ms + reach_ms, side="right")
    # True times that share no candidate are separate, small problems.
    starts = np.flatnonzero(first >= np.r_[0, last[:-1]])
    ends = np.r_[starts[1:], len(true_ms)][: len(starts)]
    candidates = last[ends - 1] - first[starts]
    plain = (ends - starts == 1) & (candidates == 1)
    found_places, true_places = [first[starts[plain]]], [starts[plain]]
    contested = ~plain & (candidates > 0)
    for start, end in zip(starts[contested], ends[contested], strict=True):
        errors_ms = np.abs(found_ms[first[start] : last[end - 1], None] - true_ms[start:end])
        allowed = errors_ms <= reach_ms
        rows, columns = linear_sum_assignment(np.where(allowed, errors_ms, (reach_ms + 1) * (end - start + 1)))
        kept = allowed[rows, columns]
        found_places.append(first[start] + rows[kept])
        true_places.append(start + columns[kept])
    return np.concatenate(found_places), np.concatenate(true_places)


def score(
    found: Mapping[str, ArrayLike],
    truth: Mapping[str, ArrayLike],
    tolerance_ms: float = 10,
    *,
    span_ms: tuple[float, float] | None = None,
) -> Score:
    """Match detections to true times, channel by channel.

    The channels of `truth` are scored: one that `found` lacks counts as all missed, and one that only `found` has is
    left out. With `span_ms`, matching still uses everything, but only events inside it count, so that a pair which
    straddles its edge is neither a miss nor a false detection.
    """
    if not 0 <= tolerance_ms < np.inf:
        raise AfframeError(f"tolerance_ms must be 0 or more; got {tolerance_ms!r}.")
    detections, reference = Activations(found), Activations(truth)
    if detections and reference and not set(detections) & set(reference):
        raise AfframeError(
            f"the detections and the truth share no channel: {next(iter(detections))!r}, ... "
            f"against {next(iter(reference))!r}, ..."
        )
    trains = [detections.get(name, np.empty(0)) for name in reference]
    rows, true_ms, found_ms = _pairs(trains, list(reference.values()), tolerance_ms)
    events = pd.DataFrame(
        {
            "channel": np.array(list(reference), dtype=object)[rows],
            "outcome": np.select([np.isnan(true_ms), np.isnan(found_ms)], ["false", "miss"], "hit"),
            "true_ms": true_ms,
            "found_ms": found_ms,
        }
    )
    if span_ms is not None:
        events = events[events.true_ms.fillna(events.found_ms).between(*span_ms)].reset_index(drop=True)
    hits, misses, false = (int((events.outcome == outcome).sum()) for outcome in ("hit", "miss", "false"))
    errors_ms = events.found_ms - events.true_ms
    return Score(
        sensitivity=_ratio(hits, hits + misses),
        ppv=_ratio(hits, hits + false),
        f1=_ratio(2 * hits, 2 * hits + misses + false),
        timing_error_ms=float(errors_ms.abs().mean()),
        bias_ms=float(errors_ms.mean()),
        hits=hits,
        misses=misses,
        false_detections=false,
        events=events,
    )


def _pairs(found: list[np.ndarray], true: list[np.ndarray], tolerance_ms: float) -> list[np.ndarray]:
    """Each event's channel, true time and found time, NaN where it has no partner."""
    found_ms, true_ms = (np.concatenate([np.empty(0), *trains]) for trains in (found, true))
    found_rows, true_rows = (
        np.repeat(np.arange(len(trains)), np.array([*map(len, trains)], int)) for trains in (found, true)
    )
    # Laid end to end, all channels are matched at once.
    stride_ms = np.ptp(np.concatenate([[0], found_ms, true_ms])) + 2 * tolerance_ms + 1
    found_places, true_places = match(found_ms + stride_ms * found_rows, true_ms + stride_ms * true_rows, tolerance_ms)
    partners_ms = np.full(len(true_ms), np.nan)
    partners_ms[true_places] = found_ms[found_places]
    extra_ms = np.delete(found_ms, found_places)
    rows = np.r_[true_rows, np.delete(found_rows, found_places)]
    columns = rows, np.r_[true_ms, np.full(len(extra_ms), np.nan)], np.r_[partners_ms, extra_ms]
    order = np.argsort(rows, kind="stable")
    return [column[order] for column in columns]


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else float("nan")
