"""Fibrillation waves on a dense array, and the measures of complexity that follow from them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import afframe
from afframe_plugins.metrics._fronts import Links, link, speed_m_s
from afframe_plugins.metrics._waves.construction import (
    assign_remaining,
    conduction_laws,
    follows_neighbour,
    local_gradients,
    partial_waves,
    split_turns,
)
from afframe_plugins.metrics._waves.plane import Plane, flatten

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURES = ("waves_per_cycle", "breakthroughs_per_cycle", "velocity_m_s", "cycle_length_ms", "wave_size")
WIDE_ARRAY_MM = 20.0
FEWEST_ACTIVATIONS = 3


class Waves(afframe.Metric):
    """Groups activations into waves, and gives their number, origin, size and speed.

    Zeemering et al., "Automated quantification of atrial fibrillation complexity by probabilistic electrogram
    analysis and fibrillation wave reconstruction", section II D and Table 1. Where the paper is silent we chose:

    - Eight neighbours, each with its own distance for the block criterion. On a grid they reach across one gap.
    - Starting points that fuse within `origin_lead_ms` are one wave, and each turn of a re-entrant wave is one.
    - A breakthrough is a wave whose earliest point is not on the array's border, nor beside an electrode that fired
      just before: that is "discontinuous" conduction, too slow for the block criterion.
    - Tortuosity is the mean absolute angle to the neighbours' directions.
    - "Per cycle" is count × cycle length / duration, of the waves that start inside the recording.

    `tables` holds "waves", "activations" (each one's wave and velocity) and "laws".
    """

    name = "waves"
    needs = ("activations",)
    units: ClassVar[Mapping[str, str]] = {
        "waves_per_cycle": "",
        "breakthroughs_per_cycle": "",
        "velocity_m_s": "m/s",
        "cycle_length_ms": "ms",
        "wave_size": "electrodes",
        "breakthroughs": "",
    }

    block_velocity_m_s: float = Field(0.2, gt=0, le=2, description="Anything slower between neighbours is block.")
    origin_lead_ms: float = Field(
        5,
        ge=0,
        le=50,
        description="How long a starting point must stay apart from other waves to be its own; on an array under 20 mm "
        "wide, less in proportion.",
    )
    discontinuity_ms: float = Field(
        30, ge=0, le=100, description="A wave that starts within this time of a neighbour is no breakthrough."
    )
    min_wave_size: int = Field(
        9, ge=1, description="Fewest electrodes of a wave that is counted; at most a quarter of those with activations."
    )
    min_velocity_size: int = Field(9, ge=3, description="Fewest activations of a wave whose velocity is measured.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        times_ms = [activations[channel] for channel in recording.channels]
        plane = flatten(recording, np.array([len(times) > 0 for times in times_ms]))
        if isinstance(plane, str):
            return afframe.Result(summary=dict.fromkeys(MEASURES, np.nan), reasons=dict.fromkeys(MEASURES, plane))
        links = link(times_ms, plane.neighbour, plane.offset_mm, self.block_velocity_m_s)

        # On a small array, waves from opposite sides meet as soon as the parts of one ragged front do on a large one.
        width_mm = np.ptp(plane.points_mm[np.isfinite(plane.points_mm).all(axis=1)], axis=0).max()
        wave = partial_waves(links, self.origin_lead_ms * min(width_mm / WIDE_ARRAY_MM, 1))
        gradient = local_gradients(links, wave, self.min_velocity_size)
        laws = conduction_laws(links, wave, gradient)
        wave, later_turn = split_turns(links, assign_remaining(links, wave, gradient, laws))

        gradient = local_gradients(links, wave, self.min_velocity_size)
        events = pd.DataFrame(
            {
                "channel": np.array(recording.channels, dtype=object)[links.row],
                "time_ms": links.time_ms,
                "wave": np.unique(wave, return_inverse=True)[1],
                "velocity_m_s": speed_m_s(gradient),
                "direction_deg": np.degrees(np.arctan2(gradient[:, 1], gradient[:, 0])),
            }
        )
        waves = self.describe_waves(events, links, plane, later_turn)
        summary, reasons = self.complexity(waves, events, times_ms, plane, recording.duration_ms)
        tables = {"waves": waves, "activations": events, "laws": pd.DataFrame([laws._asdict()])}
        return afframe.Result(self.by_channel(recording, waves, events), summary, tables, reasons=reasons)

    def describe_waves(self, events: pd.DataFrame, links: Links, plane: Plane, later_turn: np.ndarray) -> pd.DataFrame:
        grouped = events.groupby("wave")
        waves = grouped.agg(
            channel=("channel", "first"),
            start_ms=("time_ms", "min"),
            end_ms=("time_ms", "max"),
            electrodes=("channel", "nunique"),
            velocity_m_s=("velocity_m_s", "median"),
        ).reset_index()
        first = np.unique(events.wave, return_index=True)[1]
        # With ties, as at a coarse sampling rate, the border has the benefit of the doubt.
        starts = links.time_ms <= waves.start_ms.to_numpy()[events.wave] + 1e-9
        from_border = np.bincount(events.wave, starts & plane.border[links.row]) > 0
        under_way = waves.start_ms < self.crossing_ms(plane)
        origins = {
            "re-entry": later_turn[first],
            "unknown": under_way,
            "peripheral": from_border,
            "discontinuous": follows_neighbour(links, first, self.discontinuity_ms),
        }
        waves["origin"] = np.select(list(origins.values()), list(origins), "breakthrough")
        smallest = min(self.min_wave_size, events.channel.nunique() / 4)
        return waves[waves.electrodes >= smallest].reset_index(drop=True)

    def crossing_ms(self, plane: Plane) -> float:
        """The longest that a wave can take between neighbours, and so go unseen at the recording's edges."""
        return plane.pitch_mm / self.block_velocity_m_s

    def complexity(
        self, waves: pd.DataFrame, events: pd.DataFrame, times_ms: list[np.ndarray], plane: Plane, duration_ms: float
    ) -> tuple[dict[str, float], dict[str, str]]:
        """The five measures of Table 1, and why each would be missing."""
        intervals_ms = np.concatenate([np.diff(times) for times in times_ms])
        cycle_ms = np.median(intervals_ms) if max(map(len, times_ms)) >= FEWEST_ACTIVATIONS else np.nan
        started = waves[waves.origin != "unknown"]
        ended = started[started.end_ms < duration_ms - self.crossing_ms(plane)]
        per_cycle = cycle_ms / duration_ms if len(started) else np.nan
        summary = {
            "waves_per_cycle": len(started) * per_cycle,
            "breakthroughs_per_cycle": (started.origin == "breakthrough").sum() * per_cycle,
            "velocity_m_s": events.velocity_m_s.median(),
            "cycle_length_ms": cycle_ms,
            "wave_size": ended.electrodes.mean(),
        }
        no_cycle = f"no electrode has {FEWEST_ACTIVATIONS} activations"
        no_wave = "no whole wave covers enough neighbouring electrodes"
        reasons = dict.fromkeys(MEASURES, no_cycle if len(started) else no_wave)
        reasons |= {"velocity_m_s": self.no_velocity(), "cycle_length_ms": no_cycle, "wave_size": no_wave}
        return summary, reasons

    def by_channel(self, recording: afframe.Recording, waves: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
        table = events.groupby("channel").velocity_m_s.median().to_frame()
        table["breakthroughs"] = waves.channel[waves.origin == "breakthrough"].value_counts()
        table = table.fillna({"breakthroughs": 0}).reindex(list(recording.channels))
        table["reason"] = np.select(
            [table.breakthroughs.isna(), table.velocity_m_s.isna()], ["no activations", self.no_velocity()], ""
        )
        return table

    def no_velocity(self) -> str:
        return f"no wave of {self.min_velocity_size} or more electrodes gives a plane with a finite speed"

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._waves import pictures

        plane = flatten(recording, np.array([len(activations.get(name, ())) > 0 for name in recording.channels]))
        if isinstance(plane, str) or not len(result.tables.get("waves", ())):
            return {}
        drawn = {"Wave maps": pictures.wave_maps(recording.channels, plane, result, self.block_velocity_m_s)}
        if result.tables["laws"].notna().all(axis=None):
            drawn["Conduction within waves"] = pictures.velocity_law(result)
        if "deflections" in activations.tables:
            drawn["Intrinsic and far-field deflections"] = pictures.deflections(recording, activations)
        return drawn
