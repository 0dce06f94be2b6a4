"""Which deflections are an electrode's own: those that its neighbours see not at once, but soon before or after."""

import numpy as np
from scipy.ndimage import maximum_filter1d

import afframe
from afframe_plugins._locality import local_signals
from afframe_plugins._noise import quantile
from afframe_plugins.detectors._probabilistic.templates import Candidates, fall, slope_template

WIDEST_PITCH_MM = 4.5
# A far field shifts a match by a few ms from the local downstroke that rides on it.
SEARCH_MS = 4.0
# The longest that a wave takes from one electrode to the next.
CROSSING_MS_MM = 5.0
# A wave that reaches all electrodes at once has no local part. Its own size then decides, and not the noise.
LEAST_LOCAL_SHARE = 0.2


def local_salience(
    recording: afframe.Recording, candidates: list[Candidates], downstroke_ms: float
) -> list[np.ndarray]:
    """Amplitude × slope, less the neighbours' mean; as recorded where the array is not dense.

    An artefact on one electrode is local too, so a deflection counts as no steeper than the neighbours' median.
    """
    fs, neighbours = recording.fs, recording.neighbours()
    salience = [found.salience for found in candidates]
    if not 0 < (pitch_mm := _pitch_mm(recording, neighbours)) <= WIDEST_PITCH_MM:
        return salience
    template = slope_template(downstroke_ms, fs).astype(recording.signals.dtype)
    search, crossing = (round(ms * fs / 1000) for ms in (SEARCH_MS, CROSSING_MS_MM * pitch_mm))
    step = max(1, crossing // 4)
    starts = np.arange(0, recording.signals.shape[1], step)
    steepest = np.zeros((len(candidates), len(starts)), dtype=np.float32)
    gains, own = recording.signals.std(axis=1), {}
    for row, (local, found) in enumerate(zip(local_signals(recording), candidates, strict=True)):
        if local is not None:
            slope, at = np.correlate(local, template, "same"), np.rint(found.time_ms * fs / 1000).astype(int)
            steepest[row] = np.maximum.reduceat(slope, starts) / gains[row]
            near = slope.take(at + np.arange(-search, search + 1)[:, None], mode="clip")
            own[row] = at // step, np.maximum(near.max(axis=0), 1e-20), fall(local, at, found.duration_ms, fs)
    steepest = maximum_filter1d(steepest, 2 * (crossing // step) + 1)
    for row, (places, slope, amplitude) in own.items():
        around = steepest[neighbours[row], np.minimum(places, len(starts) - 1)[:, None]]
        share, found = np.clip(quantile(around, 0.5) * gains[row] / slope, 0, 1), candidates[row]
        salience[row] = np.maximum(share * slope, LEAST_LOCAL_SHARE * found.slope_mv_ms) * np.maximum(
            share * amplitude, LEAST_LOCAL_SHARE * found.amplitude_mv
        )
    return salience


def _pitch_mm(recording: afframe.Recording, neighbours: list[np.ndarray]) -> float:
    """The usual distance to the nearest neighbour; NaN if it is unknown, or if they were not recorded together."""
    if not recording.simultaneous:
        return np.nan
    if recording.layout and recording.layout.pitch_mm:
        return max(recording.layout.pitch_mm)
    if (points := recording.positions) is None:
        return np.nan
    nearest_mm = np.array(
        [np.linalg.norm(points[rows] - points[row], axis=1).min(initial=np.inf) for row, rows in enumerate(neighbours)]
    )
    known_mm = nearest_mm[np.isfinite(nearest_mm)]
    return float(np.median(known_mm)) if len(known_mm) else np.nan
