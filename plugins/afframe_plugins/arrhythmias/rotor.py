"""Atrial fibrillation that one rotor drives."""

from dataclasses import replace

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

import afframe
from afframe_plugins.arrhythmias import _obstacles, _tissue
from afframe_plugins.arrhythmias._wall import Wall

STARTUP_MS = 500.0
BRIDGE_MM = 4.0
BRIDGE_REACH_MM, BRIDGE_REMODELLING = 10.0, 0.33
LEAST_COUPLING = 0.1
LEAST_CIRCUIT_SHARE = 0.78
FLAT_SHARE = 0.92  # on a slab, whose speed is calibrated in the core
TIP_MM = 5.0  # a wave turns as if it ran this far from the anchor
# Frequency in Hz → the core's speed over the wall's, for each mm of that radius. Fitted to rotors in the atria.
# It rises again at 5 Hz, where the wall is hardly remodelled and so needs less conductivity for its speed.
SPEED_SHARES = {5.0: 0.05, 5.9: 0.046, 6.8: 0.0495, 8.0: 0.057}
# Frequency in Hz → the remodelling with which tissue just fails to follow.
LAGGING = {5.0: 0.0, 5.8: 0.22, 6.3: 0.47, 6.8: 0.6, 8.0: 0.85}


class Rotor(_tissue.OnTissue):
    """A rotor in a slow, strongly remodelled core. The tissue beyond recovers too late to follow every turn.

    It starts from one turn laid out round the site, and is never stimulated.
    """

    name = "rotor"

    site: afframe.Site | None = Field(
        None, description="A site's name, or a position in mm. Default: la-posterior-wall, or a slab's centre."
    )
    direction: _tissue.Direction = _tissue.direction_field()
    frequency_hz: float = Field(6.8, ge=5, le=8, description="The rate aimed at, by slowing conduction in the core.")
    core_remodelling: float = Field(1.4, ge=0, le=2, description="Remodelling in the core.")
    core_radius_mm: float = Field(19, ge=5, le=200, description="Radius of the core.")
    anchor_radius_mm: float = Field(5.5, ge=0, le=8, description="Radius of the scar that holds the rotor; 0 for none.")
    speed_along_m_s: float = _tissue.speed_field(0.8)
    remodelling: float | None = Field(  # type: ignore[assignment]
        None, ge=0, le=2, description="Remodelling beyond the core. Default: just too little to follow frequency_hz."
    )
    heterogeneity: float = _tissue.heterogeneity_field(0.2)
    fibrosis: float = _tissue.fibrosis_field(0.05)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        wall = Wall(anatomy)
        centre = wall.node(self.site, "la-posterior-wall", "centre")
        chamber = wall.chamber(centre)
        own = wall.in_chamber(chamber)
        anchor = self._anchor(wall, centre)
        position_mm = anatomy.points[centre] if anchor is None else _obstacles.middle_mm(wall, anchor)
        beyond_mm = np.where(own, np.linalg.norm(anatomy.points - position_mm, axis=1) - self.core_radius_mm, np.inf)
        lagging = round(_at(self.frequency_hz, LAGGING), 2) if self.remodelling is None else self.remodelling
        substrate = self.model_copy(update={"remodelling": lagging})._substrate(
            wall, rng, dead=anchor, spared=beyond_mm < 0
        )

        # A bridge that lands in the core would let waves in. The others must not halve the rate: a chamber that gets
        # every second wave follows them regularly.
        spans = own[anatomy.tetrahedra].any(axis=1) & ~own[anatomy.tetrahedra].all(axis=1)
        cut = spans & (beyond_mm < BRIDGE_MM)[anatomy.tetrahedra].any(axis=1)
        bridges = KDTree(anatomy.points[np.unique(anatomy.tetrahedra[spans & ~cut])])
        from_bridge_mm = bridges.query(anatomy.points, distance_upper_bound=BRIDGE_REACH_MM + _tissue.SLOPE_MM)[0]
        quick = np.maximum(substrate.remodelling, lagging + BRIDGE_REMODELLING)
        remodelling = _tissue.blend(quick, substrate.remodelling, from_bridge_mm - BRIDGE_REACH_MM)
        remodelling = _tissue.in_steps(_tissue.blend(self.core_remodelling, remodelling, beyond_mm))
        coupling = substrate.coupling * ~cut * self._slowing(wall, position_mm, anchor, beyond_mm)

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

    def _anchor(self, wall: Wall, centre: int) -> np.ndarray | None:
        """In an appendage or a vein the scar starts at the far end, and grows until the way round it is long enough."""
        if not self.anchor_radius_mm:
            return None
        circuit_mm = LEAST_CIRCUIT_SHARE * 2 * np.pi * (self.anchor_radius_mm + TIP_MM)
        place, radius_mm = np.array([centre]), self.anchor_radius_mm
        distance_mm = wall.distances_mm(place)
        around = _obstacles.with_sleeves(wall, distance_mm, radius_mm + TIP_MM)
        sleeve = around[distance_mm[around] > radius_mm + TIP_MM]
        if len(sleeve) and not wall.is_flat(wall.chamber(centre)):
            place, radius_mm = sleeve, distance_mm[sleeve].min()
        anchor = _obstacles.widened(wall, place, circuit_mm, radius_mm, TIP_MM)
        if anchor is None:
            raise afframe.AfframeError("there is no room for a rotor round this site. Choose one further inland.")
        return anchor

    def _slowing(
        self, wall: Wall, position_mm: np.ndarray, anchor: np.ndarray | None, beyond_mm: np.ndarray
    ) -> np.ndarray:
        """(elements,) factors on the conductivity, such that waves from outside meet the next turn before the anchor.

        A fast bundle through the core is slowed to match.
        """
        anatomy = wall.anatomy
        bundles = np.array([np.prod(anatomy.conduction.get(name, 1.0)) for name in anatomy.region_names])
        slowing = (self._core_coupling(wall, position_mm, anchor) / bundles[anatomy.regions]) ** _tissue.blend(
            1, 0, beyond_mm
        )
        return np.asarray(slowing[anatomy.tetrahedra].mean(axis=1))

    def _core_coupling(self, wall: Wall, position_mm: np.ndarray, anchor: np.ndarray | None) -> float:
        """The factor that gives about `frequency_hz`."""
        anatomy, path_mm = wall.anatomy, TIP_MM
        if anchor is not None:
            distance_mm = wall.distances_mm(anchor)
            inner_mm, outer_mm = (_obstacles.lap_mm(wall, distance_mm, out_mm) for out_mm in (2, TIP_MM))
            # Round a tube the front is straight, and so quicker than a spiral's.
            path_mm = outer_mm / (2 * np.pi) * min(outer_mm / inner_mm / 1.2, 1)
        outwards = anatomy.points[anatomy.tetrahedra[:, 0]] - position_mm
        near = np.linalg.norm(outwards, axis=1) < path_mm + wall.edge_mm
        axis = wall.areas[wall.nearest(position_mm) if anchor is None else anchor].reshape(-1, 3).sum(axis=0)
        heading = np.cross(axis, outwards[near])
        along = (heading * anatomy.fibres[near]).sum(axis=1) ** 2 / np.maximum((heading**2).sum(axis=1), 1e-12)
        along_m_s, across_m_s = self._speeds_m_s()
        slowness = np.sqrt(along / along_m_s**2 + (1 - along) / across_m_s**2).mean()
        slowness = np.sqrt(slowness / np.sqrt(along_m_s * across_m_s))  # the tip does not follow the circle closely
        coarseness = 0.89 + 0.11 * (wall.edge_mm / 0.9) ** 2.3
        share = _at(self.frequency_hz, SPEED_SHARES) * path_mm * coarseness * slowness
        if wall.is_flat(wall.chamber(int(wall.nearest(position_mm)))):
            share *= FLAT_SHARE
        return float(np.clip(share**2, LEAST_COUPLING, 1))


def _at(frequency_hz: float, table: dict[float, float]) -> float:
    return float(np.interp(frequency_hz, list(table), list(table.values())))
