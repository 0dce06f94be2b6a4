"""Focal atrial tachycardia, and the fibrillation that a faster focus drives."""

from dataclasses import replace

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.arrhythmias import _tissue
from afframe_plugins.arrhythmias._pacing import FromOneSite, cycle_field, jitter_field

FAST_CYCLE_MS, FAST_REMODELLING = 200.0, 1.4
FASTEST_PREPACING_MS = 250.0


class Focal(FromOneSite):
    """A fast ectopic focus, by default on the left atrium's posterior wall or in the middle of a slab.

    Where the wall cannot follow it, a core round it does, and the rate falls beyond.
    """

    name = "focal"

    cycle_ms: float = cycle_field(250)
    jitter_ms: float = jitter_field(2)
    speed_along_m_s: float = _tissue.speed_field(0.85)
    remodelling: float = _tissue.remodelling_field(0.7)
    core_remodelling: float | None = Field(
        None,
        ge=0,
        le=2,
        description=f"Remodelling round the focus. Default: the wall's, or at least {FAST_REMODELLING} for a cycle "
        f"under {FAST_CYCLE_MS:g} ms.",
    )
    core_radius_mm: float = Field(8, ge=1, le=200, description="Radius of that core.")

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        protocol = self._protocol("focal", ("la-posterior-wall", "centre"), anatomy, duration_ms, rng)
        if self.core_remodelling is None and self.cycle_ms >= FAST_CYCLE_MS:
            return protocol
        core = max(FAST_REMODELLING, self.remodelling) if self.core_remodelling is None else self.core_remodelling
        beyond_mm = np.linalg.norm(anatomy.points - protocol.position_mm, axis=1) - self.core_radius_mm
        remodelling = _tissue.in_steps(_tissue.blend(core, protocol.substrate.remodelling, beyond_mm))
        # Prepacing at a fast focus's own rate would leave the wall's cells on alternate beats.
        prepacing_ms = max(self.cycle_ms, FASTEST_PREPACING_MS)
        return replace(protocol, substrate=replace(protocol.substrate, remodelling=remodelling), cycle_ms=prepacing_ms)
