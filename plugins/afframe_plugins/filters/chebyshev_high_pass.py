"""The high-pass filter of Zeemering et al."""

from pydantic import Field
from scipy.signal import cheby1

import afframe
from afframe.signal import zero_phase


class ChebyshevHighPass(afframe.Filter):
    """Removes baseline drift with a Chebyshev filter, run forwards and backwards so that nothing is delayed.

    Zeemering et al. give the order and the edge; we chose type I and the ripple. ECG leads pass unchanged.
    """

    name = "chebyshev-high-pass"

    low_hz: float = Field(0.5, ge=0.01, le=1000, description="Lower edge of the pass band.")
    order: int = Field(3, ge=1, le=10, description="Order in each direction.")
    ripple_db: float = Field(0.1, ge=0.001, le=3, description="Ripple of the pass band in each direction.")

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        if self.low_hz >= recording.fs / 2:
            raise afframe.AfframeError(
                f"low_hz ({self.low_hz:g}) must be below half the sampling rate ({recording.fs:g} Hz)."
            )
        sections = cheby1(self.order, self.ripple_db, self.low_hz, "highpass", fs=recording.fs, output="sos")
        signals = zero_phase(sections, recording.signals)
        ecg = [kind == "ecg" for kind in recording.kinds]
        signals[ecg] = recording.signals[ecg]
        return recording.replace(signals=signals)
