"""The change of sampling rate."""

from pydantic import Field

import afframe
from afframe.signal import resample


class Resample(afframe.Filter):
    """Changes the sampling rate, without aliasing or delay."""

    name = "resample"

    fs: float = Field(1000, ge=1, le=100_000, description="The new sampling rate in Hz.")

    def apply(self, recording: afframe.Recording) -> afframe.Recording:
        signals, fs = resample(recording.signals, recording.fs, self.fs)
        return recording.replace(signals=signals, fs=fs)
