"""What the three phase detectors of Valinoti et al. share."""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve, find_peaks, hilbert

from afframe.signal import peak_times_ms
from afframe_plugins.detectors._activity import Refused

SHORTEST_PERIOD_MS = 80
LONGEST_PERIOD_MS = 2000
SMOOTHING_MS = 25


def phase_of(signal: np.ndarray) -> np.ndarray:
    """atan2(x, −H[x]), which jumps from +π to −π on a downstroke. The usual angle jumps a quarter cycle later."""
    return np.arctan2(signal, -hilbert(signal, fft.next_fast_len(len(signal))).imag[: len(signal)])


def inversions_ms(signal: np.ndarray, phase: np.ndarray, fs: float) -> np.ndarray:
    """Where the phase jumps from +π to −π, placed between the samples by the signal's zero crossing."""
    jumps = np.flatnonzero((np.diff(phase) < -np.pi) & (np.diff(signal) < 0))
    return (jumps + signal[jumps] / (signal[jumps] - signal[jumps + 1])) * 1000 / fs


def recomposed(weights: np.ndarray, period_ms: float, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The sum of one falling sine period about each sample, scaled by its weight; and that sum's phase."""
    reach = max(1, int(period_ms * fs / 2000))
    wavelet = -np.sin(2 * np.pi * np.arange(-reach, reach + 1) * 1000 / (fs * period_ms))
    whole = fftconvolve(weights, wavelet)
    whole[np.abs(whole) < 1e-9 * np.abs(whole).max()] = 0  # rounding errors between wavelets would cross zero
    return whole[reach:-reach], phase_of(whole)[reach:-reach]


def period_of(weights: np.ndarray, fs: float) -> float:
    """The cycle in ms: the first lag at which the weights' autocorrelation has a peak of half its highest or more."""
    size = max(1, round(SMOOTHING_MS * fs / 1000))
    pulses = uniform_filter1d(uniform_filter1d(weights, size), size)
    pulses -= pulses.mean()
    longest = min(int(LONGEST_PERIOD_MS * fs / 1000), int(0.8 * len(pulses)))
    match = fft.irfft(np.abs(fft.rfft(pulses, fft.next_fast_len(len(pulses) + longest, real=True))) ** 2)[:longest]
    lags, found = find_peaks(match, height=0, prominence=0.05 * match[0])
    long_enough = lags * 1000 / fs >= SHORTEST_PERIOD_MS
    if not long_enough.any():
        raise Refused("no cycle repeats, so the wavelets have no period; give `period_ms`")
    lags, heights = lags[long_enough], found["peak_heights"][long_enough]
    return float(peak_times_ms(match, lags[heights >= 0.5 * heights.max()][:1], fs)[0])
