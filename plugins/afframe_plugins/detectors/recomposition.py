"""Activation times by sinusoidal recomposition."""

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.detectors._activity import detect_each
from afframe_plugins.detectors._phase import inversions_ms, period_of, recomposed


class Recomposition(afframe.Detector):
    """Rebuilds the electrogram from sine wavelets, scaled by its negative slope, and marks the phase inversions.

    The second method of Valinoti et al., after Kuklik et al., IEEE Trans Biomed Eng 62 (2015).

    Where we had to choose:
    - The period is each channel's own cycle, from the autocorrelation of its wavelets' weights.
    - Phase is atan2(w, −H[w]), which inverts on the downstroke and not a quarter cycle after it.
    - On a bipole the weight is the signal's modulus about its median.
    """

    name = "recomposition"

    period_ms: float | None = Field(None, ge=20, le=5000, description="The wavelets' period; default: the cycle.")

    def phase(self, signal: np.ndarray, fs: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """The recomposed signal and its phase."""
        weights = np.abs(signal - np.median(signal)) if kind == "bipolar" else np.maximum(-np.gradient(signal), 0)
        return recomposed(weights, self.period_ms or period_of(weights, fs), fs)

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        return detect_each(recording, lambda signal, fs, kind: inversions_ms(*self.phase(signal, fs, kind), fs))
