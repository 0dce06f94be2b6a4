"""Atrial cycle length."""

from collections.abc import Mapping
from statistics import median
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import afframe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CycleLength(afframe.Metric):
    """The median interval between consecutive activations, with their mean and spread.

    The summary is the median over the channels.
    """

    name = "cycle-length"
    accepts = ("unipolar", "bipolar", "virtual", "body")
    needs = ("activations",)
    units: ClassVar = {"cycle_length_ms": "ms", "mean_cycle_length_ms": "ms", "cycle_length_sd_ms": "ms"}

    min_intervals: int = Field(2, ge=2, le=10_000, description="Fewest intervals that give a cycle length.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        table = pd.DataFrame([self._row(times_ms) for times_ms in activations.values()], index=list(activations))
        known = table["cycle_length_ms"].dropna()
        summary = {"cycle_length_ms": known.median()}
        return afframe.Result(table, summary, reasons={"cycle_length_ms": "no channel has enough activations"})

    def _row(self, times_ms: np.ndarray) -> dict[str, float | str]:
        intervals_ms = np.diff(times_ms)
        if len(intervals_ms) < self.min_intervals:
            reason = f"{len(times_ms)} activations; a cycle length needs {self.min_intervals + 1}"
            return {**dict.fromkeys(self.units, np.nan), "reason": reason}
        return {
            "cycle_length_ms": median(intervals_ms.tolist()),
            "mean_cycle_length_ms": intervals_ms.mean(),
            "cycle_length_sd_ms": intervals_ms.std(ddof=1),
        }

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._rate_figures import all_intervals

        intervals_ms = [np.diff(activations[channel]) for channel in result.channels["cycle_length_ms"].dropna().index]
        return {"Cycle lengths of all channels": all_intervals(np.concatenate(intervals_ms))} if intervals_ms else {}
