"""The textbook rule: a site activates at its electrogram's steepest downstroke."""

import numpy as np
from pydantic import Field
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

import afframe
from afframe.signal import peak_times_ms
from afframe_plugins.detectors._activity import detect_each, typical_peak


class Steepest(afframe.Detector):
    """Marks the steepest downstroke of each beat; on a bipole, whose polarity is arbitrary, the steepest slope."""

    name = "steepest"

    refractory_ms: float = Field(80, gt=0, le=2000, description="Shortest interval between two activations.")
    threshold: float = Field(0.3, gt=0, le=1, description="Least slope, as a share of the channel's typical beat's.")
    smoothing_ms: float = Field(1, gt=0, le=20, description="Standard deviation of the Gaussian that smooths first.")

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        return detect_each(recording, self._times_ms)

    def _times_ms(self, signal: np.ndarray, fs: float, kind: str) -> np.ndarray:
        fall = -np.gradient(gaussian_filter1d(signal, self.smoothing_ms * fs / 1000, mode="nearest"))
        if kind == "bipolar":
            fall = np.abs(fall)
        gap = max(1, self.refractory_ms * fs / 1000)
        peaks, _ = find_peaks(fall, height=self.threshold * typical_peak(fall, fs), distance=gap)
        return peak_times_ms(fall, peaks, fs)
