"""What the filters that subtract a ventricular template share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy.signal import fftconvolve

import afframe
from afframe.signal import r_waves

FEWEST_BEATS = 3
ATRIAL_KINDS = ("unipolar", "bipolar", "virtual", "body")
LONGEST_LOCKED_CYCLE_MS = 500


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
        return cls(samples, (samples >= 0) & (samples < ends[:, None]))

    def cut(self, signal: np.ndarray, shift: int = 0) -> np.ndarray:
        return signal.take(self.samples + shift, mode="clip")


class TemplateSubtraction(afframe.Filter):
    """Subtracts a template at every R wave from every atrial channel, or says in a note why not."""

    before_ms: float = Field(50, ge=10, le=300, description="Start of the window before the R wave.")
    after_ms: float = Field(50, ge=10, le=800, description="End of the window after the R wave.")
    keep_locked_waves: bool = Field(
        True, description="Keep atrial waves that fall in every window, as in 2:1 flutter, out of the template."
    )

    @abstractmethod
    def _average(self, values: np.ndarray) -> np.ndarray:
        """For each beat, the mean of the rows of `values` that make its template."""

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        found = r_waves(recording)
        count = len(found.times_ms)
        if count < FEWEST_BEATS:
            why = found.reason or f"a template needs {FEWEST_BEATS} beats, and there are {count}"
            return recording.replace(notes=(*recording.notes, f"No ventricular far field was subtracted: {why}."))
        windows = BeatWindows.round(found.times_ms, self.before_ms, self.after_ms, recording)
        signals = recording.signals.copy()
        for signal, kind in zip(signals, recording.kinds, strict=True):
            if kind in ATRIAL_KINDS:
                templates = self._templates(signal, windows, recording.fs)
                signal[windows.samples[windows.inside]] -= templates[windows.inside]
        note = f"The far field of {count} ventricular beats was subtracted."
        return recording.replace(signals=signals, notes=(*recording.notes, note))

    def _templates(self, signal: np.ndarray, windows: BeatWindows, fs: float) -> np.ndarray:
        """Slopes are averaged, not values, so that a window cut short leaves no step in the others' templates."""
        slope = np.diff(signal.astype(float), prepend=signal[0])
        beats = windows.cut(slope)
        if self.keep_locked_waves:
            beats = beats - _locked_atrial_waves(slope, windows, fs)
        mean = self._average(beats * windows.inside) / np.maximum(self._average(windows.inside * 1.0), 1e-9)
        return _ending_at_zero(mean.cumsum(axis=1), windows.inside)


def _locked_atrial_waves(slope: np.ndarray, windows: BeatWindows, fs: float) -> np.ndarray | float:
    """What a regular atrial rhythm puts in each window: the mean of one cycle before and one after, or else 0.

    The cycle must be longer than a window and shorter than the ventricles' by as much, so that both are clear of QRS.
    """
    width, starts = windows.samples.shape[1], windows.samples[:, 0]
    longest = int(min(np.median(np.diff(starts)) - width, LONGEST_LOCKED_CYCLE_MS * fs / 1000))
    if longest <= width:
        return 0.0
    some = starts[:: len(starts) // 30 + 1, None]
    around = np.pad(slope, 1).take(some + 1 + np.arange(-longest, longest + width), mode="clip")
    match = fftconvolve(around, around[:, longest : longest + width][:, ::-1], "valid", axes=1).sum(axis=0)
    cycle = width + int(np.argmax(np.minimum(match[longest:], match[longest::-1])[width:]))
    beats, before, after = (windows.cut(slope, shift) for shift in (0, -cycle, cycle))
    has_before, has_after = windows.samples - cycle >= 0, windows.samples + cycle < len(slope)
    both = has_before & has_after
    atrial = (before * has_before + after * has_after) / np.maximum(has_before * 1 + has_after, 1)
    regular = (before * after)[both].sum() > 0.25 * (before**2 + after**2)[both].sum()
    return atrial if regular and ((beats - atrial) ** 2).sum() < 0.9 * (beats**2).sum() else 0.0


def _ending_at_zero(templates: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Take off the line between each window's ends: a step there would pass for a deflection."""
    last = inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    first, end = templates[:, :1], templates[np.arange(len(last)), last][:, None]
    return templates - first - (end - first) * np.arange(inside.shape[1]) / np.maximum(last, 1)[:, None]
