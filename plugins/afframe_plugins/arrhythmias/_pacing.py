"""What the rhythms with one origin share."""

from typing import Any

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.arrhythmias._tissue import OnTissue
from afframe_plugins.arrhythmias._wall import Wall

FIRST_BEAT_MS = 50.0
LONGEST_WAVE_MS = 300.0
SPARED_MM = 4.0


def cycle_field(default: float) -> Any:
    return Field(default, ge=80, le=3000, description="Interval between beats.")


def jitter_field(default: float) -> Any:
    return Field(default, ge=0, le=200, description="Standard deviation of that interval.")


class FromOneSite(OnTissue):
    """Beats that start at one place, through the whole wall."""

    site: afframe.Site | None = Field(None, description="Where beats start: a site's name, or a position in mm.")
    cycle_ms: float = cycle_field(800)
    jitter_ms: float = jitter_field(0)
    radius_mm: float = Field(3, ge=0.5, le=100, description="Radius of the tissue that fires first.")

    def _protocol(
        self, mechanism: str, defaults: tuple[str, ...], anatomy: afframe.Anatomy, duration_ms: float, rng: Any
    ) -> afframe.Protocol:
        wall = Wall(anatomy)
        origin = wall.node(self.site, *defaults)
        position_mm = anatomy.points[origin]
        distance_mm = np.linalg.norm(anatomy.points - position_mm, axis=1)
        radius_mm = max(self.radius_mm, 2 * wall.edge_mm)
        substrate = self._substrate(wall, rng, spared=distance_mm < radius_mm + SPARED_MM)

        # At a fast rate the last beat is still under way when the next starts, so some beats come before the recording.
        beats_before = int(2 * LONGEST_WAVE_MS // self.cycle_ms) if self.cycle_ms < LONGEST_WAVE_MS + 100 else 0
        count = beats_before + 2 * int(duration_ms / self.cycle_ms + 1)
        cycles_ms = np.maximum(rng.normal(self.cycle_ms, self.jitter_ms, count), self.cycle_ms / 2)
        times_ms = np.append(0, np.cumsum(cycles_ms))
        startup_ms = float(np.rint(times_ms[beats_before])) - FIRST_BEAT_MS
        if startup_ms < 0:
            times_ms, startup_ms = times_ms - startup_ms, 0.0
        nodes = wall.through(np.flatnonzero(wall.distances_mm(origin) <= radius_mm))
        stimulus = afframe.Stimulus(nodes, times_ms[times_ms < startup_ms + duration_ms])
        return afframe.Protocol(mechanism, substrate, (stimulus,), position_mm, startup_ms, self.cycle_ms)
