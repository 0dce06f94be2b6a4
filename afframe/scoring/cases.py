"""Scores one analysis of one recording against its case's truth."""

from collections.abc import Mapping
from statistics import fmean, median
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from afframe.model import Activations, Analysis, Anatomy, Recording, Result, Truth
from afframe.scoring.matching import Score, score

COVERAGE_REACH_MM = 10.0
# A reported driver farther than this from the true one is false.
DRIVER_REACH_MM = 15.0
FEWEST_INTERVALS = 2


def score_activations(
    found: Activations, reference: Activations, duration_ms: float, tolerance_ms: float, margin_ms: float
) -> Score:
    """The same channels and span for every detector: a channel that it refuses counts as all missed."""
    scored = {channel: found.get(channel, ()) for channel in reference}
    return score(scored, reference, tolerance_ms, span_ms=(margin_ms, duration_ms - margin_ms))


def detection_scores(matched: Score, found: Activations, reference: Activations) -> dict[str, float]:
    # Finding nothing must count against a detector, and NaN would drop out of a mean.
    silent = matched.misses > 0 and matched.hits + matched.false_detections == 0
    return {
        "sensitivity": matched.sensitivity,
        "ppv": 0.0 if silent else matched.ppv,
        "f1": matched.f1,
        "timing_error_ms": matched.timing_error_ms,
    } | _cycle_length_errors(found, reference)


def _cycle_length_errors(found: Activations, reference: Activations) -> dict[str, float]:
    """Means over channels. A missed beat hardly moves the median interval, but it does move the mean."""
    pairs = [
        (np.diff(found[channel]).tolist(), np.diff(true_ms).tolist())
        for channel, true_ms in reference.items()
        if min(len(true_ms), len(found.get(channel, ()))) > FEWEST_INTERVALS
    ]
    errors = [(abs(median(own) - median(true)), 100 * abs(fmean(own) / fmean(true) - 1)) for own, true in pairs]
    median_ms, mean_percent = np.mean(errors, axis=0).tolist() if errors else (np.nan, np.nan)
    return {"cycle_length_error_ms": median_ms, "mean_cycle_error_percent": mean_percent}


def driver_scores(analysis: Analysis, truth: Truth) -> dict[str, float]:
    """Each estimate comes from the last metric that gives one."""
    results = list(analysis.results.values())[::-1]
    scores: dict[str, float] = {}
    if (frequency_hz := _estimate(results, "driver_frequency_hz")) is not None:
        scores["driver_frequency_error_hz"] = abs(frequency_hz - truth.driver_frequency_hz)
    if (chamber := _estimate(results, "driver_chamber")) is not None and truth.driver_chamber is not None:
        scores["chamber_correct"] = float(chamber == truth.driver_chamber)
    if (mechanism := _estimate(results, "mechanism")) is not None:
        scores["mechanism_correct"] = float(mechanism == truth.mechanism)
    drivers = next((result.tables["drivers"] for result in results if "drivers" in result.tables), None)
    if drivers is not None:
        positions_mm = drivers.reindex(columns=["x_mm", "y_mm", "z_mm"]).to_numpy(dtype=float)
        scores |= _position_scores(positions_mm, truth.driver_position_mm)
    return scores


def _estimate(results: list[Result], key: str) -> Any:
    return next((result.summary[key] for result in results if key in result.summary), None)


def _position_scores(positions_mm: np.ndarray, true_mm: tuple[float, float, float] | None) -> dict[str, float]:
    if true_mm is None:
        return {"false_drivers": len(positions_mm)}
    distances_mm = np.linalg.norm(positions_mm - true_mm, axis=1)
    near = distances_mm <= DRIVER_REACH_MM
    return {
        "driver_distance_mm": distances_mm[0] if len(distances_mm) else np.nan,
        "driver_found": float(near[:1].any()),
        "false_drivers": int((~near).sum()),
    }


def coverage(anatomy: Anatomy, recording: Recording, nodes: Mapping[str, Any]) -> float:
    """The share of the endocardium near a good electrode; NaN for a device that looks at no one place."""
    if not nodes:
        return np.nan
    good = [row for row, name in enumerate(recording.channels) if name in nodes and name not in recording.bad]
    if not good:
        return 0.0
    if recording.positions is None:
        positions_mm = np.array([anatomy.points[np.ravel(nodes[recording.channels[row]])[0]] for row in good])
    else:
        positions_mm = recording.positions[good]
    corners = anatomy.points[np.vstack(list(anatomy.endocardium.values()))]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    distances_mm = KDTree(positions_mm).query(corners.mean(axis=1), distance_upper_bound=COVERAGE_REACH_MM)[0]
    return float(areas[np.isfinite(distances_mm)].sum() / areas.sum())
