"""Which deflections are an electrode's own: those that its neighbours see not at once, but soon before or after."""

from collections.abc import Iterator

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
BINS_PER_CROSSING, FINEST_BIN_MS = 4, 1.0
# A wave that reaches all electrodes at once has no local part. Its own size then decides, and not the noise.
LEAST_LOCAL_SHARE = 0.2
# Deflections within this share of a cycle compete for one beat.
RIVAL_REACH = 0.7
# What a deflection gains where all neighbours favour the same moment.
AGREEMENT_GAIN = 7.0


def local_salience(
    recording: afframe.Recording, candidates: list[Candidates], downstroke_ms: float, cycle_ms: float
) -> list[np.ndarray]:
    """How local each deflection is, and how well the neighbours agree; amplitude × slope if the array is not dense."""
    neighbours = recording.neighbours()
    if not 0 < (pitch_mm := _pitch_mm(recording, neighbours)) <= WIDEST_PITCH_MM:
        return [found.salience for found in candidates]
    crossing_ms = CROSSING_MS_MM * pitch_mm
    salience = _local_slopes(recording, neighbours, candidates, downstroke_ms, crossing_ms)
    agreement = _agreement(candidates, salience, neighbours, crossing_ms, cycle_ms)
    return [values * AGREEMENT_GAIN**share for values, share in zip(salience, agreement, strict=True)]


def _local_slopes(
    recording: afframe.Recording,
    neighbours: list[np.ndarray],
    candidates: list[Candidates],
    downstroke_ms: float,
    crossing_ms: float,
) -> list[np.ndarray]:
    """The local slope, times the share of the amplitude that is local.

    An artefact on one electrode is local too, so a deflection counts as no steeper than the neighbours' median.
    """
    fs, salience = recording.fs, [found.salience for found in candidates]
    template = slope_template(downstroke_ms, fs).astype(np.float32)
    search, crossing = (round(ms * fs / 1000) for ms in (SEARCH_MS, crossing_ms))
    step = max(1, crossing // BINS_PER_CROSSING)
    starts = np.arange(0, recording.signals.shape[1], step)
    steepest = np.zeros((len(candidates), len(starts)), dtype=np.float32)
    gains, own = recording.signals.std(axis=1), {}
    for row, (local, found) in enumerate(zip(_sharpened(recording, neighbours), candidates, strict=True)):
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
            share * amplitude / found.amplitude_mv, LEAST_LOCAL_SHARE
        )
    return salience


def _sharpened(recording: afframe.Recording, neighbours: list[np.ndarray]) -> Iterator[np.ndarray | None]:
    """Less the neighbours' mean, twice: once leaves much of a wave that runs just below the surface."""
    once, known = np.zeros(recording.signals.shape, dtype=np.float32), np.zeros(len(neighbours), dtype=bool)
    for row, local in enumerate(local_signals(recording)):
        if local is not None:
            once[row], known[row] = local, True
    for row, rows in enumerate(neighbours):
        yield once[row] - once[rows].sum(axis=0) / len(rows) if known[row] else None


def _agreement(
    candidates: list[Candidates],
    salience: list[np.ndarray],
    neighbours: list[np.ndarray],
    crossing_ms: float,
    cycle_ms: float,
) -> list[np.ndarray]:
    """For each deflection, the share of neighbours whose best deflection of that beat is within a crossing of it."""
    bin_ms = max(crossing_ms / BINS_PER_CROSSING, FINEST_BIN_MS)
    places = [(found.time_ms / bin_ms).astype(int) for found in candidates]
    favoured = np.zeros((len(places), max(at[-1] for at in places) + 1), dtype=bool)
    for row, (at, values) in enumerate(zip(places, salience, strict=True)):
        rivals = np.zeros(favoured.shape[1])
        np.maximum.at(rivals, at, values)
        best = maximum_filter1d(rivals, 2 * round(RIVAL_REACH * cycle_ms / bin_ms) + 1)[at] == values
        around = at[best, None] + np.arange(-BINS_PER_CROSSING, BINS_PER_CROSSING + 1)
        favoured[row].put(around, True, mode="clip")
    return [
        favoured[rows[:, None], at].sum(axis=0) / max(len(rows), 1) for rows, at in zip(neighbours, places, strict=True)
    ]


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
