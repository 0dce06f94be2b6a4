"""What an amplifier does to a signal: sampling, and its pass band."""

import numpy as np
from scipy import interpolate, signal

# Low enough that a coarse mesh, whose nodes fire one by one in a slow wave, leaves no ripple at 1 kHz.
ANTI_ALIAS_SHARE = 0.25


def sampled(signals: np.ndarray, from_hz: float, to_hz: float) -> np.ndarray:
    """At the new rate, cut off at a quarter of it, and no delay."""
    count = max(1, round(signals.shape[1] * to_hz / from_hz))
    if to_hz < from_hz:
        signals = _low_passed(signals, from_hz, ANTI_ALIAS_SHARE * to_hz, order=4)
    if (from_hz / to_hz).is_integer():
        return np.array(signals[:, :: int(from_hz / to_hz)][:, :count], dtype=float)
    last = signals.shape[1] - 1
    spline = interpolate.make_interp_spline(np.arange(last + 1), signals, k=min(5, last), axis=1)
    return np.ascontiguousarray(spline(np.minimum(np.arange(count) * from_hz / to_hz, last)))


def band_passed(signals: np.ndarray, fs: float, low_hz: float, high_hz: float) -> np.ndarray:
    """A causal first-order high-pass, as in hardware, and a low-pass whose delay is taken out."""
    if high_hz < fs / 2:
        signals = _low_passed(signals, fs, high_hz, order=2)
    if low_hz == 0:
        return signals
    # The amplifier was on before the recording began: it settles on a mirror image of the start.
    lead_in = min(signals.shape[1] - 1, int(np.ceil(fs / low_hz)))
    padded = np.pad(signals, ((0, 0), (lead_in, 0)), mode="reflect")
    padded -= padded[:, : lead_in + 1].mean(axis=1, keepdims=True)
    return signal.sosfilt(signal.butter(1, low_hz, "highpass", fs=fs, output="sos"), padded)[:, lead_in:]


def _low_passed(signals: np.ndarray, fs: float, cutoff_hz: float, order: int) -> np.ndarray:
    sections = signal.butter(order, cutoff_hz, fs=fs, output="sos")
    return signal.sosfiltfilt(sections, signals, padlen=min(signals.shape[1] - 1, int(order * fs / cutoff_hz)))
