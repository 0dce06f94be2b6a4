"""Numerical helpers that plugins share."""

from afframe.signal.filtering import band_pass, zero_phase
from afframe.signal.resampling import peak_times_ms, resample
from afframe.signal.ventricular import RWaves, r_waves

__all__ = ["RWaves", "band_pass", "peak_times_ms", "r_waves", "resample", "zero_phase"]
