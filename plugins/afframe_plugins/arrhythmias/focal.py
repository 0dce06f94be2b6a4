"""Focal atrial tachycardia."""

import numpy as np

import afframe
from afframe_plugins.arrhythmias._pacing import FromOneSite, cycle_field, jitter_field
from afframe_plugins.arrhythmias._tissue import remodelling_field, speed_field


class Focal(FromOneSite):
    """A fast ectopic focus, by default on the left atrium's posterior wall or in the middle of a slab."""

    name = "focal"

    cycle_ms: float = cycle_field(250)
    jitter_ms: float = jitter_field(2)
    speed_along_m_s: float = speed_field(0.85)
    remodelling: float = remodelling_field(0.7)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        return self._protocol("focal", ("la-posterior-wall", "centre"), anatomy, duration_ms, rng)
