"""Activation times as Ravelli and Masè set them."""

from functools import partial
from operator import mul
from statistics import median
from typing import Self

import numpy as np
from pydantic import Field, model_validator
from scipy.ndimage import gaussian_filter1d, percentile_filter
from scipy.signal import find_peaks

import afframe
from afframe_plugins.detectors._activity import (
    NOISE_ONLY,
    Refused,
    background,
    detect_each,
    envelope,
    is_smooth,
    sharp_part,
    stands_out,
    typical_peak,
)

WEIGHT_PER_AGE = 0.75
LARGEST_RISE = 3
NOISE_CEILING = 2
SLOPE_SMOOTHING_MS = 4


class Barycenter(afframe.Detector):
    """Finds waves by an adaptive threshold on the 40 to 250 Hz envelope, and times each by its barycenter.

    Ravelli and Masè, "A time-domain approach for the identification of atrial fibrillation drivers".

    Where we had to choose:
    - The threshold is half the weighted mean of the last ten peaks; the mean itself would miss half the waves.
      Weights fall by a quarter with each step of age, and no peak counts for more than three times the mean.
    - Once a wave is overdue the threshold halves with every cycle, but it does not decay into the noise.
    - Of two peaks within the blanking period, the higher is the wave.
    - Filter orders and the window are in ms, and the filters' delay is removed.
    - The barycenter is taken over a window centred on itself. On unipolar and virtual channels it is that of the
      band-passed signal, since their slow waves are not local. Where such a channel is smooth, with little in
      the band, the square of its negative slope takes the band-passed signal's place.
    - The paper's marks were checked by eye. In place of that, a channel is refused unless its waves stand out twice
      as far as those found in steady noise with the same spectrum.
    """

    name = "barycenter"

    blanking_ms: float = Field(55, gt=0, le=2000, description="Shortest interval between two activations.")
    threshold: float = Field(0.5, gt=0, le=1, description="Share of the recent peaks' weighted mean to exceed.")
    peaks: int = Field(10, ge=1, le=100, description="Number of recent peaks in that mean.")
    window_ms: float = Field(90, ge=10, le=500, description="Length of the wave whose barycenter is taken.")
    low_hz: float = Field(40, ge=1, le=1000, description="Lower edge of the band-pass filter.")
    high_hz: float = Field(250, gt=1, le=10_000, description="Its upper edge; open if above 0.45 of the sampling rate.")
    envelope_hz: float = Field(20, ge=1, le=200, description="Cutoff of the low-pass filter after rectifying.")
    filter_ms: float = Field(40, ge=4, le=400, description="Span of both filters: their order at 1 kHz.")
    min_contrast: float = Field(
        2, ge=0, le=100, description="How many times further than noise the waves must stand out; 0 refuses none."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_hz >= self.high_hz:
            raise ValueError(f"low_hz ({self.low_hz:g}) must be below high_hz ({self.high_hz:g})")
        return self

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        if recording.fs < 3 * self.low_hz:
            raise afframe.AfframeError(
                f"a band from {self.low_hz:g} Hz needs a sampling rate of {3 * self.low_hz:g} Hz or more, and the "
                f"recording has {recording.fs:g} Hz. Lower `low_hz`."
            )
        return detect_each(recording, self._times_ms, screen=False)

    def _times_ms(self, signal: np.ndarray, fs: float, kind: str) -> np.ndarray:
        sharp = self._band_passed(signal, fs)
        waves, contrast = self._find_waves(sharp, fs)
        clear = stands_out(signal, partial(self._contrast, fs=fs), self.min_contrast, contrast)
        shape = signal if kind == "bipolar" else sharp
        if (kind == "virtual" or (kind == "unipolar" and not clear)) and is_smooth(signal, fs):
            shape = np.maximum(-np.gradient(gaussian_filter1d(signal, SLOPE_SMOOTHING_MS * fs / 1000)), 0) ** 2
            waves, _ = self._find_waves(shape, fs)
        elif not clear:
            raise Refused(NOISE_ONLY)
        centres = _barycenters(shape, waves, round(self.window_ms * fs / 2000))
        return _spaced(np.sort(centres) * 1000 / fs, self.blanking_ms)

    def _band_passed(self, signal: np.ndarray, fs: float) -> np.ndarray:
        return sharp_part(signal, fs, self.low_hz, self.high_hz, self.filter_ms)

    def _contrast(self, signal: np.ndarray, fs: float) -> float:
        return self._find_waves(self._band_passed(signal, fs), fs)[1]

    def _find_waves(self, sharp: np.ndarray, fs: float) -> tuple[np.ndarray, float]:
        """The waves' samples, and their median height over the background."""
        amplitude = envelope(sharp, fs, self.envelope_hz, self.filter_ms)
        quiet = background(amplitude)
        waves = self._cross_threshold(amplitude, quiet, fs)
        return waves, median(amplitude[waves].tolist()) / quiet if len(waves) else 0.0

    def _cross_threshold(self, amplitude: np.ndarray, quiet: float, fs: float) -> np.ndarray:
        candidates = find_peaks(amplitude, distance=max(1, self.blanking_ms * fs / 1000))[0]
        clear = candidates[amplitude[candidates] >= self.threshold * typical_peak(amplitude, fs)]
        if not len(clear):
            return clear
        level = median(amplitude[clear].tolist())
        heights = [level] * self.peaks
        falling = WEIGHT_PER_AGE ** np.arange(self.peaks)
        weights = (falling / falling.sum()).tolist()
        waves: list[int] = []
        cycles = _expected_cycles(candidates, clear, fs)
        for sample, height, cycle in zip(candidates.tolist(), amplitude[candidates].tolist(), cycles, strict=True):
            if height < self.threshold * level:
                decay = 0.5 ** ((sample - (waves[-1] if waves else 0)) / cycle - 1)
                if height < max(self.threshold * level * decay, NOISE_CEILING * quiet):
                    continue
                heights = [earlier * max(decay, height / level) for earlier in heights]
            waves.append(sample)
            heights = [min(height, LARGEST_RISE * level), *heights[:-1]]
            level = sum(map(mul, weights, heights))
        return np.array(waves, dtype=int)


def _expected_cycles(samples: np.ndarray, clear: np.ndarray, fs: float) -> list[float]:
    """The lower quartile of the intervals between the clear waves nearby: missed waves do not lengthen it."""
    if len(clear) < 2:
        return [fs] * len(samples)
    return np.interp(samples, clear[1:], percentile_filter(np.diff(clear), 25, size=21, mode="reflect")).tolist()


def _barycenters(signal: np.ndarray, waves: np.ndarray, reach: int) -> np.ndarray:
    """The points, in samples, that halve the area of each wave's modulus about its baseline."""
    centres, rows = waves.astype(float), np.arange(len(waves))
    for _ in range(2):
        samples = np.rint(centres).astype(int)[:, None] + np.arange(-reach, reach + 1)
        windows = signal[np.clip(samples, 0, len(signal) - 1)]
        baseline = np.partition(windows, reach, axis=1)[:, reach, None]
        modulus = np.abs(windows - baseline) * ((samples >= 0) & (samples < len(signal))) + 1e-300
        area = modulus.cumsum(axis=1)
        half = area[:, -1] / 2
        middle = (area < half[:, None]).sum(axis=1)
        centres = samples[rows, middle] + 0.5 - (area[rows, middle] - half) / modulus[rows, middle]
    return np.clip(centres, 0, len(signal) - 1)


def _spaced(times_ms: np.ndarray, blanking_ms: float) -> np.ndarray:
    """Two peaks of one long wave may lead to nearly the same barycenter: keep the first."""
    kept: list[float] = []
    for time_ms in times_ms.tolist():
        if not kept or time_ms - kept[-1] >= blanking_ms:
            kept.append(time_ms)
    return np.array(kept)
