"""Atrial fibrillation without a fixed driver."""

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.arrhythmias import _tissue
from afframe_plugins.arrhythmias._wall import Wall

STARTUP_MS = 600.0
USUAL_SPEED_M_S, USUAL_AREA_MM2, LOWEST_SPEED_M_S = 0.72, 20_000, 0.5
APART_MS = 40.0  # how far apart the first wavelets are, in time at the speed along the fibres


class Wavelets(_tissue.OnTissue):
    """Several wavelets that wander, break and collide. They start at random places, and are never stimulated."""

    name = "wavelets"

    speed_along_m_s: float | None = Field(  # type: ignore[assignment]
        None,
        ge=0.1,
        le=2,
        description=f"Speed along the fibres of the rested wall. Default: {USUAL_SPEED_M_S}, and less on tissue "
        "smaller than both atria, to make room for several wavelets.",
    )
    remodelling: float = _tissue.remodelling_field(0.95)
    heterogeneity: float = _tissue.heterogeneity_field(0.06)
    fibrosis: float = _tissue.fibrosis_field(0.05)
    dissociation: float = _tissue.dissociation_field(0.5)

    def prepare(self, anatomy: afframe.Anatomy, duration_ms: float, rng: np.random.Generator) -> afframe.Protocol:
        wall = Wall(anatomy)
        room = min(np.linalg.norm(wall.areas, axis=1).sum() / USUAL_AREA_MM2, 1) ** 0.3
        speed_m_s = self.speed_along_m_s or max(
            round(float(USUAL_SPEED_M_S * room), 2), LOWEST_SPEED_M_S, self.speed_across_m_s or 0
        )
        substrate = self.model_copy(update={"speed_along_m_s": speed_m_s})._substrate(wall, rng)
        turns = np.zeros(len(anatomy.points))
        for chamber in anatomy.endocardium:
            turns += wall.in_chamber(chamber) * _whirls(wall, chamber, APART_MS * speed_m_s, rng)
        return afframe.Protocol(
            "wavelets",
            substrate,
            startup_ms=STARTUP_MS,
            cycle_ms=_tissue.PACED_CYCLE_MS,
            age_ms=_tissue.turn_ms(substrate.remodelling) * (turns % 1),
        )


def _whirls(wall: Wall, chamber: str, apart_mm: float, rng: np.random.Generator) -> np.ndarray:
    """(nodes,) a phase in turns, with as many singularities as fit, in neighbouring pairs of opposite sense."""
    free, tips = rng.permutation(wall.points[wall.chamber_nodes(chamber)]), []
    while len(free):
        tips.append(free[0])
        free = free[np.linalg.norm(free - free[0], axis=1) > apart_mm]
    turns = np.full(len(wall.points), rng.random())
    while len(tips) > 1:
        first = tips.pop()
        second = tips.pop(int(np.linalg.norm(np.array(tips) - first, axis=1).argmin()))
        turns += wall.azimuth(chamber, first, second)
    return turns
