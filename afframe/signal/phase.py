"""Phase, and how it winds round a loop."""

import numpy as np
from scipy import fft
from scipy.signal import butter, freqz_sos


def wrap_phase(radians: np.ndarray) -> np.ndarray:
    """The same angles, between −π and π."""
    return radians - 2 * np.pi * np.rint(radians / (2 * np.pi))


def winding_number(phase: np.ndarray, axis: int = -1) -> np.ndarray:
    """The whole turns that phase makes along a closed loop of samples: the topological charge inside it."""
    steps = wrap_phase(np.roll(phase, -1, axis=axis) - phase)
    return np.rint(steps.sum(axis=axis) / (2 * np.pi)).astype(int)


def narrow_band_analytic(signals: np.ndarray, fs: float, low_hz: float, high_hz: float, order: int = 4) -> np.ndarray:
    """The analytic signal of each row after a zero-phase Butterworth band-pass. Its angle is the Hilbert phase.

    The ends are padded with zeros: a mirrored end would bend the phase for as long as so narrow a filter rings.
    """
    samples = signals.shape[-1]
    points = fft.next_fast_len(samples + round(4 * fs / (high_hz - low_hz)))
    sections = butter(order, [low_hz, high_hz], "bandpass", fs=fs, output="sos")
    gain = 2 * np.abs(freqz_sos(sections, fft.rfftfreq(points, 1 / fs), fs=fs)[1]) ** 2
    centred = (signals - signals.mean(axis=-1, keepdims=True)).astype(np.float32)
    return fft.ifft(fft.rfft(centred, points) * gain.astype(np.float32), points)[..., :samples]
