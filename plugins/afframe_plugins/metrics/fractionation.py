"""Complex fractionated electrograms."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.signal import find_peaks

import afframe
from afframe.signal import band_pass
from afframe_plugins.detectors._activity import NOISE_ONLY, is_noise
from afframe_plugins.detectors._downstrokes import Downstrokes

HIGHEST_HZ = 300
NOISE_FROM_HZ = 30
NOISE_MULTIPLE = 8
FEWEST_DOWNSTROKES = 3
GAUSSIAN_QUARTILE = 0.3186  # a quarter of a standard normal variable's values lie within this of 0


class Fractionation(afframe.Metric):
    """CFE-mean: the mean interval between sharp downstrokes. A site is fractionated if it is 120 ms or less.

    A downstroke must also exceed eight times the channel's noise, or noise would pass for the most fractionated of all.
    """

    name = "fractionation"
    units: ClassVar = {"cfe_mean_ms": "ms", "cfe_sd_ms": "ms", "fractionated": "", "fractionated_share": ""}

    min_amplitude_mv: float = Field(0.05, gt=0, le=10, description="Smallest downstroke, peak to peak.")
    max_duration_ms: float = Field(10, gt=0, le=100, description="Longest downstroke; slower ones are far field.")
    refractory_ms: float = Field(30, gt=0, le=500, description="Shortest interval between two downstrokes.")
    max_interval_ms: float = Field(120, gt=0, le=1000, description="Longest CFE-mean of a fractionated site.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        lowest_hz = max(2000 / self.max_duration_ms, 3 * NOISE_FROM_HZ)
        if recording.fs < lowest_hz:
            raise afframe.AfframeError(
                f"downstrokes of {self.max_duration_ms:g} ms need a sampling rate of {lowest_hz:g} Hz or more, and the "
                f"recording has {recording.fs:g} Hz."
            )
        signals = band_pass(recording.signals, recording.fs, None, HIGHEST_HZ)
        spread = np.quantile(np.abs(band_pass(signals, recording.fs, NOISE_FROM_HZ, None)), 0.25, axis=1)
        floors_mv = np.maximum(self.min_amplitude_mv, NOISE_MULTIPLE * spread / GAUSSIAN_QUARTILE)
        rows = [self._row(signal, floor_mv, recording.fs) for signal, floor_mv in zip(signals, floors_mv, strict=True)]
        table = pd.DataFrame(rows, index=recording.channels, columns=["cfe_mean_ms", "cfe_sd_ms", "reason"])
        known_ms = table["cfe_mean_ms"].dropna()
        table["fractionated"] = known_ms <= self.max_interval_ms
        summary = {"cfe_mean_ms": known_ms.median(), "fractionated_share": (known_ms <= self.max_interval_ms).mean()}
        return afframe.Result(table, summary, reasons=dict.fromkeys(summary, "no channel has enough sharp downstrokes"))

    def _row(self, signal: np.ndarray, floor_mv: float, fs: float) -> tuple[float, float, str]:
        strokes = Downstrokes.of(signal, fs)
        sharp = (strokes.amplitudes_mv >= floor_mv) & (strokes.durations_ms <= self.max_duration_ms)
        slopes = np.zeros(len(signal))
        slopes[strokes.steepest[sharp]] = strokes.slopes_mv_ms[sharp]
        times_ms = find_peaks(slopes, distance=max(1, self.refractory_ms * fs / 1000))[0] * 1000 / fs
        if len(times_ms) < FEWEST_DOWNSTROKES:
            what = f"downstrokes of {floor_mv:.2g} mV within {self.max_duration_ms:g} ms"
            return np.nan, np.nan, f"{len(times_ms)} {what}; CFE-mean needs {FEWEST_DOWNSTROKES}"
        intervals_ms = np.diff(times_ms)
        # Continuous fractionation has no bursts either, so only sparse downstrokes can be put down to noise.
        if intervals_ms.mean() > self.max_interval_ms and is_noise(signal, fs):
            return np.nan, np.nan, NOISE_ONLY
        return intervals_ms.mean(), intervals_ms.std(ddof=1), ""
