"""Pacing from an electrode."""

import numpy as np

import afframe
from afframe_plugins.arrhythmias._pacing import FromOneSite, cycle_field


class Paced(FromOneSite):
    """Regular pacing of healthy tissue, by default from the right appendage or a slab's left edge."""

    name = "paced"

    cycle_ms: float = cycle_field(500)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        return self._protocol("focal", ("ra-appendage", "la-appendage", "left-edge"), anatomy, duration_ms, rng)
