"""Ventricular rate."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd

import afframe

FEWEST_BEATS = 3


class HeartRate(afframe.Metric):
    """The mean ventricular rate on the ECG, and how much it varies from beat to beat.

    `rr_irregularity` is the root mean square of successive differences of the RR intervals, over their mean. The
    summary is the median over the leads.
    """

    name = "heart-rate"
    accepts = ("ecg",)
    needs = ("activations",)
    units: ClassVar = {"heart_rate_bpm": "bpm", "rr_interval_ms": "ms", "rr_irregularity": ""}

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        table = pd.DataFrame([self._row(times_ms) for times_ms in activations.values()], index=list(activations))
        summary = {key: table[key].dropna().median() for key in self.units}
        return afframe.Result(table, summary, reasons=dict.fromkeys(self.units, "no lead has enough beats"))

    def _row(self, times_ms: np.ndarray) -> dict[str, float | str]:
        intervals_ms = np.diff(np.unique(times_ms))
        if len(intervals_ms) < FEWEST_BEATS - 1:
            return {
                **dict.fromkeys(self.units, np.nan),
                "reason": f"{len(times_ms)} beats; a rate needs {FEWEST_BEATS}",
            }
        mean_ms = intervals_ms.mean()
        return {
            "heart_rate_bpm": 60_000 / mean_ms,
            "rr_interval_ms": mean_ms,
            "rr_irregularity": np.sqrt(np.mean(np.diff(intervals_ms) ** 2)) / mean_ms,
        }
