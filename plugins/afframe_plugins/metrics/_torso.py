"""The unwrapped torso, whose last column is next to its first."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft, ndimage, sparse
from scipy.sparse.csgraph import connected_components

import afframe

if TYPE_CHECKING:
    from afframe.fields import Unwrapping

ANALYSIS_RATE_HZ = 128
SHORTEST_CYCLE_MS, LONGEST_LAG_MS = 100, 1500
SLOW_REGULARITY = 0.6  # fibrillation does not repeat this well at a long lag by chance


def torso_map(recording: afframe.Recording, shape: tuple[int, int]) -> tuple["Unwrapping", np.ndarray]:
    """The map through the leads of known position, and their rows. Raises an AfframeError where there is none."""
    from afframe.fields import unwrap

    positions = np.empty((0, 3)) if recording.positions is None else recording.positions
    placed = np.flatnonzero(np.isfinite(positions).all(axis=1))
    return unwrap(positions[placed], shape), placed


def spread_over(torso: "Unwrapping", signals: np.ndarray) -> np.ndarray:
    """Leads (leads, samples) as (rows, columns, samples), in single precision for speed."""
    kind = np.complex64 if np.iscomplexobj(signals) else np.float32
    spread = _single_weights(torso) @ np.ascontiguousarray(signals, dtype=kind).view(np.float32)
    return spread.view(kind).reshape(*torso.covered.shape, -1)


@lru_cache(maxsize=1)
def _single_weights(torso: "Unwrapping") -> np.ndarray:
    return torso.weights.reshape(torso.covered.size, -1).astype(np.float32)


def at_leads(torso: "Unwrapping", image: np.ndarray, placed: np.ndarray, count: int) -> np.ndarray:
    """The value of each lead's own cell; NaN for a lead with no position."""
    rows, columns = np.rint(torso.places).astype(int).T
    values = np.full(count, np.nan)
    values[placed] = image[rows, columns % image.shape[1]]
    return values


def joined(count: int, pairs: np.ndarray) -> np.ndarray:
    """A label for each of `count` things, shared by those that `pairs` connect."""
    links = sparse.coo_array((np.ones(len(pairs), dtype=bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def regions(mask: np.ndarray) -> np.ndarray:
    """Number the connected regions from 1, across the seam too; 0 is outside them."""
    labels, count = ndimage.label(np.hstack([mask, mask[:, :1]]), np.ones((3, 3)))
    return joined(count + 1, labels[:, [0, -1]])[labels[:, :-1]]


def chance_regularity(rows: int, duration_ms: float) -> float:
    """What `repetition` gives at most for this many rows of filtered noise."""
    return float((0.12 + 0.2 / np.sqrt(rows)) * np.sqrt(max(1, 4000 / duration_ms)))


def repetition(signals: np.ndarray, fs: float) -> tuple[float, float]:
    """The shortest lag in ms at which the rows repeat about as well as at any, and their correlation there."""
    samples, fine = signals.shape[1], 8
    power = (np.abs(fft.rfft(signals - signals.mean(axis=1, keepdims=True), 2 * samples)) ** 2).sum(axis=0)
    lags = np.arange(round(min(LONGEST_LAG_MS * fs / 1000, 0.6 * samples) * fine))
    correlation = fft.irfft(power, 2 * samples * fine)[lags] / (1 - lags / (samples * fine))
    lags_ms, correlation = lags[1:-1] * 1000 / (fs * fine), correlation / correlation[0]
    inner = correlation[1:-1]
    peaks = np.where(
        (inner > correlation[:-2]) & (inner >= correlation[2:]) & (lags_ms >= SHORTEST_CYCLE_MS), inner, -1
    )
    first = np.argmax(peaks >= peaks.max() - 0.3)
    # What is left of the ventricles in 2:1 conduction spoils every other cycle alike, so two cycles count too.
    twice = inner[min(2 * first + 1, len(inner) - 1)] if 2 * lags_ms[first] <= lags_ms[-1] else -1
    return float(lags_ms[first]), float(min(max(inner[first], twice), 1))
