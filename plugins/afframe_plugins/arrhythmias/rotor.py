"""Atrial fibrillation that one rotor drives."""

from dataclasses import replace

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.arrhythmias import _tissue
from afframe_plugins.arrhythmias._wall import Wall

STARTUP_MS = 500.0
SLOPE_MM = 12.0
BRIDGE_MM = 4.0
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
    core_remodelling: float = Field(1.4, ge=0, le=2, description="Remodelling in the core.")
    core_radius_mm: float = Field(16, ge=5, le=200, description="Radius of the core.")
    anchor_radius_mm: float = Field(6.5, ge=0, le=8, description="Radius of the scar that holds the rotor; 0 for none.")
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
        coupling = substrate.coupling * self._slowing(wall, centre, own, beyond_mm)

        # On a closed wall the wave's other end must turn too. At the valve it has too far to go to compete.
        valves = [np.array(anatomy.openings[name].centre_mm) for name in wall.openings(chamber)]
        turn = _tissue.first_turn(
            wall, own, wall.azimuth(chamber, position_mm, next(iter(valves), None)), self.direction
        )
        return afframe.Protocol(
            "rotor",
            replace(substrate, coupling=coupling, remodelling=remodelling),
            position_mm=position_mm,
            startup_ms=STARTUP_MS,
            cycle_ms=_tissue.PACED_CYCLE_MS,
            age_ms=_tissue.turn_ms(remodelling) * turn,
        )

    def _slowing(self, wall: Wall, centre: int, own: np.ndarray, beyond_mm: np.ndarray) -> np.ndarray:
        """(elements,) factors on the conductivity, such that waves from outside meet the next turn before the anchor.

        A fast bundle through the core is slowed to match, and a bridge that lands in it is cut.
        """
        anatomy = wall.anatomy
        bundles = np.array([np.prod(anatomy.conduction.get(name, 1.0)) for name in anatomy.region_names])
        inside = np.clip(1 - beyond_mm / SLOPE_MM, 0, 1)
        slowing = (self._core_coupling(wall, centre) / bundles[anatomy.regions]) ** inside
        bridge = (beyond_mm < BRIDGE_MM)[anatomy.tetrahedra].any(axis=1) & ~own[anatomy.tetrahedra].all(axis=1)
        return np.where(bridge, 0, slowing[anatomy.tetrahedra].mean(axis=1))

    def _core_coupling(self, wall: Wall, centre: int) -> float:
        """The factor that gives about `frequency_hz`: a power law, fitted to rotors on slabs."""
        anatomy, path_mm = wall.anatomy, self.anchor_radius_mm + 5
        outwards = anatomy.points[anatomy.tetrahedra[:, 0]] - anatomy.points[centre]
        near = np.linalg.norm(outwards, axis=1) < path_mm + wall.edge_mm
        heading = np.cross(wall.areas[centre], outwards[near])
        along = (heading * anatomy.fibres[near]).sum(axis=1) ** 2 / np.maximum((heading**2).sum(axis=1), 1e-12)
        along_m_s, across_m_s = self._speeds_m_s()
        slowness = np.sqrt(along / along_m_s**2 + (1 - along) / across_m_s**2).mean()
        slowness = np.sqrt(slowness / np.sqrt(along_m_s * across_m_s))  # the tip does not follow the circle closely
        coarseness = 0.89 + 0.11 * (wall.edge_mm / 0.9) ** 2.3
        share = 0.0412 * (self.frequency_hz / 6.8) ** 0.85 * path_mm * coarseness * slowness
        return float(np.clip(share**2, LEAST_COUPLING, 1))
