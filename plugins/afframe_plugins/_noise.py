"""The level of broadband noise, for methods that ask whether a deflection stands out from it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

MAD_TO_SD = 1.4826
# Above most of an electrogram's power, and below the low-pass of most amplifiers.
NOISE_HZ = 200.0
ENOUGH_SAMPLES = 1000


def noise_sd_mv(signals: np.ndarray, fs: float) -> np.ndarray:
    """For each channel, the SD of the white noise that has its background's power near 200 Hz.

    Deflections are brief, so the median output of a short band-pass filter hardly sees them.
    """
    radians_per_sample = 2 * np.pi * min(NOISE_HZ / fs, 0.35)
    half = int(np.ceil(4 * np.pi / radians_per_sample))
    lags = np.arange(-half, half + 1)
    window = np.hanning(len(lags) + 2)[1:-1]
    kernel = window * np.cos(radians_per_sample * lags)
    kernel -= window * kernel.sum() / window.sum()
    if signals.shape[1] < len(kernel):
        return signals.std(axis=1)
    windows = sliding_window_view(signals, len(kernel), axis=1)[:, :: max(1, signals.shape[1] // ENOUGH_SAMPLES)]
    band = np.einsum("ijk,k->ij", windows, (kernel / np.linalg.norm(kernel)).astype(signals.dtype))
    return MAD_TO_SD * quantile(np.abs(band), 0.5)


def quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Along the last axis, without interpolation. On short rows it takes a tenth of the time of numpy's."""
    return np.sort(values)[..., round(share * (values.shape[-1] - 1))]


def rs_template(downstroke_ms: float, fs: float, reach: float = 3.0) -> np.ndarray:
    """An RS deflection, −t·exp(−t²/2s²) with 2s the downstroke, of unit length and cut at `reach` × s."""
    s = max(downstroke_ms * fs / 2000, 0.5)
    half = max(2, round(reach * s))
    lags = np.arange(-half, half + 1)
    template = -lags * np.exp(-(lags**2) / (2 * s**2))
    return template / np.linalg.norm(template)
