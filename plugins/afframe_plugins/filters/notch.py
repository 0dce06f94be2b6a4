"""The mains filter."""

import numpy as np
from pydantic import Field
from scipy.signal import iirnotch

import afframe
from afframe.signal import zero_phase


class Notch(afframe.Filter):
    """Removes mains hum and its harmonics, without delay."""

    name = "notch"

    mains_hz: float = Field(50, ge=1, le=1000, description="The mains frequency.")
    width_hz: float = Field(2, ge=0.1, le=20, description="Width of each notch.")
    harmonics: int = Field(3, ge=1, le=40, description="Multiples of the frequency to remove, the first included.")

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        fs = recording.fs
        lines_hz = self.mains_hz * np.arange(1, self.harmonics + 1)
        lines_hz = lines_hz[lines_hz + self.width_hz < fs / 2]
        if not len(lines_hz):
            note = f"No notch was applied: a recording at {fs:g} Hz cannot hold {self.mains_hz:g} Hz."
            return recording.replace(notes=(*recording.notes, note))
        sections = np.array([np.concatenate(iirnotch(line, line / self.width_hz, fs)) for line in lines_hz])
        return recording.replace(signals=zero_phase(sections, _without_steady_hum(recording, lines_hz)))


def _without_steady_hum(recording: afframe.Recording, lines_hz: np.ndarray) -> np.ndarray:
    """A notch rings at the recording's ends in proportion to the hum, so the steady part is fitted first."""
    if recording.duration_ms * lines_hz[0] < 10_000:
        return recording.signals
    signals = recording.signals.copy()
    for line_hz in lines_hz:
        angle = 2 * np.pi * line_hz * recording.times_ms / 1000
        basis = np.array([np.cos(angle), np.sin(angle), np.ones_like(angle)])
        signals -= np.linalg.solve(basis @ basis.T, basis @ signals.T)[:2].T @ basis[:2]
    return signals
