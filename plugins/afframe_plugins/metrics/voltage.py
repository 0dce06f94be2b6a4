"""Electrogram amplitude."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.ndimage import maximum_filter1d, minimum_filter1d

import afframe


class Voltage(afframe.Metric):
    """The peak-to-peak amplitude of a typical beat, and which bipoles have low voltage.

    Each stretch of `window_ms` gives its largest swing within `beat_ms`, and the median of those is the voltage: so
    neither a drifting baseline nor one artefact counts. Ventricular far field does, unless a filter has removed it.
    """

    name = "voltage"
    accepts = ("unipolar", "bipolar", "virtual", "body")
    units: ClassVar = {"voltage_mv": "mV", "low_voltage": "", "low_voltage_share": ""}

    window_ms: float = Field(1000, ge=50, le=60_000, description="Length of the stretches; each should hold a beat.")
    beat_ms: float = Field(100, ge=10, le=1000, description="Longest time from a beat's peak to its trough.")
    low_voltage_mv: float = Field(0.5, gt=0, le=20, description="A bipole below this has low voltage.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        short = f"the recording is shorter than one beat of {self.beat_ms:g} ms"
        if recording.duration_ms < self.beat_ms:
            table = pd.DataFrame({"voltage_mv": np.nan, "reason": short}, index=recording.channels)
        else:
            voltages_mv = [self._peak_to_peak_mv(signal, recording) for signal in recording.signals]
            table = pd.DataFrame({"voltage_mv": voltages_mv, "reason": ""}, index=recording.channels)
        known_mv = table["voltage_mv"].dropna()
        bipolar_mv = known_mv[known_mv.index.isin(recording.of_kind("bipolar"))]
        # Unipolar and bipolar amplitudes are not on one scale, so the summary never mixes them.
        summary = {"voltage_mv": (bipolar_mv if len(bipolar_mv) else known_mv).median()}
        if len(bipolar_mv):
            table["low_voltage"] = bipolar_mv < self.low_voltage_mv
            table.loc[table["low_voltage"].isna(), "reason"] = "the limit of low voltage is for bipoles only"
            summary["low_voltage_share"] = (bipolar_mv < self.low_voltage_mv).mean()
        return afframe.Result(table, summary, reasons={"voltage_mv": short})

    def _peak_to_peak_mv(self, signal: np.ndarray, recording: afframe.Recording) -> float:
        beat = int(np.ceil(self.beat_ms * recording.fs / 1000)) + 1
        swings_mv = maximum_filter1d(signal, beat) - minimum_filter1d(signal, beat)
        windows = max(1, int(recording.duration_ms / self.window_ms))
        starts = np.linspace(0, len(signal), windows, endpoint=False).astype(int)
        return float(np.median(np.maximum.reduceat(swings_mv, starts)))
