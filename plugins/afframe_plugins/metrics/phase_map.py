"""Where in its cycle each site is."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import afframe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PhaseMap(afframe.Metric):
    """Each site's phase, which rises evenly from −π just after one activation to +π at the next.

    These are the maps that Valinoti et al. leave for later. Built from activation times, they keep the timing of
    `ndsr`'s last step and work with any detector. The column `phase_rad` is one instant; the array of that name is
    the movie, (channels, frames), beside the arrays `channels` and `times_ms`.
    """

    name = "phase-map"
    accepts = ("unipolar", "bipolar", "virtual", "body")
    needs = ("activations",)
    units: ClassVar = {"phase_rad": "rad", "time_ms": "ms"}

    time_ms: float | None = Field(
        None,
        ge=0,
        le=1e9,
        description="The instant of the map; default: the activation nearest the recording's middle.",
    )
    frame_ms: float = Field(10, ge=1, le=1000, description="Interval between the movie's frames.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        if not recording.simultaneous:
            why = "the channels were recorded one after another, so their phases do not compare"
            table = pd.DataFrame({"phase_rad": np.nan, "reason": why}, index=recording.channels)
            return afframe.Result(table, {"time_ms": np.nan}, reasons={"time_ms": why})
        time_ms = _middle_activation_ms(recording, activations) if self.time_ms is None else self.time_ms
        frames_ms = np.arange(0, recording.duration_ms, self.frame_ms)
        phases = np.array([_phase_at(np.r_[time_ms, frames_ms], activations[name]) for name in recording.channels])
        reasons = np.where(np.isnan(phases[:, 0]), "the map's instant does not lie between two activations", "")
        return afframe.Result(
            pd.DataFrame({"phase_rad": phases[:, 0], "reason": reasons}, index=recording.channels),
            {"time_ms": time_ms},
            arrays={"phase_rad": phases[:, 1:], "times_ms": frames_ms, "channels": np.array(recording.channels)},
            reasons={"time_ms": "there are no activations"},
        )

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._phase_map_figures import snapshots, three_detectors

        mapped = list(result.channels["phase_rad"].dropna().index)
        figures = {}
        unipolar = [channel for channel in recording.of_kind("unipolar", "virtual") if channel in mapped]
        if unipolar:
            by_size = np.argsort(np.ptp(recording.select(unipolar).signals, axis=1))
            typical = recording.select(unipolar[by_size[len(unipolar) // 2]])
            figures["The three phase detectors on one electrogram"] = three_detectors(typical)
        if mapped and recording.layout is not None and min(recording.layout.shape) > 1:
            instants_ms = result.summary["time_ms"] + _snapshot_offsets_ms([activations[name] for name in mapped])
            phases = np.array([_phase_at(instants_ms, activations[name]) for name in mapped])
            figures["Phase across the electrodes"] = snapshots(recording.layout, mapped, instants_ms, phases)
        return figures


def _middle_activation_ms(recording: afframe.Recording, activations: afframe.Activations) -> float:
    """An instant at which a front crosses the map, even in a slow rhythm."""
    middle_ms = recording.duration_ms / 2
    nearest_ms = sorted(times[np.abs(times - middle_ms).argmin()] for times in activations.values() if len(times))
    return float(nearest_ms[len(nearest_ms) // 2]) if nearest_ms else np.nan


def _phase_at(instants_ms: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    if len(times_ms) < 2:
        return np.full(len(instants_ms), np.nan, dtype=np.float32)
    cycles = np.interp(instants_ms, times_ms, np.arange(len(times_ms)), left=np.nan, right=np.nan)
    return (2 * np.pi * (cycles % 1) - np.pi).astype(np.float32)


def _snapshot_offsets_ms(trains_ms: list[np.ndarray]) -> np.ndarray:
    """Five steps through one cycle, or through the 100 ms in which a slow rhythm's front crosses."""
    cycle_ms = np.median(np.concatenate([np.diff(times_ms) for times_ms in trains_ms]))
    return np.arange(-2, 3) * (cycle_ms if cycle_ms < 300 else 100) / 5
