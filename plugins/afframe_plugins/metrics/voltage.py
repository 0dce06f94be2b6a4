"""Electrogram amplitude."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.ndimage import maximum_filter1d, minimum_filter1d

import afframe

FEWEST_BEATS, BEAT_OVER_REST = 3, 5
CLIPPED = "its peaks are clipped, so their size is unknown"


class Voltage(afframe.Metric):
    """The peak-to-peak amplitude of a typical beat, and which bipoles have low voltage.

    Each stretch of `window_ms` gives its largest swing within `beat_ms`, and the median of those is the voltage: so
    neither a drifting baseline nor one artefact counts. Nor do stretches without a beat, if three have one.
    Ventricular far field does, unless a filter has removed it.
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
            table.loc[[_peaks_are_clipped(signal) for signal in recording.signals]] = np.nan, CLIPPED
        known_mv = table["voltage_mv"].dropna()
        bipolar_mv = known_mv[known_mv.index.isin(recording.of_kind("bipolar"))]
        # Unipolar and bipolar amplitudes are not on one scale, so the summary never mixes them.
        summary = {"voltage_mv": (bipolar_mv if len(bipolar_mv) else known_mv).median()}
        if len(bipolar_mv):
            table["low_voltage"] = bipolar_mv < self.low_voltage_mv
            table.loc[table["low_voltage"].isna() & table["voltage_mv"].notna(), "reason"] = (
                "the limit of low voltage is for bipoles only"
            )
            summary["low_voltage_share"] = (bipolar_mv < self.low_voltage_mv).mean()
        return afframe.Result(table, summary, reasons={"voltage_mv": table["reason"].iloc[0]})

    def _peak_to_peak_mv(self, signal: np.ndarray, recording: afframe.Recording) -> float:
        beat = int(np.ceil(self.beat_ms * recording.fs / 1000)) + 1
        swings_mv = maximum_filter1d(signal, beat) - minimum_filter1d(signal, beat)
        windows = max(1, int(recording.duration_ms / self.window_ms))
        starts = np.linspace(0, len(signal), windows, endpoint=False).astype(int)
        largest_mv = np.maximum.reduceat(swings_mv, starts)
        beats_mv = largest_mv[largest_mv > BEAT_OVER_REST * np.quantile(swings_mv, 0.2)]
        return float(np.median(beats_mv if len(beats_mv) >= FEWEST_BEATS else largest_mv))


def _peaks_are_clipped(signal: np.ndarray) -> bool:
    """Whether several peaks lie flat on a rail that the signal reaches by a slope, as a square pulse does not."""
    baseline, span = np.median(signal), np.ptp(signal)
    for rail in (signal.min(), signal.max()):
        at = signal == rail
        before = signal[:-3][~at[:-3] & at[1:-2] & at[2:-1] & at[3:]]
        if len(before) < FEWEST_BEATS or abs(rail - baseline) < 0.1 * span:
            continue
        # A slow peak may hold its highest count too, but gets there by one small step.
        if np.median(np.abs(rail - before)) > 0.02 * span and len(np.unique(signal)) > 8:
            return True
    return False
