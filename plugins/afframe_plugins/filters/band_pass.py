"""The band-pass filter."""

from pydantic import Field

import afframe
from afframe.signal import band_pass
from afframe_plugins._band import OrderedBand


class BandPass(afframe.Filter, OrderedBand):
    """Keeps a band of frequencies: a Butterworth filter, run forwards and backwards so that nothing is delayed.

    ECG leads pass unchanged, so that later steps can still find the R waves.
    """

    name = "band-pass"

    low_hz: float = Field(0.5, ge=0, le=10_000, description="Lower edge; 0 leaves it open.")
    high_hz: float = Field(250, gt=0, le=100_000, description="Upper edge; open if above 0.45 of the sampling rate.")
    order: int = Field(2, ge=1, le=10, description="Order of each edge in each direction.")

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        signals = band_pass(recording.signals, recording.fs, self.low_hz, self.high_hz, self.order)
        ecg = [kind == "ecg" for kind in recording.kinds]
        signals[ecg] = recording.signals[ecg]
        return recording.replace(signals=signals)
