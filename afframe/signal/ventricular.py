"""R waves."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from afframe.model import Recording
from afframe.signal.filtering import band_pass
from afframe.signal.resampling import peak_times_ms

LOWEST_RATE_HZ = 60
MOST_LEADS = 12
REFRACTORY_MS = 220
QRS_MS = 100
T_WAVE_MS = 380
SMALLEST_QRS_MV = 0.3
# The more leads, the larger the largest atrial wave, and the surer it is that one lead sees a tall QRS.
BEST_OF_SEVERAL_MV, BEST_OF_VEST_MV = 0.5, 0.8
LEAST_CONTRAST = 4


@dataclass(frozen=True, eq=False)
class RWaves:
    """Ventricular beats.

    Attributes:
        times_ms: the peak of each QRS complex; empty where there is none.
        leads: the channels that they were found on.
        reason: why there is none, and "" otherwise.
    """

    times_ms: np.ndarray
    leads: tuple[str, ...] = ()
    reason: str = ""


def r_waves(recording: Recording) -> RWaves:
    """Find the R waves on the "ecg" channels together or, where there are none, on the largest "body" leads.

    Intracardiac channels are never used: atrial beats taken for ventricular ones would be cancelled.
    """
    for kind in ("ecg", "body"):
        leads = [channel for channel in recording.of_kind(kind) if channel not in recording.bad]
        if leads:
            return _shared_by(recording.select(leads))
    return _none("the recording has no usable ECG or body-surface lead")


def _shared_by(leads: Recording) -> RWaves:
    """Find the R waves that these leads share.

    A lead counts if its beats are larger than atrial waves, and stand clear of the signal between them.
    """
    fs = leads.fs
    if fs < LOWEST_RATE_HZ or leads.duration_ms < 2 * QRS_MS:
        return _none(f"R waves need {2 * QRS_MS} ms of signal at {LOWEST_RATE_HZ} Hz or more")
    spread = np.nan_to_num(leads.signals.std(axis=1))
    rows = np.sort([row for row in np.argsort(-spread)[:MOST_LEADS] if spread[row] > 0]).astype(int)
    if not len(rows):
        return _none("every lead is flat or has missing samples")
    waves = band_pass(leads.signals[rows], fs, 3, 40)
    envelopes = _qrs_envelopes(leads.signals[rows], fs)
    height = np.array([np.median(_beat_level(envelope, fs)) for envelope in envelopes])
    contrast = height / np.maximum(np.quantile(envelopes, 0.2, axis=1), 1e-3 * height + 1e-12)
    size_mv = np.array([np.median(_beat_level(_swing(wave, fs), fs)) for wave in waves])
    clear = (size_mv >= SMALLEST_QRS_MV) & (contrast >= LEAST_CONTRAST)
    needed_mv = SMALLEST_QRS_MV if len(rows) < 3 else BEST_OF_VEST_MV if "body" in leads.kinds else BEST_OF_SEVERAL_MV
    if not (size_mv[clear] >= needed_mv).any():
        return _none(f"no ventricular activity: no lead has distinct beats of {needed_mv:g} mV or more")
    weights = np.minimum(contrast[clear], 20) ** 2
    beats = _beats(np.sqrt(weights @ (envelopes[clear] / height[clear, None]) ** 2), fs)
    if not len(beats):
        return _none("no ventricular activity: no whole beat lies within the recording")
    best = np.argmax(np.where(clear, np.minimum(contrast, 20), 0))  # of equally clean leads, the first
    return RWaves(_peak_times_ms(waves[best], beats, fs), tuple(leads.channels[row] for row in rows[clear]))


def _none(reason: str) -> RWaves:
    return RWaves(np.empty(0), reason=reason)


def _samples(duration_ms: float, fs: float) -> int:
    return max(1, round(duration_ms * fs / 1000))


def _qrs_envelopes(leads: np.ndarray, fs: float) -> np.ndarray:
    power = band_pass(leads.astype(float), fs, 8, 25) ** 2
    for _ in range(2):
        power = uniform_filter1d(power, _samples(0.7 * QRS_MS, fs) | 1)
    return np.sqrt(np.maximum(power, 0))


def _swing(wave: np.ndarray, fs: float) -> np.ndarray:
    return maximum_filter1d(wave, _samples(QRS_MS, fs)) - minimum_filter1d(wave, _samples(QRS_MS, fs))


def _beat_level(envelope: np.ndarray, fs: float) -> np.ndarray:
    """The height of a typical beat about each sample: the median of the highest values of seven 2 s blocks."""
    edges = np.linspace(0, len(envelope), max(1, int(len(envelope) / (2 * fs))) + 1).astype(int)
    highest = np.maximum.reduceat(envelope, edges[:-1])
    return np.repeat(median_filter(highest, 7, mode="reflect"), np.diff(edges))


def _beats(envelope: np.ndarray, fs: float) -> np.ndarray:
    """Peaks above 0.3 of the typical beat, less the T waves: those soon after a beat of twice their height."""
    level = _beat_level(envelope, fs)
    floor = np.maximum(0.3 * level, 0.1 * np.median(level))
    peaks = find_peaks(np.r_[0, envelope, 0], height=np.r_[0, floor, 0], distance=_samples(REFRACTORY_MS, fs))[0] - 1
    t_wave = (np.diff(peaks) < _samples(T_WAVE_MS, fs)) & (envelope[peaks[1:]] < 0.5 * envelope[peaks[:-1]])
    return np.delete(peaks, np.flatnonzero(t_wave) + 1)


def _peak_times_ms(wave: np.ndarray, beats: np.ndarray, fs: float) -> np.ndarray:
    """The same peak of every beat, R or S, whichever is the larger on this lead."""
    reach = _samples(QRS_MS / 2, fs)
    windows = np.clip(beats[:, None] + np.arange(-reach, reach + 1), 0, len(wave) - 1)
    upright = wave if np.median(wave[windows].max(axis=1) + wave[windows].min(axis=1)) >= 0 else -wave
    return peak_times_ms(upright, windows[np.arange(len(beats)), upright[windows].argmax(axis=1)], fs)
