"""Tells channels with activations from those with only noise."""

from collections.abc import Callable

import numpy as np

import afframe

SHORTEST_MS = 200


def typical_peak(values: np.ndarray, fs: float) -> float:
    """The median of the highest values of blocks of 1 s or a little more: a beat's height, whatever the artefacts."""
    starts = np.linspace(0, len(values), max(1, int(len(values) / fs)), endpoint=False).astype(int)
    return float(np.median(np.maximum.reduceat(values, starts)))


def detect_each(
    recording: afframe.Recording, times_of: Callable[[np.ndarray, float, str], np.ndarray]
) -> afframe.Activations:
    """Run `times_of(signal, fs, kind)` on each channel that has something to find."""
    if recording.duration_ms < SHORTEST_MS:
        reason = f"the recording is shorter than {SHORTEST_MS} ms"
        return afframe.Activations({}, reasons=dict.fromkeys(recording.channels, reason))
    rows = zip(recording.channels, recording.signals, recording.kinds, strict=True)
    return afframe.Activations(
        {name: times_of(signal.astype(float), recording.fs, kind) for name, signal, kind in rows}
    )
