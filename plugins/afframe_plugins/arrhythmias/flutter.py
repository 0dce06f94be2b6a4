"""Atrial flutter: one wave round a large obstacle."""

from dataclasses import replace

import numpy as np
from pydantic import Field
from scipy.sparse.csgraph import dijkstra

import afframe
from afframe_plugins.arrhythmias import _obstacles, _tissue
from afframe_plugins.arrhythmias._wall import Wall

STARTUP_MS = 500.0
CORRIDOR_MM = 12.0
# The measured lap over the one computed on the mesh's edges: tissue that has just recovered conducts more slowly.
LAP_FACTOR = 1.1
ISTHMUS_COUPLING, ISTHMUS_RADIUS_MM, ISTHMUS_SLOPE_MM = 0.5, 18.0, 6.0
SPEED_POWER = 0.65  # of the conductivity: a half in tissue, and more on a mesh


class Flutter(_tissue.OnTissue):
    """Macro re-entry round a valve, a vein or a scar. It starts from one lap laid out, and is never stimulated.

    The wave needs a barrier on its far side too, or it would take a short cut. Lines of block therefore join the
    chamber's other openings: the venae cavae in typical flutter, the pulmonary veins in mitral flutter.
    """

    name = "flutter"

    site: afframe.Site | None = Field(
        None,
        description="The opening that the wave circles, or a site for a scar. Default: tricuspid-valve, or else the "
        "widest opening, la-posterior-wall or a slab's centre.",
    )
    direction: _tissue.Direction = _tissue.direction_field()
    cycle_ms: float = Field(240, ge=150, le=600, description="The lap time aimed at, unless a speed is given.")
    circuit_mm: float = Field(120, ge=60, le=300, description="Scar widens the obstacle until a lap is this long.")
    speed_along_m_s: float | None = Field(  # type: ignore[assignment]
        None, ge=0.1, le=2, description="Speed along the fibres of the rested wall. Default: what cycle_ms needs."
    )
    remodelling: float = _tissue.remodelling_field(0.6)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        wall = Wall(anatomy)
        place = self._place(wall)
        chamber = wall.chamber(place[0])
        obstacle = _obstacle(wall, place, self.circuit_mm)
        barrier, opposite_mm = self._barrier(wall, chamber, obstacle)
        position_mm = _obstacles.middle_mm(wall, obstacle)
        turns = wall.azimuth(chamber, position_mm, opposite_mm)
        dead = np.concatenate([obstacle, barrier])

        slowing = _slow_isthmus(wall, obstacle)
        speed_m_s = self.speed_along_m_s or self._speed(wall, dead, turns, slowing)
        substrate = self.model_copy(update={"speed_along_m_s": speed_m_s})._substrate(wall, rng, dead=dead)
        substrate = replace(substrate, coupling=substrate.coupling * slowing[anatomy.tetrahedra].mean(axis=1))
        # Laid out over longer than a lap, so that the first one meets well recovered tissue.
        span_ms = max(_tissue.PACED_CYCLE_MS, self.cycle_ms)
        age_ms = span_ms * _tissue.first_turn(wall, wall.in_chamber(chamber), turns, self.direction)
        return afframe.Protocol("flutter", substrate, (), position_mm, STARTUP_MS, span_ms, age_ms)

    def _place(self, wall: Wall) -> np.ndarray:
        openings = wall.anatomy.openings
        widest = max(openings, key=lambda name: (name == "tricuspid-valve", openings[name].diameter_mm), default=None)
        site = widest if self.site is None else self.site
        return np.array([wall.node(None, "la-posterior-wall", "centre")]) if site is None else wall.place(site)

    def _barrier(self, wall: Wall, chamber: str, obstacle: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The nodes that bound the wave's far side, and a position among them."""
        if wall.is_flat(chamber):
            return np.empty(0, dtype=int), None
        distance_mm = wall.distances_mm(obstacle)
        rims = [wall.place(name) for name in wall.openings(chamber) if name != "coronary-sinus"]
        # A neighbouring vein is left out, to keep the corridor wide; the valve is too large to leave out.
        rims = [
            rim
            for rank, rim in enumerate(rims)
            if distance_mm[rim].min() > (CORRIDOR_MM if rank else _obstacles.BAND_MM)
        ]
        if len(rims) < 2:
            furthest = np.array([np.nan_to_num(distance_mm, posinf=0).argmax()])
            scar = _obstacle(wall, rims[0] if rims else furthest, 1.25 * self.circuit_mm)
            return scar, _obstacles.middle_mm(wall, scar)
        # Between the venae cavae the block lies behind the crista terminalis, not on the septum.
        intercaval = chamber == "ra" and len(rims) == 2 and "ra-posterior-wall" in wall.anatomy.sites
        behind = [wall.place("ra-posterior-wall")] if intercaval else []
        behind = [place for place in behind if distance_mm[place].min() > CORRIDOR_MM]
        joined, lines = rims.pop(0), []
        while rims:
            apart_mm = wall.distances_mm(joined)
            rim = rims.pop(int(np.argmin([apart_mm[rim].min() for rim in rims])))
            lines.append(_tissue.line(wall, joined, *behind, rim))
            joined = np.concatenate([joined, rim, lines[-1]])
        barrier = np.concatenate(lines)
        points = wall.points[barrier]
        return barrier, points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]

    def _speed(self, wall: Wall, dead: np.ndarray, turns: np.ndarray, slowing: np.ndarray) -> float:
        """The speed along the fibres at which the quickest lap takes `cycle_ms`."""
        anatomy = wall.anatomy
        edges = wall.edges[~np.isin(wall.edges, dead).any(axis=1)]
        edges = edges[np.isfinite(wall.distances_mm(dead[:1])[edges[:, 0]])]
        fibres = np.zeros_like(wall.points)
        fibres[anatomy.tetrahedra] = anatomy.fibres[:, None]
        factors = np.array([anatomy.conduction.get(name, (1.0, 1.0)) for name in anatomy.region_names])
        along, across = factors[anatomy.regions[edges[:, 0]]].T
        steps = wall.points[edges[:, 1]] - wall.points[edges[:, 0]]
        along_mm2 = (steps * fibres[edges[:, 0]]).sum(axis=1) ** 2
        across_mm2 = np.maximum((steps**2).sum(axis=1) - along_mm2, 0)
        cost_mm = np.sqrt(along_mm2 / along**2 + across_mm2 / (_tissue.ACROSS_SHARE * across) ** 2)
        cost_mm /= slowing[edges[:, 0]] ** SPEED_POWER

        seam = np.abs(np.diff(turns[edges], axis=1)[:, 0]) > 0.5
        tried = np.flatnonzero(seam)[:: max(1, seam.sum() // 20)]
        laps_mm = dijkstra(wall.graph(edges[~seam], cost_mm[~seam]), directed=False, indices=edges[tried, 0])
        lap_mm = (laps_mm[np.arange(len(tried)), edges[tried, 1]] + cost_mm[tried]).min(initial=np.inf)
        if np.isinf(lap_mm):
            raise afframe.AfframeError("no living tissue leads round this site. Lower circuit_mm or choose another.")
        # Rounded, so that cases share a calibration.
        return max(round(float(np.clip(LAP_FACTOR * lap_mm / self.cycle_ms, 0.1, 2)), 2), self.speed_across_m_s or 0)


def _slow_isthmus(wall: Wall, obstacle: np.ndarray) -> np.ndarray:
    """(nodes,) factors on the conductivity. Typical flutter lingers in the isthmus: the plateau of its sawtooth."""
    anatomy = wall.anatomy
    typical = "tricuspid-valve" in anatomy.openings and np.isin(wall.place("tricuspid-valve"), obstacle).all()
    if not typical or "cavotricuspid-isthmus" not in anatomy.sites:
        return np.ones(len(anatomy.points))
    beyond_mm = np.linalg.norm(anatomy.points - anatomy.locate("cavotricuspid-isthmus"), axis=1) - ISTHMUS_RADIUS_MM
    return np.asarray(ISTHMUS_COUPLING ** np.clip(1 - beyond_mm / ISTHMUS_SLOPE_MM, 0, 1))


def _obstacle(wall: Wall, place: np.ndarray, circuit_mm: float) -> np.ndarray:
    if (obstacle := _obstacles.widened(wall, place, circuit_mm)) is None:
        raise afframe.AfframeError(
            f"there is no room for a circuit of {circuit_mm:g} mm round this site. Lower circuit_mm, choose "
            "another site or enlarge the anatomy."
        )
    return obstacle
