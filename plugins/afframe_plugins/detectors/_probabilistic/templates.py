"""Candidate deflections, by matching RS templates of several durations."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from afframe_plugins._noise import noise_sd_mv, quantile, rs_template

DURATION_STEP = 1.6
REACH = 2.5
# Where the peak and the trough are sought, in half downstrokes from the centre.
FALL_REACH = (0.25, 0.5, 0.75, 1.0, 1.25)
BLOCK_SAMPLES = 50_000


class Candidates(NamedTuple):
    """One channel's deflections in order of time."""

    time_ms: np.ndarray
    amplitude_mv: np.ndarray
    slope_mv_ms: np.ndarray
    duration_ms: np.ndarray
    correlation: np.ndarray

    @property
    def salience(self) -> np.ndarray:
        return self.amplitude_mv * self.slope_mv_ms


def template_durations_ms(shortest_ms: float, longest_ms: float) -> np.ndarray:
    steps = int(np.ceil(np.log(longest_ms / shortest_ms) / np.log(DURATION_STEP)))
    return np.geomspace(shortest_ms, longest_ms, steps + 1)


def find_candidates(
    signals: np.ndarray, fs: float, durations_ms: np.ndarray, min_correlation: float, noise_factor: float
) -> list[Candidates]:
    """The correlogram's local maxima, less those whose fall noise alone would explain."""
    found = []
    rows = max(1, BLOCK_SAMPLES // signals.shape[1])
    for first in range(0, len(signals), rows):
        block = signals[first : first + rows]
        block = block - block.mean(axis=1, keepdims=True)
        # Single precision is twice as fast, and safe once every channel has the same size.
        scale_mv = np.abs(block).max(axis=1)
        block = (block / scale_mv[:, None]).astype(np.float32)
        correlation, best, slope = correlogram(block, fs, durations_ms)
        floor = noise_factor * noise_sd_mv(block, fs) * _slope_per_output(durations_ms[0], fs)
        # A steady drift is no deflection, even in a signal without noise.
        floor += np.maximum(quantile(slope[:, ::8], 0.5), 0) * 1.05 + 1e-4
        peaks = (correlation >= min_correlation) & (slope > floor[:, None])
        peaks[:, 1:-1] &= (correlation[:, 1:-1] > correlation[:, :-2]) & (correlation[:, 1:-1] >= correlation[:, 2:])
        peaks[:, [0, -1]] = False
        for row, signal in enumerate(block):
            at = np.flatnonzero(peaks[row])
            duration_ms = durations_ms[best[row, at]]
            height = fall(signal, at, duration_ms, fs)
            before, top, after = (correlation[row, at + shift].astype(float) for shift in (-1, 0, 1))
            time_ms = (at + (after - before) / (2 * (2 * top - before - after))) * 1000 / fs
            columns = time_ms, height * scale_mv[row], slope[row, at] * scale_mv[row], duration_ms, top
            found.append(Candidates(*(column[height > 0] for column in columns)))
    return found


def fall(signal: np.ndarray, at: np.ndarray, duration_ms: np.ndarray, fs: float) -> np.ndarray:
    """From the peak before each of these samples to the trough after it."""
    reach = np.ceil(np.outer(FALL_REACH, duration_ms * fs / 2000)).astype(int)
    return np.asarray(
        signal.take(at - reach, mode="clip").max(axis=0) - signal.take(at + reach, mode="clip").min(axis=0)
    )


def correlogram(signals: np.ndarray, fs: float, durations_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each sample: the highest Pearson correlation with any template, that template, and the downward slope."""
    templates = [rs_template(duration_ms, fs, REACH) for duration_ms in durations_ms]
    margin, count = len(templates[-1]) // 2, signals.shape[1]
    padded = np.pad(signals, ((0, 0), (margin + 1, margin)), mode="edge")
    size = fft.next_fast_len(padded.shape[1], real=True)
    spectrum = fft.rfft(padded, size)
    sums = np.cumsum([padded, padded**2], axis=-1, dtype=float)
    windowed = np.empty((2, *signals.shape), dtype=signals.dtype)
    highest, best = np.zeros_like(signals), np.zeros(signals.shape, dtype=np.int8)
    for index, template in enumerate(templates):
        end, start = margin + 1 + len(template) // 2, margin - len(template) // 2
        output = fft.irfft(spectrum * _response(durations_ms[index], fs, size), size, overwrite_x=True)[
            :, end : end + count
        ]
        if index == 0:
            slope = output * np.float32(_slope_per_output(durations_ms[0], fs))
        total, power = np.subtract(sums[..., end : end + count], sums[..., start : start + count], out=windowed)
        # The small terms keep rounding errors on a flat stretch from passing for a match.
        correlation = output / np.sqrt(np.abs(power * (1 + 1e-5) - total**2 / len(template)) + 1e-8)
        np.maximum(best, (correlation > highest) * np.int8(index), out=best)
        np.maximum(highest, correlation, out=highest)
    return highest, best, slope


@lru_cache(maxsize=32)
def _response(duration_ms: float, fs: float, size: int) -> np.ndarray:
    return np.asarray(fft.rfft(rs_template(duration_ms, fs, REACH)[::-1].astype(np.float32), size))


def slope_template(duration_ms: float, fs: float) -> np.ndarray:
    """A template whose output is the downward slope in mV/ms."""
    return rs_template(duration_ms, fs, REACH) * _slope_per_output(duration_ms, fs)


def _slope_per_output(duration_ms: float, fs: float) -> float:
    """A template's output on a ramp is proportional to the ramp's slope."""
    template = rs_template(duration_ms, fs, REACH)
    return float(fs / 1000 / (template @ -np.arange(len(template))))
