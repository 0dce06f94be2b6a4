"""Tells channels with activations from those with only noise."""

from collections.abc import Callable
from functools import lru_cache
from statistics import median

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import firwin
from scipy.special import gammainccinv

import afframe

SHORTEST_MS = 200
NOISE_ONLY = "only noise: no deflections stand out from the background"
LEAST_BURST_RATIO = 1.6
SLOW_SHARE = 0.4
RHYTHMIC_SLOW_SHARE = 0.15
CHANCE = 1e-6
WANDER_HZ, WANDER_SHARE, WANDER_PIECE_S, LEAST_BEYOND_WANDER = 0.7, 0.2, 2.0, 1e-3
HIGHEST_NOISE_CONTRAST = 4  # only saves making a surrogate for a channel that is plainly clear


class Refused(Exception):
    """A channel cannot be given activation times, for the reason in the message."""


def detect_each(
    recording: afframe.Recording, times_of: Callable[[np.ndarray, float, str], np.ndarray], *, screen: bool = True
) -> afframe.Activations:
    """Run `times_of(signal, fs, kind)`, which may raise `Refused`, on each channel that is more than noise."""
    times, reasons = {}, {}
    for channel, samples, kind in zip(recording.channels, recording.signals, recording.kinds, strict=True):
        signal = samples.astype(float)
        try:
            if recording.duration_ms < SHORTEST_MS or len(signal) < 8:
                raise Refused(f"the recording is too short: it needs {SHORTEST_MS} ms and 8 samples")
            if screen and is_noise(signal, recording.fs):
                raise Refused(NOISE_ONLY)
            times[channel] = times_of(signal, recording.fs, kind)
        except Refused as refusal:
            reasons[channel] = str(refusal)
    return afframe.Activations(times, reasons=reasons)


def typical_peak(values: np.ndarray, fs: float) -> float:
    """The median of the highest values of blocks of 1 s or a little more: a beat's height, whatever the artefacts."""
    blocks = max(1, int(len(values) / fs))
    return median(np.maximum.reduceat(values, np.arange(blocks) * len(values) // blocks).tolist())


def is_noise(signal: np.ndarray, fs: float) -> bool:
    """Whether the signal has neither slow waves that rule its slope, nor bursts that steady noise would not have."""
    if is_smooth(signal, fs):
        return False
    return not stands_out(signal, lambda samples: _burst_contrast(samples, fs), LEAST_BURST_RATIO)


def is_smooth(signal: np.ndarray, fs: float) -> bool:
    """Whether waves below 20 Hz make much of the slope below 80 Hz, or a fair part of it and keep a rhythm.

    In white noise they make 2 % and in brown noise 25 %, with no rhythm. A wandering baseline does not count.
    """
    size, slope = fft.next_fast_len(len(signal), real=True), np.diff(signal)
    bins = int(size * min(80 / fs, 0.5)) + 1
    power = np.abs(fft.rfft(slope, size)[:bins]) ** 2
    if power[: int(WANDER_HZ * size / fs) + 1].sum() > WANDER_SHARE * power[: bins // 4].sum():
        whole = power.sum()
        power = np.abs(fft.rfft(_without_wander(slope, fs), size)[:bins]) ** 2
        if power.sum() < LEAST_BEYOND_WANDER * whole:
            return False
    slow, total = power[: bins // 4].sum(), power.sum()
    return bool(slow > SLOW_SHARE * total or (slow > RHYTHMIC_SLOW_SHARE * total and _has_rhythm(power, size / fs)))


def _without_wander(values: np.ndarray, fs: float) -> np.ndarray:
    """Less the slowest terms of a polynomial series, which unlike a filter does not ring at the ends."""
    pieces = np.array_split(values, max(1, round(len(values) / fs / WANDER_PIECE_S)))
    kept = []
    for piece in pieces:
        place = np.linspace(-1, 1, len(piece))
        terms = np.polynomial.legendre.legvander(
            place, min(2 + int(np.pi * WANDER_HZ * len(piece) / fs), len(piece) // 4)
        )
        kept.append(piece - terms @ np.linalg.solve(terms.T @ terms, terms.T @ piece))
    return np.concatenate(kept)


def _has_rhythm(power: np.ndarray, bins_per_hz: float) -> bool:
    """Whether some 1 Hz between 3 and 12 Hz holds more power than a flat spectrum would by chance."""
    width, low, high, top = (max(1, round(hz * bins_per_hz)) for hz in (1, 3, 12, 40))
    if len(power) <= high:
        return False
    level = np.median(power[low:top]) / np.log(2)
    by_chance = max(gammainccinv(width, CHANCE) / width, 3)
    return bool(uniform_filter1d(power, width)[low : high + 1].max() > by_chance * level)


def stands_out(
    signal: np.ndarray, contrast_of: Callable[[np.ndarray], float], ratio: float, contrast: float | None = None
) -> bool:
    """Whether the signal's contrast is `ratio` times that of steady noise with the same spectrum."""
    contrast = contrast_of(signal) if contrast is None else contrast
    return contrast > ratio * HIGHEST_NOISE_CONTRAST or contrast > ratio * contrast_of(surrogate(signal))


def _burst_contrast(signal: np.ndarray, fs: float) -> float:
    amplitude = envelope(sharp_part(signal, fs, min(40, fs / 8), 250), fs)
    return typical_peak(amplitude, fs) / background(amplitude)


def surrogate(signal: np.ndarray) -> np.ndarray:
    """Steady noise with the signal's own spectrum, mains hum included: the same amplitudes with random phases."""
    size = fft.prev_fast_len(len(signal), real=True)
    # Without the line between its ends, the signal has no step where the transform joins them.
    spectrum = fft.rfft(signal[:size] - np.linspace(signal[0], signal[size - 1], size))
    return fft.irfft(spectrum * _random_phases(len(spectrum)), size)


def background(values: np.ndarray) -> float:
    """An envelope's level between deflections: its lower quartile."""
    quarter = len(values) // 4
    return float(max(np.partition(values, quarter)[quarter], 1e-6 * values.max(), 1e-300))


def sharp_part(signal: np.ndarray, fs: float, low_hz: float, high_hz: float, span_ms: float = 40) -> np.ndarray:
    """The signal after a Kaiser-window band-pass filter of this span, without its delay."""
    return _centred(signal, _band_taps(fs, low_hz, high_hz, span_ms))


def envelope(sharp: np.ndarray, fs: float, cutoff_hz: float = 20, span_ms: float = 40) -> np.ndarray:
    """The rectified signal after a Kaiser-window low-pass filter of this span, without its delay."""
    return _centred(np.abs(sharp), _low_taps(fs, cutoff_hz, span_ms))


def _centred(signal: np.ndarray, taps: np.ndarray) -> np.ndarray:
    return np.convolve(np.pad(signal, len(taps) // 2, mode="reflect"), taps, mode="valid")


def _tap_count(fs: float, span_ms: float) -> int:
    return 2 * max(1, round(span_ms * fs / 2000)) + 1


@lru_cache(maxsize=8)
def _band_taps(fs: float, low_hz: float, high_hz: float, span_ms: float) -> np.ndarray:
    edges_hz = [low_hz, high_hz] if high_hz < 0.45 * fs else low_hz
    taps = firwin(_tap_count(fs, span_ms), edges_hz, pass_zero=False, window=("kaiser", 3), fs=fs)
    return taps - taps.mean()  # so short a filter would otherwise let an offset through


@lru_cache(maxsize=8)
def _low_taps(fs: float, cutoff_hz: float, span_ms: float) -> np.ndarray:
    return firwin(_tap_count(fs, span_ms), min(cutoff_hz, 0.45 * fs), window=("kaiser", 0.5), fs=fs)


@lru_cache(maxsize=1)
def _random_phases(count: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.random.default_rng(0).random(count))
