"""Average-beat subtraction of the ventricular far field."""

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.filters._beats import BeatWindows, cancel_ventricles


class AverageBeat(afframe.Filter):
    """Subtracts each channel's average ventricular beat at every R wave.

    The defaults cover the QRS complex; `after_ms = 450` covers the T wave too. Atrial activity that keeps step with
    the ventricles, as in flutter with a fixed ratio, is part of the average and goes with it.
    """

    name = "average-beat"

    before_ms: float = Field(50, ge=10, le=300, description="Start of the window before the R wave.")
    after_ms: float = Field(60, ge=10, le=800, description="End of the window after the R wave.")

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        return cancel_ventricles(recording, self.before_ms, self.after_ms, _average)


def _average(beats: np.ndarray, windows: BeatWindows) -> np.ndarray:
    return (beats * windows.inside).sum(axis=0) / np.maximum(windows.inside.sum(axis=0), 1)
