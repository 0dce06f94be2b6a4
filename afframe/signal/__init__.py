"""Numerical helpers that plugins share."""

from afframe.signal.filtering import band_pass, zero_phase
from afframe.signal.phase import narrow_band_analytic, winding_number, wrap_phase
from afframe.signal.resampling import peak_times_ms, resample
from afframe.signal.spectra import Spectra, activation_envelope, windowed_spectra
from afframe.signal.ventricular import RWaves, r_waves

__all__ = [
    "RWaves",
    "Spectra",
    "activation_envelope",
    "band_pass",
    "narrow_band_analytic",
    "peak_times_ms",
    "r_waves",
    "resample",
    "winding_number",
    "windowed_spectra",
    "wrap_phase",
    "zero_phase",
]
