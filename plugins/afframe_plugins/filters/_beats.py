"""What the filters that subtract a ventricular template share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import afframe
from afframe.signal import r_waves

FEWEST_BEATS = 3
ATRIAL_KINDS = ("unipolar", "bipolar", "virtual", "body")


@dataclass(frozen=True)
class BeatWindows:
    """Sample numbers round each R wave, (beats, samples); `inside` is False beyond the recording or the next window."""

    samples: np.ndarray
    inside: np.ndarray

    @classmethod
    def round(cls, r_ms: np.ndarray, before_ms: float, after_ms: float, recording: afframe.Recording) -> "BeatWindows":
        per_ms, length = recording.fs / 1000, recording.signals.shape[1]
        offsets = np.arange(-round(before_ms * per_ms), round(after_ms * per_ms) + 1)
        samples = np.rint(r_ms * per_ms).astype(int)[:, None] + offsets
        ends = np.minimum(np.r_[samples[1:, 0], length], length)
        return cls(np.clip(samples, 0, length - 1), (samples >= 0) & (samples < ends[:, None]))


def cancel_ventricles(
    recording: afframe.Recording,
    before_ms: float,
    after_ms: float,
    template_of: Callable[[np.ndarray, BeatWindows], np.ndarray],
) -> afframe.Recording:
    """Subtract `template_of(beats, windows)` from every atrial channel, or say in a note why not."""
    found = r_waves(recording)
    count = len(found.times_ms)
    if count < FEWEST_BEATS:
        why = found.reason or f"a template needs {FEWEST_BEATS} beats, and there are {count}"
        return recording.replace(notes=(*recording.notes, f"No ventricular far field was subtracted: {why}."))
    windows = BeatWindows.round(found.times_ms, before_ms, after_ms, recording)
    signals = recording.signals.copy()
    for signal, kind in zip(signals, recording.kinds, strict=True):
        if kind in ATRIAL_KINDS:
            beats = signal[windows.samples]
            beats = beats - beats[:, :1]
            template = _ending_at_zero(np.broadcast_to(template_of(beats, windows), beats.shape), windows.inside)
            signal[windows.samples[windows.inside]] -= template[windows.inside]
    return recording.replace(signals=signals, notes=(*recording.notes, f"{count} ventricular beats were subtracted."))


def _ending_at_zero(templates: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Take off the line between each window's ends: a step there would pass for a deflection."""
    last = inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    first, end = templates[:, :1], templates[np.arange(len(last)), last][:, None]
    return templates - first - (end - first) * np.arange(inside.shape[1]) / np.maximum(last, 1)[:, None]
