"""What `mechanism` measures on a coarse torso map, (cells, samples) against its own mean."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import afframe
from afframe.signal import band_pass, resample, windowed_spectra
from afframe_plugins.filters.qrst_interpolation import QrstInterpolation
from afframe_plugins.metrics._torso import ANALYSIS_RATE_HZ, torso_map

MODEL_FILE = Path(__file__).with_name("_mechanism.npz")
TORSO_CELLS = (8, 16)
CLASSES = (("focal", "la"), ("focal", "ra"), ("flutter", "la"), ("flutter", "ra"))
HARMONIC_WEIGHTS = np.array([1, 0.5, 0.3]) / 1.8
FEWEST_LEADS, LEAST_COVERED = 32, 0.85
LONGEST_CYCLE_MS = 400
FOCAL_ADVANTAGE = 0.03  # there are twenty times as many focal patterns, so the best fits better by chance
BROAD = 8  # components
WINDOW_MS = 4000
FIBRILLATION_HZ = (3.5, 9.0)


@dataclass(frozen=True, eq=False)
class Model:
    """Made by tests/benchmarks/mechanism_fit.py.

    Attributes:
        components: (components, cells), the torso's patterns, scaled so that the atria excite them about equally.
        dipoles: (6, cells), from the torso to the net dipole of the left and then the right atrium.
        patterns: (patterns, harmonics, components); what a known focus or circuit gives.
        classes: each pattern's place in CLASSES.
    """

    components: np.ndarray
    dipoles: np.ndarray
    patterns: np.ndarray
    classes: np.ndarray


@cache
def fitted_model() -> Model:
    with np.load(MODEL_FILE) as stored:
        patterns = stored["patterns"] @ np.array([1, 1j])
        return Model(stored["components"], stored["dipoles"], patterns, stored["classes"])


def atrial_map(recording: afframe.Recording) -> tuple[np.ndarray, float]:
    """The map without the ventricles, and its sampling rate. Raises an AfframeError if the leads make no map."""
    torso, placed = torso_map(recording, TORSO_CELLS)
    if len(placed) < FEWEST_LEADS or torso.covered.mean() < LEAST_COVERED:
        raise afframe.AfframeError(f"it needs at least {FEWEST_LEADS} leads, over the chest, the sides and the back")
    signals, fs = resample(recording.signals, recording.fs, min(ANALYSIS_RATE_HZ, recording.fs))
    atrial = QrstInterpolation().apply(recording.replace(signals=signals, fs=fs))
    cells = torso(atrial.signals[placed]).reshape(-1, atrial.signals.shape[1])
    return band_pass(cells - cells.mean(axis=0), atrial.fs, 2, 25), atrial.fs


def smoothness(cells: np.ndarray) -> float:
    """The share of the power in the broad components. A source as deep as the atria puts nearly all there."""
    broad = fitted_model().components[:BROAD]
    return float(((broad / np.linalg.norm(broad, axis=1, keepdims=True) @ cells) ** 2).sum() / (cells**2).sum())


def likenesses(cells: np.ndarray, fs: float, cycle_ms: float) -> np.ndarray:
    """For each of CLASSES, the share of the first harmonics that its best pattern explains.

    Each harmonic may have any size and phase, so neither the action potential's shape nor the cycle's start matters.
    """
    model = fitted_model()
    length = min(round(6 * cycle_ms * fs / 1000), cells.shape[1])
    turns = np.outer(np.arange(length) * 1000 / (fs * cycle_ms), 1 + np.arange(len(HARMONIC_WEIGHTS)))
    windows = sliding_window_view(model.components @ cells, length, axis=1)[:, :: length // 3]
    amplitudes = (windows @ (np.hanning(length)[:, None] * np.exp(-2j * np.pi * turns))).transpose(2, 0, 1)
    patterns = model.patterns.transpose(1, 0, 2)
    # Fine components tell more apart, but a sparse or misplaced vest spoils them: the broad ones get half the say.
    explained = np.mean([_explained(patterns[..., :count], amplitudes[:, :count]) for count in (BROAD, None)], axis=0)
    best = np.array([explained[model.classes == place].max() for place in range(len(CLASSES))])
    return best - FOCAL_ADVANTAGE * np.array([mechanism == "focal" for mechanism, _ in CLASSES])


def _explained(patterns: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """Patterns are (harmonics, patterns, components), and amplitudes (harmonics, components, windows)."""
    cross = amplitudes @ amplitudes.conj().transpose(0, 2, 1)
    along = ((patterns.conj() @ cross) * patterns).sum(axis=-1).real / np.linalg.norm(patterns, axis=-1) ** 2
    return HARMONIC_WEIGHTS @ (along / np.einsum("hii->h", cross).real[:, None])


def left_minus_right_hz(cells: np.ndarray, fs: float) -> float:
    """How much faster the left atrium's dipole swings than the right's, by the centres of their spectra."""
    dipoles = fitted_model().dipoles @ cells
    spectra = windowed_spectra(dipoles, fs, window_ms=WINDOW_MS, overlap=0.75, padded_ms=2 * WINDOW_MS).averaged()
    band = spectra.within(*FIBRILLATION_HZ)
    power = spectra.power[:, band].reshape(2, 3, -1).sum(axis=1) ** 2
    left_hz, right_hz = power @ spectra.frequencies_hz[band] / power.sum(axis=1)
    return float(left_hz - right_hz)
