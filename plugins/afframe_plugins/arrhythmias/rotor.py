"""Atrial fibrillation that one rotor drives."""

from dataclasses import replace

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.arrhythmias import _tissue
from afframe_plugins.arrhythmias._wall import Wall

STARTUP_MS = 500.0
SLOPE_MM = 12.0
LEAST_COUPLING = 0.1


class Rotor(_tissue.OnTissue):
    """A rotor in a slow, strongly remodelled core. The tissue beyond recovers too late to follow every turn.

    It starts from one turn laid out round the site, and is never stimulated.
    """

    name = "rotor"

    site: afframe.Site | None = Field(
        None, description="A site's name, or a position in mm. Default: la-posterior-wall, or a slab's centre."
    )
    direction: _tissue.Direction = _tissue.direction_field()
    frequency_hz: float = Field(6.8, ge=4, le=9, description="The rate aimed at, by slowing conduction in the core.")
    core_remodelling: float = Field(1.55, ge=0, le=2, description="Remodelling in the core.")
    core_radius_mm: float = Field(16, ge=5, le=200, description="Radius of the core.")
    anchor_radius_mm: float = Field(5, ge=0, le=8, description="Radius of the scar that holds the rotor; 0 for none.")
    speed_along_m_s: float = _tissue.speed_field(0.8)
    remodelling: float | None = Field(  # type: ignore[assignment]
        None, ge=0, le=2, description="Remodelling beyond the core. Default: just too little to follow frequency_hz."
    )
    heterogeneity: float = _tissue.heterogeneity_field(0.15)
    fibrosis: float = _tissue.fibrosis_field(0.05)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        wall = Wall(anatomy)
        centre = wall.node(self.site, "la-posterior-wall", "centre")
        position_mm, chamber = anatomy.points[centre], wall.chamber(centre)
        own = wall.in_chamber(chamber)
        beyond_mm = np.where(own, np.linalg.norm(anatomy.points - position_mm, axis=1) - self.core_radius_mm, np.inf)
        anchor = _tissue.disc(wall, centre, self.anchor_radius_mm) if self.anchor_radius_mm else None
        lagging = round(max(0.2 * self.frequency_hz - 0.75, 0.25), 2)
        tissue = self.model_copy(update={"remodelling": lagging if self.remodelling is None else self.remodelling})
        substrate = tissue._substrate(wall, rng, dead=anchor, spared=beyond_mm < 0)

        outside = np.clip(beyond_mm / SLOPE_MM, 0, 1)
        remodelling = _tissue.in_steps((1 - outside) * self.core_remodelling + outside * substrate.remodelling)
        inside = np.clip(-beyond_mm / (self.core_radius_mm / 2), 0, 1)
        # A fast bundle through the core would bring the wave round before the tissue has recovered.
        bundles = np.array([np.prod(anatomy.conduction.get(name, 1.0)) for name in anatomy.region_names])
        slowing = self._core_coupling(wall.edge_mm) ** inside / bundles[anatomy.regions] ** (1 - outside)
        slowing = slowing[anatomy.tetrahedra].mean(axis=1)

        # On a closed wall the wave's other end must turn too. At the valve it has too far to go to compete.
        valves = [np.array(anatomy.openings[name].centre_mm) for name in wall.openings(chamber)]
        turn = _tissue.first_turn(
            wall, own, wall.azimuth(chamber, position_mm, next(iter(valves), None)), self.direction
        )
        return afframe.Protocol(
            "rotor",
            replace(substrate, coupling=substrate.coupling * slowing, remodelling=remodelling),
            position_mm=position_mm,
            startup_ms=STARTUP_MS,
            cycle_ms=_tissue.PACED_CYCLE_MS,
            age_ms=_tissue.turn_ms(remodelling) * turn,
        )

    def _core_coupling(self, edge_mm: float) -> float:
        """The factor on conductivity that gives about `frequency_hz`: a power law fitted to rotors on slabs."""
        speed_m_s = np.sqrt(np.prod(self._speeds_m_s()))
        path = (self.anchor_radius_mm + 5) / 10 * (edge_mm / 0.9) ** 0.25
        share = 0.41 * (self.frequency_hz / 6.5) ** 1.25 * path / speed_m_s
        return float(np.clip(share**2, LEAST_COUPLING, 1))
