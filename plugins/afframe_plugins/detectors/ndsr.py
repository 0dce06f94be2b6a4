"""Activation times by recomposition from selected negative deflections."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.ndimage import gaussian_filter1d

import afframe
from afframe.signal import peak_times_ms
from afframe_plugins.detectors._activity import Refused, detect_each, typical_peak
from afframe_plugins.detectors._downstrokes import Downstrokes
from afframe_plugins.detectors._phase import inversions_ms, period_of, recomposed

SMOOTHING_MS = 1


class Ndsr(afframe.Detector):
    """Recomposes the signal from its atrial downstrokes alone, and marks the steepest near each phase inversion.

    Valinoti et al., "Improved detection of activation timings in endoatrial electrograms through a modified sinusoidal
    recomposition method".

    Where we had to choose, since the paper gives no values:
    - A downstroke's slope and amplitude are judged against those of the channel's typical beat.
    - Its duration is the time in which it makes the middle 90 % of its fall.
    - The wavelets' period is the cycle of the selected downstrokes, and the window is a share of that period.
    """

    name = "ndsr"
    accepts = ("unipolar", "virtual")

    min_slope_share: float = Field(0.35, ge=0, le=1, description="Least slope, as a share of the typical beat's.")
    min_amplitude_share: float = Field(0.2, ge=0, le=1, description="Least fall, as a share of the typical beat's.")
    min_duration_ms: float = Field(2, ge=0, le=100, description="Shortest downstroke.")
    max_duration_ms: float = Field(80, gt=0, le=1000, description="Longest downstroke.")
    period_ms: float | None = Field(None, ge=20, le=5000, description="The wavelets' period; default: the cycle.")
    window_share: float = Field(0.6, gt=0, le=1, description="Window about each inversion, as a share of the period.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_duration_ms >= self.max_duration_ms:
            raise ValueError("min_duration_ms must be below max_duration_ms")
        return self

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        return detect_each(recording, self._times_ms)

    def phase(self, signal: np.ndarray, fs: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """The recomposed signal and its phase."""
        weights = self._selected_slopes(signal, fs)
        return recomposed(weights, self.period_ms or period_of(weights, fs), fs)

    def _times_ms(self, signal: np.ndarray, fs: float, kind: str) -> np.ndarray:
        weights = self._selected_slopes(signal, fs)
        period_ms = self.period_ms or period_of(weights, fs)
        inversions = inversions_ms(*recomposed(weights, period_ms, fs), fs) * fs / 1000
        return _steepest_near(weights, inversions, self.window_share * period_ms * fs / 2000, fs)

    def _selected_slopes(self, signal: np.ndarray, fs: float) -> np.ndarray:
        """The negative slope within the downstrokes that meet all three conditions, and 0 elsewhere."""
        smooth = gaussian_filter1d(signal, SMOOTHING_MS * fs / 1000, mode="nearest")
        strokes = Downstrokes.of(smooth, fs)
        chosen = (strokes.durations_ms >= self.min_duration_ms) & (strokes.durations_ms <= self.max_duration_ms)
        for sizes, share in (
            (strokes.slopes_mv_ms, self.min_slope_share),
            (strokes.amplitudes_mv, self.min_amplitude_share),
        ):
            in_time = np.zeros(len(signal))
            in_time[strokes.steepest[chosen]] = sizes[chosen]
            chosen &= sizes >= share * typical_peak(in_time, fs)
        if not chosen.any():
            raise Refused(f"no downstroke lasts from {self.min_duration_ms:g} to {self.max_duration_ms:g} ms")
        steps = np.zeros(len(signal) + 1)
        steps[strokes.starts[chosen]] += 1
        steps[strokes.ends[chosen] + 1] -= 1
        return np.maximum(-np.gradient(smooth), 0) * steps.cumsum()[:-1]


def _steepest_near(slopes: np.ndarray, inversions: np.ndarray, reach: float, fs: float) -> np.ndarray:
    offsets = np.arange(-int(reach) - 1, int(reach) + 2)
    windows = np.clip(np.rint(inversions).astype(int)[:, None] + offsets, 0, len(slopes) - 1)
    peaks = np.unique(windows[np.arange(len(windows)), slopes[windows].argmax(axis=1)])
    padded = np.r_[np.inf, slopes, np.inf]
    # A highest value at a window's edge belongs to a downstroke outside it.
    summit = (slopes[peaks] > 0) & (slopes[peaks] >= np.maximum(padded[peaks], padded[peaks + 2]))
    return peak_times_ms(slopes, peaks[summit], fs)
