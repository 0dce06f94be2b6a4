"""The substrate parameters that every built-in arrhythmia shares."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

import afframe
from afframe_plugins.arrhythmias import _fibrosis
from afframe_plugins.arrhythmias._wall import Wall

Direction = Literal["counter-clockwise", "clockwise"]

ACROSS_SHARE = 0.65
MOST_REMODELLING = 2.0
REMODELLING_STEP = 0.05  # the solver prepares one cell for each level
LINE_WIDTH_MM = 2.0
SLOPE_MM = 12.0
PACED_CYCLE_MS = 400.0


def speed_field(default: float) -> Any:
    return Field(default, ge=0.1, le=2, description="Speed of a plane wave along the fibres of the rested wall.")


def remodelling_field(default: float) -> Any:
    return Field(default, ge=0, le=MOST_REMODELLING, description="Shortens the action potential: 1 is persistent AF.")


def heterogeneity_field(default: float) -> Any:
    return Field(default, ge=0, le=1, description="Standard deviation of the remodelling, in patches.")


def fibrosis_field(default: float) -> Any:
    return Field(default, ge=0, le=0.6, description="Share of the muscle lost to diffuse collagen clefts.")


def dissociation_field(default: float) -> Any:
    return Field(default, ge=0, le=1, description="Share of the wall whose layers are joined only by sparse bridges.")


def direction_field() -> Any:
    return Field("counter-clockwise", description="Sense of rotation, as seen from outside the chamber.")


class Scar(BaseModel):
    """A round patch of dead tissue through the wall."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    site: afframe.Site = Field(description="Its centre: a site's name, or a position in mm.")
    radius_mm: float = Field(8, gt=0, le=50, description="Its radius along the wall.")


class OnTissue(afframe.Arrhythmia):
    """An arrhythmia on a substrate that the user describes."""

    speed_along_m_s: float = speed_field(1.05)
    speed_across_m_s: float | None = Field(
        None, ge=0.05, le=2, description=f"The same across the fibres. Default: {ACROSS_SHARE} of that along them."
    )
    remodelling: float = remodelling_field(0)
    heterogeneity: float = heterogeneity_field(0)
    fibrosis: float = fibrosis_field(0)
    patchy_fibrosis: float = Field(0, ge=0, le=1, description="Share of the wall in densely fibrotic patches.")
    patch_mm: float = Field(15, ge=2, le=100, description="Size of the patches of remodelling and fibrosis.")
    dissociation: float = dissociation_field(0)
    epicardial_fibrosis: float = Field(
        0,
        ge=0,
        le=0.6,
        description="Least fibrosis of the outer layer where it is dissociated: it causes breakthroughs.",
    )
    scars: tuple[Scar, ...] = Field((), description="Round scars, each {site, radius_mm}.")
    lines: tuple[Annotated[tuple[afframe.Site, ...], Field(min_length=2)], ...] = Field(
        (), description="Lines of block. Each takes the shortest way through its sites, openings or positions."
    )

    @model_validator(mode="after")
    def _slower_across(self) -> "OnTissue":
        if self.speed_across_m_s and self.speed_along_m_s and self.speed_across_m_s > self.speed_along_m_s:
            raise ValueError(
                f"speed_across_m_s ({self.speed_across_m_s:g}) must not exceed speed_along_m_s "
                f"({self.speed_along_m_s:g})."
            )
        return self

    def _substrate(
        self,
        wall: Wall,
        rng: np.random.Generator,
        *,
        dead: np.ndarray | None = None,
        spared: np.ndarray | None = None,
    ) -> afframe.Substrate:
        """`dead` are endocardial nodes of the arrhythmia's own scars; `spared` nodes get no random texture."""
        # One stream for each texture, so that changing one parameter leaves the others' patterns alone.
        inner, outer, patch, layer, bridge, cleft, epicardial = rng.spawn(7)
        points, anatomy = wall.points, wall.anatomy
        exposed = np.ones(len(points), dtype=bool) if spared is None else ~spared
        removed = np.zeros(len(anatomy.tetrahedra), dtype=bool)

        muscle: float | np.ndarray = 1.0
        dissociated = np.zeros(len(points), dtype=bool)
        if self.dissociation:
            dissociated = _fibrosis.highest(_fibrosis.patches(points, 2 * self.patch_mm, layer), self.dissociation)
            dissociated &= exposed
            removed |= _fibrosis.separation(wall, dissociated, bridge)
        if self.fibrosis or self.patchy_fibrosis:
            dense = _fibrosis.highest(_fibrosis.patches(points, self.patch_mm, patch), self.patchy_fibrosis)
            fibrosis = np.maximum(self.fibrosis, dense * _fibrosis.PATCH_FIBROSIS) * exposed
            removed |= _fibrosis.clefts(wall, fibrosis, dissociated, cleft)
            muscle = 1 - fibrosis[anatomy.tetrahedra].mean(axis=1)
        if self.epicardial_fibrosis:
            outside = dissociated & (anatomy.depth > 0.5)
            fibrosis = self.epicardial_fibrosis * dissociated
            in_layer = outside[anatomy.tetrahedra].all(axis=1)
            removed |= in_layer & _fibrosis.clefts(wall, fibrosis, np.zeros_like(dissociated), epicardial)
            muscle = np.where(in_layer, np.minimum(muscle, 1 - self.epicardial_fibrosis), muscle)
        if len(lesions := self._lesions(wall, dead)):
            removed |= np.isin(np.arange(len(points)), wall.through(lesions))[anatomy.tetrahedra].any(axis=1)
        if removed.all():
            raise afframe.AfframeError("the scars and lines leave no tissue. Make them smaller.")

        remodelling: float | np.ndarray = self.remodelling
        if self.heterogeneity:
            texture = _fibrosis.patches(points, self.patch_mm, inner)
            apart = dissociated & (anatomy.depth > 0.5)
            texture[apart] = _fibrosis.patches(points[apart], self.patch_mm, outer)
            remodelling = in_steps(self.remodelling + self.heterogeneity * texture.clip(-2, 2))
        along_m_s, across_m_s = self._speeds_m_s()
        return afframe.Substrate(along_m_s, across_m_s, muscle * ~removed if removed.any() else muscle, remodelling)

    def _speeds_m_s(self) -> tuple[float, float]:
        return self.speed_along_m_s, self.speed_across_m_s or ACROSS_SHARE * self.speed_along_m_s

    def _lesions(self, wall: Wall, dead: np.ndarray | None) -> np.ndarray:
        lesions = [np.empty(0, dtype=int) if dead is None else dead]
        lesions += [disc(wall, wall.node(scar.site), scar.radius_mm) for scar in self.scars]
        lesions += [line(wall, *map(wall.place, sites)) for sites in self.lines]
        return np.unique(np.concatenate(lesions))


def disc(wall: Wall, centre: np.ndarray | int, radius_mm: float) -> np.ndarray:
    return np.flatnonzero(wall.distances_mm(centre) <= radius_mm)


def line(wall: Wall, *places: np.ndarray) -> np.ndarray:
    """At least three nodes wide, so that no element of an irregular mesh reaches across."""
    return disc(wall, wall.path(*places), max(LINE_WIDTH_MM / 2, 1.3 * wall.edge_mm))


def blend(inside: float | np.ndarray, outside: float | np.ndarray, beyond_mm: np.ndarray) -> np.ndarray:
    """From one value to the other over the `SLOPE_MM` beyond an area's edge."""
    share = np.clip(beyond_mm / SLOPE_MM, 0, 1)
    return np.asarray((1 - share) * inside + share * outside)


def in_steps(remodelling: np.ndarray) -> np.ndarray:
    return np.rint(np.clip(remodelling, 0, MOST_REMODELLING).astype(float) / REMODELLING_STEP) * REMODELLING_STEP


def turn_ms(remodelling: float | np.ndarray) -> np.ndarray:
    """The ages that a first turn of re-entry spans, so that about two thirds of it are refractory everywhere."""
    return np.asarray(PACED_CYCLE_MS * 0.45**remodelling)


def first_turn(wall: Wall, own: np.ndarray, azimuth: np.ndarray, direction: Direction) -> np.ndarray:
    """(nodes,) the share of a turn since the wave passed, and 1 outside the `own` chamber.

    The wave is about to reach the septum, so that the resting chamber beyond is entered as on every later turn.
    """
    ahead = azimuth if direction == "counter-clockwise" else -azimuth
    if not own.all():
        distance_mm = np.linalg.norm(wall.points - wall.points[~own].mean(axis=0), axis=1)
        ahead = ahead - ahead[np.where(own, distance_mm, np.inf).argmin()] + 0.25
    return np.where(own, 1 - ahead % 1, 1)
