"""Tells channels with activations from those with only noise."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.signal import firwin

import afframe

SHORTEST_MS = 200
NOISE_ONLY = "only noise: no deflections stand out from the background"
LEAST_BURST_RATIO = 1.6
LEAST_SLOW_SHARE = 0.4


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
    starts = np.linspace(0, len(values), max(1, int(len(values) / fs)), endpoint=False).astype(int)
    return float(np.median(np.maximum.reduceat(values, starts)))


def is_noise(signal: np.ndarray, fs: float) -> bool:
    """Whether the signal has neither slow waves that rule its slope, nor bursts that steady noise would not have."""
    power = np.abs(fft.rfft(np.diff(signal), fft.next_fast_len(len(signal), real=True))) ** 2
    frequencies_hz = np.linspace(0, fs / 2, len(power))
    slow_hz = min(20, fs / 8)
    if power[frequencies_hz <= slow_hz].sum() > LEAST_SLOW_SHARE * power[frequencies_hz <= 4 * slow_hz].sum():
        return False
    own, steady = (envelope(sharp_part(x, fs, min(40, fs / 8), 250), fs) for x in (signal, surrogate(signal)))
    return typical_peak(own, fs) / background(own) < LEAST_BURST_RATIO * typical_peak(steady, fs) / background(steady)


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
