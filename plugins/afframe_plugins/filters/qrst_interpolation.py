"""Removal of the QRST from unipolar signals, with no template.

An average beat also holds every atrial wave that keeps step with the ventricles, so subtracting it wipes out a flutter
that conducts 2:1. Here the atrial signal is a stationary process, whose spectrum is measured outside the QRS complexes.
A QRS is an unknown deflection of any shape, and a T wave an unknown smooth one that lies mostly along one pattern of
leads. What is subtracted is their least-squares (Wiener) estimate.
"""

from functools import partial

import numpy as np
from pydantic import Field
from scipy import fft, linalg

import afframe
from afframe.signal import r_waves, resample

BLOCK_MS, BLOCK_MARGIN_MS, MEMORY_MS = 4500, 700, 1500
KINDS = ("body", "virtual", "unipolar")
ESTIMATE_RATE_HZ = 128
SHORTEST_MS = 1000
SLOWEST_ATRIAL_HZ = 2.5
T_WIDTH_MS, WANDER_WIDTH_MS = 50, 500
LOCKED_LIKENESS = 0.5
FEWEST_LEADS, MOST_LEADS = 6, 150
# Variances over the atrial signal's.
QRS_VARIANCE, WANDER_VARIANCE, NOISE_VARIANCE = 1e3, 10, 3e-3
T_VARIANCE, OTHER_T_VARIANCE, FEW_T_VARIANCE = 15, 0.2, 100  # along its pattern, across it, and on a few leads


class QrstInterpolation(afframe.Filter):
    """Predicts the atrial signal through each QRS, and takes off the T wave. It works below about 60 Hz."""

    name = "qrst-interpolation"

    qrs_ms: float = Field(100, ge=40, le=250, description="Length of the span round each R wave that is predicted.")
    after_ms: float = Field(450, ge=200, le=800, description="Latest end of the T wave after the R wave.")

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        found = r_waves(recording)
        if not len(found.times_ms) or recording.duration_ms < SHORTEST_MS:
            why = found.reason or f"the atrial spectrum needs {SHORTEST_MS} ms"
            return recording.replace(notes=(*recording.notes, f"No ventricular far field was removed: {why}."))
        signals = recording.signals.copy()
        for kind in set(KINDS) & set(recording.kinds):
            rows = np.array(recording.kinds) == kind
            slow, fs = resample(signals[rows], recording.fs, min(ESTIMATE_RATE_HZ, recording.fs))
            ventricular = resample(self._ventricular(slow, fs, found.times_ms), fs, recording.fs)[0]
            length = min(signals.shape[1], ventricular.shape[1])
            signals[rows, :length] -= ventricular[:, :length]
        note = f"The QRST of {len(found.times_ms)} ventricular beats was removed."
        return recording.replace(signals=signals, notes=(*recording.notes, note))

    def _ventricular(self, signals: np.ndarray, fs: float, r_ms: np.ndarray) -> np.ndarray:
        length, margin = (round(span_ms * fs / 1000) for span_ms in (BLOCK_MS, BLOCK_MARGIN_MS))
        samples, estimate = signals.shape[1], np.zeros_like(signals)
        if samples <= 1.2 * length:  # one block is quicker than two that nearly coincide
            length = max(length, samples)
        for first in range(0, max(samples - 2 * margin, 1), length - 2 * margin):
            start, keep = max(min(first, samples - length), 0), first + margin * (first > 0)
            block = signals[:, start : start + length].astype(float)
            times_ms = (start + np.arange(block.shape[1])) * 1000 / fs
            part = self._estimate(block - block.mean(axis=1, keepdims=True), times_ms, r_ms)
            estimate[:, keep : start + length] = part[:, keep - start :]
        return estimate

    def _estimate(self, signals: np.ndarray, times_ms: np.ndarray, r_ms: np.ndarray) -> np.ndarray:
        in_qrs, in_t = self._spans(times_ms, r_ms)
        lags_ms = times_ms - times_ms[0]
        qrs = np.diag(QRS_VARIANCE * in_qrs)
        t_wave = np.outer(in_t, in_t) * linalg.toeplitz(_bell(lags_ms / T_WIDTH_MS))
        wander = WANDER_VARIANCE * _bell(lags_ms / WANDER_WIDTH_MS)

        def part_of(leads: np.ndarray, atrial: np.ndarray, t_variance: float, wanted: np.ndarray) -> np.ndarray:
            covariance = linalg.toeplitz(atrial + wander) + qrs + t_variance * t_wave
            factor = linalg.cho_factor(covariance, overwrite_a=True, check_finite=False)
            if len(leads) < wanted.shape[1]:  # solve for whichever side is smaller
                return linalg.cho_solve(factor, leads.T, check_finite=False).T @ wanted
            return leads @ linalg.cho_solve(factor, wanted, check_finite=False)

        clear = in_qrs < 1e-4
        spectrum_of = partial(_autocovariance, lags_ms=lags_ms, half_ms=_half_interval_ms(r_ms, times_ms))
        if len(signals) < FEWEST_LEADS:
            resting = clear & (in_t < 0.3)
            atrial = spectrum_of(signals, resting if resting.mean() > 0.25 else clear)
            return part_of(signals, atrial, FEW_T_VARIANCE, qrs + FEW_T_VARIANCE * t_wave)
        # A first look finds the T wave's pattern. The other patterns are nearly free of it, and give the spectrum.
        first_look = part_of(signals, spectrum_of(signals, clear), T_VARIANCE, t_wave[:, ::8])
        pattern = _strongest_pattern(first_look)
        along = pattern.T @ signals
        across = signals - pattern @ along
        atrial = spectrum_of(across, clear)
        ventricular = pattern @ part_of(along, atrial, T_VARIANCE, qrs + T_VARIANCE * t_wave)
        return ventricular + part_of(across, atrial, OTHER_T_VARIANCE, qrs + OTHER_T_VARIANCE * t_wave)

    def _spans(self, times_ms: np.ndarray, r_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From 0 to 1: how much QRS and T wave each sample may hold. A beat may lie just outside the recording."""
        in_qrs = _bell(3.75 * (2 * np.abs(times_ms[:, None] - r_ms).min(axis=1) / self.qrs_ms) ** 2)
        at_an_end = np.minimum(times_ms - times_ms[0], times_ms[-1] - times_ms) < self.qrs_ms / 2
        before = np.searchsorted(r_ms, times_ms, "right") - 1
        since = np.clip((times_ms - r_ms[before]) / self.after_ms, 0, 1)
        unseen = np.cos(np.pi / 2 * np.clip(times_ms / self.after_ms, 0, 1)) ** 2
        return np.maximum(in_qrs, at_an_end), np.where(before < 0, unseen, np.sin(np.pi * since**1.3) ** 2)


def _bell(x: np.ndarray) -> np.ndarray:
    """A Gaussian whose far tails are 0: denormal numbers slow the algebra."""
    return np.exp(-0.5 * np.minimum(x, 8) ** 2) * (x < 8)


def _strongest_pattern(waves: np.ndarray) -> np.ndarray:
    pattern = waves @ linalg.eigh(waves.T @ waves)[1][:, -1:]
    return pattern / max(np.linalg.norm(pattern), 1e-300)


def _half_interval_ms(r_ms: np.ndarray, times_ms: np.ndarray) -> float:
    """The atrial cycle if these beats are steady enough to be conducted 2:1, and else NaN."""
    intervals_ms = np.diff(r_ms[(r_ms >= times_ms[0]) & (r_ms <= times_ms[-1])])
    if len(intervals_ms) < 2:
        return np.nan
    usual_ms = np.median(intervals_ms)
    steady = np.median(np.abs(intervals_ms - usual_ms)) < 0.03 * usual_ms
    return float(usual_ms / 2) if steady and usual_ms / 2 < 1000 / SLOWEST_ATRIAL_HZ else np.nan


def _likeness(slopes: np.ndarray, known: np.ndarray, lag: float) -> float:
    """The correlation between known samples that are `lag` apart."""
    whole, part = int(lag), np.float32(lag % 1)
    both = known[: -whole - 1] * known[whole:-1] * known[whole + 1 :]
    first, second = (
        slopes[:, : -whole - 1] * both,
        ((1 - part) * slopes[:, whole:-1] + part * slopes[:, whole + 1 :]) * both,
    )
    return float((first * second).sum() / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-30))


def _autocovariance(signals: np.ndarray, clear: np.ndarray, lags_ms: np.ndarray, half_ms: float) -> np.ndarray:
    """Of all leads together, from the clear samples' slopes, which hold no wander; 1 at lag 0, with a little noise."""
    points = fft.next_fast_len(2 * len(lags_ms))
    known = (clear[1:] & clear[:-1]).astype(np.float32)
    slopes = np.diff(signals[:: len(signals) // MOST_LEADS + 1]).astype(np.float32) * known
    sums, pairs = (
        fft.irfft(np.atleast_2d(np.abs(fft.rfft(x, points)) ** 2).sum(axis=0), points) for x in (slopes, known)
    )
    lags = np.abs(fft.fftfreq(points, 1 / points)) * lags_ms[1]
    taper = np.cos(np.pi / 2 * np.minimum(lags / min(MEMORY_MS, lags_ms[-1]), 1)) ** 2
    frequencies_hz = fft.rfftfreq(points, lags_ms[1] / 1000)
    power = np.maximum(fft.rfft(taper * sums / np.maximum(pairs, 1)).real, 0)
    power *= (frequencies_hz >= SLOWEST_ATRIAL_HZ) / np.maximum(frequencies_hz, SLOWEST_ATRIAL_HZ) ** 2
    if np.isfinite(half_ms) and _likeness(slopes, known, half_ms / lags_ms[1]) > LOCKED_LIKENESS:
        # In 2:1 conduction every second wave may be hidden, so that the atria seem to repeat only once a beat.
        power *= np.cos(np.pi * frequencies_hz * half_ms / 1000) ** 2 + 0.01
    covariance = fft.irfft(power, points)[: len(lags_ms)]
    return covariance / max(covariance[0], 1e-300) + NOISE_VARIANCE * (lags_ms == 0)
