"""Power spectra of windows of a signal, and what their peaks say."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import butter, get_window, sosfiltfilt


@dataclass(frozen=True, eq=False)
class Spectra:
    """Power spectra on one frequency axis, which starts at 0 Hz.

    Attributes:
        frequencies_hz: (bins,), evenly spaced.
        power: (..., bins) in the signal's unit squared per Hz.
        starts_ms: when each window starts.
        window_ms: each window's length. The true resolution is its inverse, however close the bins.
    """

    frequencies_hz: np.ndarray
    power: np.ndarray
    starts_ms: np.ndarray
    window_ms: float

    def averaged(self) -> "Spectra":
        """Welch's estimate: the mean over the windows."""
        return Spectra(self.frequencies_hz, self.power.mean(axis=-2), self.starts_ms, self.window_ms)

    def peak_power(self, low_hz: float, high_hz: float) -> np.ndarray:
        """The power at each local maximum in the band, and 0 elsewhere. A slope at the band's edge is no peak."""
        peaks = np.zeros(self.power.shape, dtype=bool)
        inner = self.power[..., 1:-1]
        peaks[..., 1:-1] = (inner > self.power[..., :-2]) & (inner >= self.power[..., 2:])
        return self.power * (peaks & self.within(low_hz, high_hz))

    def within(self, low_hz: float, high_hz: float) -> np.ndarray:
        return (self.frequencies_hz >= low_hz) & (self.frequencies_hz <= high_hz)

    def refined_hz(self, bins: np.ndarray) -> np.ndarray:
        """The top of a parabola through the log power round one bin of each spectrum."""
        bins = np.clip(bins, 1, len(self.frequencies_hz) - 2)
        three = np.take_along_axis(self.power, bins[..., None] + np.arange(-1, 2), axis=-1).astype(float)
        left, middle, right = np.moveaxis(np.log(np.maximum(three, 1e-300)), -1, 0)
        bend = left - 2 * middle + right
        offset = np.divide(left - right, 2 * bend, out=np.zeros_like(bend), where=bend < 0)
        return (bins + np.clip(offset, -0.5, 0.5)) * self.frequencies_hz[1]

    def periodicity(self, frequency_hz: np.ndarray, low_hz: float, slack: float = 0.06) -> np.ndarray:
        """The autocorrelation, above `low_hz`, at one period of each spectrum's frequency: 1 if it repeats exactly.

        The best lag within `slack` of the period counts.
        """
        band = self.frequencies_hz >= low_hz
        power = self.power[..., band]
        angles = (2 * np.pi * self.frequencies_hz[band] / frequency_hz[..., None]).astype(np.float32)
        stretches = np.linspace(1 - slack, 1 + slack, 5, dtype=np.float32)
        best = np.max([(power * np.cos(angles * stretch)).sum(axis=-1) for stretch in stretches], axis=0)
        with np.errstate(invalid="ignore"):
            return best / power.sum(axis=-1)


def windowed_spectra(
    signals: np.ndarray,
    fs: float,
    *,
    window_ms: float,
    overlap: float,
    taper: str = "hann",
    padded_ms: float = 0,
    highest_hz: float = np.inf,
) -> Spectra:
    """A periodogram of each window of each row: power is (channels, windows, bins).

    A signal shorter than the window is one window. Each loses its mean, and is padded with zeros to `padded_ms`.
    """
    length = min(max(round(window_ms * fs / 1000), 2), signals.shape[1])
    step = max(round(length * (1 - overlap)), 1)
    points = fft.next_fast_len(max(length, round(padded_ms * fs / 1000)), real=True)
    frequencies_hz = fft.rfftfreq(points, 1 / fs)
    bins = np.count_nonzero(frequencies_hz <= highest_hz)
    weights = get_window(taper, length)
    weights = (weights * np.sqrt(2 / (fs * (weights**2).sum()))).astype(np.float32)
    windows = sliding_window_view(signals, length, axis=1)[:, ::step]
    power = np.empty((*windows.shape[:2], bins))
    rows = max(2**20 // (windows.shape[1] * points), 1)  # bounds the memory, whatever the duration
    for first in range(0, len(signals), rows):
        part = windows[first : first + rows]
        centred = (part - part.mean(axis=-1, keepdims=True)).astype(np.float32)
        power[first : first + rows] = np.abs(fft.rfft(centred * weights, points)[..., :bins])
    starts_ms = np.arange(windows.shape[1]) * step * 1000 / fs
    return Spectra(frequencies_hz[:bins], np.square(power, out=power), starts_ms, length * 1000 / fs)


def activation_envelope(signals: np.ndarray, fs: float) -> np.ndarray:
    """One smooth bump for each sharp deflection, whatever its shape: 40 to 250 Hz, rectified, below 20 Hz.

    A bipole has next to no power at its own rate until it is rectified. Edges that the sampling rate cannot hold are
    lowered. A smooth signal has no deflections to rectify, and is returned as it is.
    """
    nyquist_hz = fs / 2
    sharp = butter(2, [min(40, 0.3 * nyquist_hz), min(250, 0.9 * nyquist_hz)], "bandpass", fs=fs, output="sos")
    smooth = butter(4, min(20, 0.8 * nyquist_hz), fs=fs, output="sos")
    padding = min(signals.shape[1] - 1, round(0.1 * fs))
    envelopes = np.array(signals, dtype=float)
    for row in envelopes:
        deflections = sosfiltfilt(sharp, row, padlen=padding)
        inner = np.abs(deflections[len(row) // 10 : len(row) - len(row) // 10])  # the ends ring
        if inner.mean() > 0.1 * row.std() or inner.max() > 8 * inner.mean():
            row[:] = sosfiltfilt(smooth, np.abs(deflections), padtype="even", padlen=padding)
    return envelopes
