"""Changes of sampling rate, and positions between samples."""

from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from afframe.model import AfframeError
from afframe.signal.filtering import by_blocks

LARGEST_FACTOR = 20_000


def resample(signals: np.ndarray, fs: float, wanted_hz: float) -> tuple[np.ndarray, float]:
    """Polyphase resampling along the last axis, without aliasing or delay.

    Returns the signals and their exact rate, which is `wanted_hz` unless the ratio is no simple fraction.
    """
    ratio = Fraction(wanted_hz / fs).limit_denominator(LARGEST_FACTOR)
    if not 0 < ratio <= 100:
        raise AfframeError(f"cannot resample from {fs:g} to {wanted_hz:g} Hz: choose a rate nearer the recording's.")
    if ratio == 1:
        return np.array(signals), fs

    def run(rows: np.ndarray) -> np.ndarray:
        # The polyphase branches differ a little in gain, which would turn an offset into a ripple.
        offset = rows.mean(axis=1, keepdims=True)
        return offset + resample_poly(rows - offset, ratio.numerator, ratio.denominator, axis=1, padtype="edge")

    return by_blocks(run, signals), fs * ratio.numerator / ratio.denominator


def peak_times_ms(signal: np.ndarray, peaks: np.ndarray, fs: float) -> np.ndarray:
    """The times of the extremes at the samples `peaks`, refined by a parabola through each and its two neighbours."""
    peaks = np.asarray(peaks, dtype=int)
    before, after = signal[np.maximum(peaks - 1, 0)], signal[np.minimum(peaks + 1, len(signal) - 1)]
    bend = before - 2.0 * signal[peaks] + after
    shift = np.divide(before - after, 2 * bend, out=np.zeros(len(peaks)), where=bend != 0)
    return np.clip(peaks + np.clip(shift, -0.5, 0.5), 0, len(signal) - 1) * (1000 / fs)
