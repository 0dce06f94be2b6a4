"""What the filters that subtract a ventricular template share."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

import afframe
from afframe.signal import r_waves

FEWEST_BEATS = 3
ATRIAL_KINDS = ("unipolar", "bipolar", "virtual", "body")
LONGEST_LOCKED_CYCLE_MS = 500
CYCLE_JITTER_MS = 10
SHARP_HZ, LONE_SHARE = 55, 0.35
BLOCK_SAMPLES = 200_000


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

    def cut(self, signals: np.ndarray, shift: np.ndarray | int = 0) -> np.ndarray:
        """(channels, beats, samples); `shift` may be (channels, beats, 1)."""
        places = np.clip(self.samples + shift, 0, signals.shape[1] - 1)
        return signals[np.arange(len(signals))[:, None, None], places]


class TemplateSubtraction(afframe.Filter):
    """Subtracts a template at every R wave from every atrial channel, or says in a note why not."""

    before_ms: float = Field(50, ge=10, le=300, description="Start of the window before the R wave.")
    after_ms: float = Field(50, ge=10, le=800, description="End of the window after the R wave.")
    keep_locked_waves: bool = Field(
        True, description="Keep local waves that fall in every window, as in 2:1 flutter or a 1:1 tachycardia."
    )

    @abstractmethod
    def _average(self, values: np.ndarray) -> np.ndarray:
        """For each beat of `values`, (..., beats, samples), the mean of the beats that make its template."""

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        found = r_waves(recording)
        count = len(found.times_ms)
        if count < FEWEST_BEATS:
            why = found.reason or f"a template needs {FEWEST_BEATS} beats, and there are {count}"
            return recording.replace(notes=(*recording.notes, f"No ventricular far field was subtracted: {why}."))
        windows = BeatWindows.round(found.times_ms, self.before_ms, self.after_ms, recording)
        signals = recording.signals.copy()
        atrial = np.flatnonzero(np.isin(recording.kinds, ATRIAL_KINDS))
        step = max(1, BLOCK_SAMPLES // signals.shape[1])
        spared: list[int] = []
        for rows in (atrial[start : start + step] for start in range(0, len(atrial), step)):
            templates = self._templates(signals[rows].astype(float), windows, recording.fs)
            local = _is_the_only_beat(signals[rows], templates, windows, recording.fs) & self.keep_locked_waves
            templates[local] = 0
            spared += rows[local].tolist()
            signals[rows[:, None], windows.samples[windows.inside]] -= templates[:, windows.inside]
        note = f"The far field of {count} ventricular beats was subtracted."
        if spared:
            names = ", ".join(recording.channels[row] for row in spared[:12]) + ", ..." * (len(spared) > 12)
            note += f" Not from {names}, whose only sharp deflection falls in the QRS and is local."
        return recording.replace(signals=signals, notes=(*recording.notes, note))

    def _templates(self, signals: np.ndarray, windows: BeatWindows, fs: float) -> np.ndarray:
        """Slopes are averaged, not values, so that a window cut short leaves no step in the others' templates."""
        slopes = np.diff(signals, prepend=signals[:, :1])
        beats = windows.cut(slopes)
        if self.keep_locked_waves:
            beats -= _locked_atrial_waves(slopes, beats, windows, fs)
        mean = self._average(beats * windows.inside) / np.maximum(self._average(windows.inside * 1.0), 1e-9)
        return _ending_at_zero(mean.cumsum(axis=-1), windows.inside)


def _is_the_only_beat(signals: np.ndarray, templates: np.ndarray, windows: BeatWindows, fs: float) -> np.ndarray:
    """(channels,) True where the template is too sharp for a far field, and nothing like it lies between windows."""
    slope = np.diff(templates[:, len(windows.samples) // 2])
    bend, size = np.linalg.norm(np.diff(slope), axis=1), np.linalg.norm(slope, axis=1)
    between = np.abs(np.diff(signals, prepend=signals[:, :1]))
    between[:, windows.samples[windows.inside]] = 0
    steepest = np.median(np.maximum.reduceat(between, windows.samples[:, 0].clip(0), axis=1), axis=1)
    return (bend > 2 * np.pi * SHARP_HZ / fs * size) & (steepest < LONE_SHARE * np.abs(slope).max(axis=1))


def _locked_atrial_waves(slopes: np.ndarray, beats: np.ndarray, windows: BeatWindows, fs: float) -> np.ndarray | float:
    """What a regular atrial rhythm puts in each window: the mean of one cycle before and one after, or else 0.

    The cycle must be longer than a window and shorter than the ventricles' by as much, so that both are clear of QRS.
    It counts where those two are alike, and taking them away leaves less in the window.
    """
    width, starts = windows.samples.shape[1], windows.samples[:, 0]
    longest = int(min(np.median(np.diff(starts)) - width, LONGEST_LOCKED_CYCLE_MS * fs / 1000))
    if longest <= width:
        return 0.0
    back, forward = _cycles_to_neighbours(slopes, windows, longest, fs)
    has_before, has_after = windows.samples >= back, windows.samples + forward < slopes.shape[1]
    before, after = windows.cut(slopes, -back) * has_before, windows.cut(slopes, forward) * has_after
    atrial = (before + after) / (1 + (has_before & has_after))
    regular = _total(before * after) > 0.25 * _total((before**2 + after**2) * (has_before & has_after))
    return atrial * (regular & (_total((beats - atrial) ** 2) < 0.9 * _total(beats**2)))


def _cycles_to_neighbours(slopes: np.ndarray, windows: BeatWindows, longest: int, fs: float) -> list[np.ndarray]:
    """The shifts back and forward, (channels, beats, 1), at which each window's sharp content recurs.

    A channel has one cycle, from which each beat may stray a little.
    """
    width, stray = windows.samples.shape[1], round(CYCLE_JITTER_MS * fs / 1000)
    sharp = slopes - uniform_filter1d(slopes, 2 * stray + 1)
    around = sharp.take(windows.samples[:, :1] + np.arange(-longest, longest + width), axis=1, mode="clip")
    size = fft.next_fast_len(around.shape[-1], real=True)
    around = around.astype(np.float32)
    match = fft.irfft(fft.rfft(around, size) * fft.rfft(around[..., longest : longest + width], size).conj(), size)
    sides = match[..., longest::-1][..., width:], match[..., longest + width : 2 * longest + 1]
    best = np.minimum(*(maximum_filter1d(side, stray + 1).sum(axis=1) for side in sides)).argmax(axis=1)
    near = np.clip(best[:, None, None] + np.arange(-stray, stray + 1), 0, longest - width)
    chosen = (np.take_along_axis(side, near, axis=2).argmax(axis=2, keepdims=True) for side in sides)
    return [width + np.take_along_axis(near, place, axis=2) for place in chosen]


def _total(values: np.ndarray) -> np.ndarray:
    return values.sum(axis=(1, 2), keepdims=True)


def _ending_at_zero(templates: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """Take off the line between each window's ends: a step there would pass for a deflection."""
    last = inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    first, end = templates[..., :1], templates[:, np.arange(len(last)), last, None]
    return templates - first - (end - first) * (np.arange(inside.shape[1]) / np.maximum(last, 1)[:, None])
