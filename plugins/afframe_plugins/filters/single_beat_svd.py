"""QRST cancellation, one beat at a time, across the electrodes of an array."""

import numpy as np
from pydantic import Field
from scipy.linalg import eigh

import afframe
from afframe.signal import r_waves
from afframe_plugins._noise import quantile
from afframe_plugins.filters._beats import BeatWindows

FEWEST_CHANNELS = 8
TAPER_MS = 20.0


class SingleBeatSvd(afframe.Filter):
    """Subtracts from each ventricular beat its first principal component across the unipolar electrodes.

    Zeemering et al., section II B, after Alcaraz and Rieta 2008. The template follows beat-to-beat changes of the
    QRST complex, but it takes with it any atrial activity that the whole array shares. We chose the window, and taper
    its ends, since a step there would pass for a deflection.
    """

    name = "single-beat-svd"

    before_ms: float = Field(80, ge=20, le=300, description="Start of the window before the R wave.")
    after_ms: float = Field(400, ge=20, le=800, description="End of the window, unless the next one starts first.")

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        rows = np.flatnonzero(np.isin(recording.kinds, ("unipolar", "virtual")))
        found = r_waves(recording)
        if len(rows) < FEWEST_CHANNELS or not len(found.times_ms):
            why = found.reason or f"a principal component needs {FEWEST_CHANNELS} unipolar channels"
            return recording.replace(notes=(*recording.notes, f"No ventricular far field was subtracted: {why}."))
        windows = BeatWindows.round(found.times_ms, self.before_ms, self.after_ms, recording)
        signals = recording.signals.copy()
        for samples, inside in zip(windows.samples, windows.inside, strict=True):
            if inside.sum() > 2:
                beat = np.ix_(rows, samples[inside])
                signals[beat] -= first_component(signals[beat]) * _taper(samples[inside], recording)
        note = f"{len(found.times_ms)} ventricular beats were subtracted."
        return recording.replace(signals=signals, notes=(*recording.notes, note))


def first_component(beat: np.ndarray) -> np.ndarray:
    """The best approximation of rank one, about each channel's median."""
    beat = beat - quantile(beat, 0.5)[:, None]
    wide = beat if len(beat) <= beat.shape[1] else beat.T
    vector = _leading_vector(wide @ wide.T)
    component = vector @ (vector.T @ wide)
    return component if wide is beat else component.T


def _leading_vector(gram: np.ndarray) -> np.ndarray:
    """By power iteration where one component stands out, as a QRS does; that is several times quicker."""
    vector = gram[:, [gram.diagonal().argmax()]]
    for _ in range(20):
        previous = vector / max(np.linalg.norm(vector), 1e-30)
        vector = gram @ previous
        if np.linalg.norm(vector - previous * np.linalg.norm(vector)) < 1e-6 * np.linalg.norm(vector):
            return np.asarray(vector / np.linalg.norm(vector))
    return np.asarray(eigh(gram, subset_by_index=[len(gram) - 1] * 2)[1])


def _taper(samples: np.ndarray, recording: afframe.Recording) -> np.ndarray:
    """Rises from each end of the window, unless the recording ends there too."""
    first = samples[0] if samples[0] > 0 else -np.inf
    last = samples[-1] if samples[-1] < recording.signals.shape[1] - 1 else np.inf
    from_end_ms = np.minimum(samples - first, last - samples) * 1000 / recording.fs
    return np.sin(np.pi / 2 * np.minimum(from_end_ms / TAPER_MS, 1)) ** 2
