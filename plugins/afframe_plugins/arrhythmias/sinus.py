"""Sinus rhythm."""

import numpy as np

import afframe
from afframe_plugins.arrhythmias._pacing import FromOneSite, jitter_field


class Sinus(FromOneSite):
    """Normal rhythm from the sinus node; without one, from where Bachmann's bundle enters, or a slab's corner."""

    name = "sinus"

    jitter_ms: float = jitter_field(15)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        return self._protocol("sinus", ("sinus-node", "la-anterior-wall", "corner"), anatomy, duration_ms, rng)
