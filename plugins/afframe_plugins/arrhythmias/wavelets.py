"""Atrial fibrillation without a fixed driver."""

import numpy as np

import afframe
from afframe_plugins.arrhythmias import _fibrosis, _tissue
from afframe_plugins.arrhythmias._wall import Wall

STARTUP_MS = 600.0
WAVELET_MM = 35.0


class Wavelets(_tissue.OnTissue):
    """Several wavelets that wander, break and collide. They start from a random phase, and are never stimulated."""

    name = "wavelets"

    speed_along_m_s: float = _tissue.speed_field(0.7)
    remodelling: float = _tissue.remodelling_field(0.8)
    heterogeneity: float = _tissue.heterogeneity_field(0.1)
    fibrosis: float = _tissue.fibrosis_field(0.05)
    dissociation: float = _tissue.dissociation_field(0.3)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        substrate = self._substrate(Wall(anatomy), rng)
        real, imaginary = (_fibrosis.patches(anatomy.points, WAVELET_MM, rng) for _ in range(2))
        age_ms = _tissue.turn_ms(substrate.remodelling) * (np.arctan2(imaginary, real) / (2 * np.pi) % 1)
        return afframe.Protocol(
            "wavelets", substrate, startup_ms=STARTUP_MS, cycle_ms=_tissue.PACED_CYCLE_MS, age_ms=age_ms
        )
