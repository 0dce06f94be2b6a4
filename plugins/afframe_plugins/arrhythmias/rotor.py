"""Atrial fibrillation that one rotor drives."""

from dataclasses import replace

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.arrhythmias import _tissue
from afframe_plugins.arrhythmias._wall import Wall

STARTUP_MS = 600.0
SLOPE_MM = 12.0


class Rotor(_tissue.OnTissue):
    """A rotor in a strongly remodelled area. The tissue beyond recovers too late to follow every turn.

    It starts from one turn laid out round the site, and is never stimulated.
    """

    name = "rotor"

    site: afframe.Site | None = Field(
        None, description="A site's name, or a position in mm. Default: la-posterior-wall, or a slab's centre."
    )
    direction: _tissue.Direction = _tissue.direction_field()
    core_remodelling: float = Field(1.3, ge=0, le=2, description="Remodelling round the rotor: more turns it faster.")
    core_radius_mm: float = Field(16, ge=5, le=200, description="Radius of that area.")
    anchor_radius_mm: float = Field(5, ge=0, le=8, description="Radius of the scar that holds the rotor; 0 for none.")
    core_coupling: float = Field(0.5, ge=0.1, le=1, description="Conductivity at the rotor, relative to the wall's.")
    speed_along_m_s: float = _tissue.speed_field(0.8)
    remodelling: float = _tissue.remodelling_field(0.65)
    heterogeneity: float = _tissue.heterogeneity_field(0.15)
    fibrosis: float = _tissue.fibrosis_field(0.05)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        wall = Wall(anatomy)
        core = wall.node(self.site, "la-posterior-wall", "centre")
        position_mm, chamber = anatomy.points[core], wall.chamber(core)
        beyond_mm = np.linalg.norm(anatomy.points - position_mm, axis=1) - self.core_radius_mm
        anchor = _tissue.disc(wall, core, self.anchor_radius_mm) if self.anchor_radius_mm else None
        substrate = self._substrate(wall, rng, dead=anchor, spared=beyond_mm < 0)
        outside = np.clip(beyond_mm / SLOPE_MM, 0, 1)
        remodelling = _tissue.in_steps((1 - outside) * self.core_remodelling + outside * substrate.remodelling)

        slowed = np.clip(-beyond_mm / (self.core_radius_mm / 2), 0, 1)[anatomy.tetrahedra].mean(axis=1)
        coupling = substrate.coupling * self.core_coupling**slowed

        # On a closed wall the wave's other end must turn too. At the valve it has too far to go to compete.
        valves = [np.array(anatomy.openings[name].centre_mm) for name in wall.openings(chamber)[:1]]
        turns = wall.azimuth(chamber, position_mm, next(iter(valves), None))
        age_ms = _tissue.turn_ms(remodelling) * (1 - turns if self.direction == "counter-clockwise" else turns)
        return afframe.Protocol(
            "rotor",
            replace(substrate, coupling=coupling, remodelling=remodelling),
            position_mm=position_mm,
            startup_ms=STARTUP_MS,
            cycle_ms=_tissue.PACED_CYCLE_MS,
            age_ms=np.where(wall.in_chamber(chamber), age_ms, _tissue.PACED_CYCLE_MS),
        )
