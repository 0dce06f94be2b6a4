"""The high-pass filter of Zeemering et al."""

import numpy as np
from pydantic import Field
from scipy.fft import dct, idct
from scipy.signal import cheby1, freqz_sos

import afframe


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
        # Both passes over the endlessly mirrored signal are one product in the cosine transform, with no transient.
        count = recording.signals.shape[1]
        gain = np.abs(freqz_sos(sections, np.pi * np.arange(count) / count)[1]) ** 2
        spectra = dct(recording.signals)
        spectra *= gain
        signals = idct(spectra, overwrite_x=True)
        ecg = [kind == "ecg" for kind in recording.kinds]
        signals[ecg] = recording.signals[ecg]
        return recording.replace(signals=signals)
