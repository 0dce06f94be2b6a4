"""Takes out what is not local: mains hum, and the far field that all electrodes share."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from afframe_plugins._noise import quantile

MAINS_HZ = (50, 60, 150, 180, 250, 300)
# Holds whole cycles of both mains frequencies and their harmonics.
HUM_BLOCK_MS = 100
FAR_FIELD_SMOOTHING_MS = 2.5
FEWEST_FOR_MEDIAN, FEWEST_FOR_GRADIENT = 8, 24


def without_hum(signals: np.ndarray) -> np.ndarray:
    """Subtract a sine fitted between the deflections, where the spectrum has a line. A notch filter would ring."""
    count = signals.shape[1]
    if count < 5 * HUM_BLOCK_MS:
        return signals
    slope = np.diff(signals, prepend=signals[:, :1])
    amplitude, frequencies_hz = np.abs(fft.rfft(slope)), fft.rfftfreq(count, 1e-3)
    signals = signals.copy()
    for mains_hz in MAINS_HZ:
        off_hz = np.abs(frequencies_hz - mains_hz)
        line, around = amplitude[:, off_hz <= max(0.5, 600 / count)], amplitude[:, off_hz <= 8]
        rows = np.flatnonzero(line.max(axis=1) > 3.5 * quantile(around, 0.5))
        if len(rows):
            step = 2j * np.pi * mains_hz / 1000
            carrier = np.exp(step * np.arange(count)).astype(np.complex64)
            signals[rows] -= (_fitted_phasor(slope[rows], carrier) * carrier / (1 - np.exp(-step))).real
    return signals


def _fitted_phasor(slope: np.ndarray, carrier: np.ndarray) -> np.ndarray:
    energy = uniform_filter1d(slope**2, 20)
    weight = 1 / (1 + energy / (quantile(energy[:, ::5], 0.4)[:, None] + 1e-12)) ** 2
    starts = np.arange(0, len(carrier), HUM_BLOCK_MS)
    product, total = (
        gaussian_filter1d(np.add.reduceat(values, starts, axis=1), 4, mode="constant")
        for values in (weight * slope * carrier.conj(), weight)
    )
    return np.repeat(2 * product / (total + 1e-20), HUM_BLOCK_MS, axis=1)[:, : len(carrier)]


def shared_field(signals: np.ndarray, positions_mm: np.ndarray | None) -> np.ndarray:
    """The slow potential that varies linearly across the array, as that of the distant ventricles does."""
    if len(signals) < FEWEST_FOR_MEDIAN:
        return np.zeros_like(signals)
    slope = np.diff(signals, prepend=signals[:, :1])
    slope = gaussian_filter1d(slope, FAR_FIELD_SMOOTHING_MS, truncate=3)
    shared = np.broadcast_to(quantile(slope.T, 0.5), slope.shape)
    if positions_mm is not None and np.isfinite(positions_mm).all() and len(signals) >= FEWEST_FOR_GRADIENT:
        axes, spread, _ = np.linalg.svd(positions_mm - positions_mm.mean(axis=0), full_matrices=False)
        basis = np.column_stack([np.full(len(axes), len(axes) ** -0.5), axes[:, spread > 0.2 * spread[0]]])
        basis = basis.astype(signals.dtype)
        for _ in range(2):
            # Clipping keeps the few electrodes that are being activated from tilting the fit.
            residual = slope - shared
            limit = 2 * quantile(np.abs(residual).T, 0.5)
            shared = shared + basis @ (basis.T @ np.clip(residual, -limit, limit))
    return np.cumsum(shared, axis=1)
