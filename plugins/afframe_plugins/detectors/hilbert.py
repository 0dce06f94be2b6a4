"""Activation times from the phase of the electrogram itself."""

import numpy as np

import afframe
from afframe_plugins.detectors._activity import detect_each
from afframe_plugins.detectors._phase import inversions_ms, phase_of


class Hilbert(afframe.Detector):
    """Marks every inversion of the electrogram's Hilbert phase: the first method of Valinoti et al.

    Any small deflection that crosses the baseline inverts the phase, so on contact electrograms most marks are false,
    as they were in the paper. It suits signals that are nearly sinusoidal.

    Where we had to choose:
    - The mean is removed first, and phase is atan2(x, −H[x]), which inverts on the downstroke.
    """

    name = "hilbert"

    def phase(self, signal: np.ndarray, fs: float, kind: str) -> tuple[np.ndarray, np.ndarray]:
        """The signal whose phase is taken, and that phase."""
        centred = signal - signal.mean()
        return centred, phase_of(centred)

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        return detect_each(recording, lambda signal, fs, kind: inversions_ms(*self.phase(signal, fs, kind), fs))
