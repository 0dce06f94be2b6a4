"""A 64-pole basket catheter, as in Valinoti et al.: eight elastic splines that open against the wall."""

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.sources._cavity import Cavity, require_cavity
from afframe_plugins.sources._contact import CONTACT_MM, ContactDevice, Electrodes
from afframe_plugins.sources._geometry import cast, tangents, unit
from afframe_plugins.sources._wall import Chamber, Wall, choose_chamber

SPLINES = "ABCDEFGH"
ALONG_SPLINE = np.linspace(0.17, 0.83, 8)  # the electrodes, as shares of its length from the tip
RADIUS_MM, STAND_OFF_MM = 0.8, 0.6
LATITUDES = np.linspace(0, np.pi, 49)
MOST_BULGE = 1.1


class Basket(ContactDevice):
    """A basket of 8 splines (A to H) of 8 unipolar electrodes, some of which miss the wall."""

    name = "basket"

    chamber: Chamber | None = Field(None, description="By default the left atrium, or the only chamber.")
    diameter_mm: float = Field(60, ge=20, le=90, description="When free. The usual sizes are 38, 48, 60 and 75.")
    bunching: float = Field(0.4, ge=0, le=0.9, description="How far the splines crowd together; 0 spaces them evenly.")

    def _arrange(self, anatomy: afframe.Anatomy, rng: np.random.Generator) -> Electrodes:
        chamber = choose_chamber(anatomy, self.chamber)
        cavity = require_cavity(anatomy, chamber, 1500, "a basket")
        wall = Wall(anatomy, chamber, "endocardium")
        axis = unit(cavity.long_axis + rng.normal(0, 0.15, 3))
        first, second = tangents(axis)
        sideways = [np.cos(angle) * first + np.sin(angle) * second for angle in self._azimuths(rng)]
        positions = np.vstack([self._spline(cavity, axis, direction) for direction in sideways])
        # The cavity is coarse and lies inside the wall: electrodes that press on it settle on the wall itself.
        touching = wall.nearest(positions)[1] < 0.75 * CONTACT_MM
        feet, normals = wall.project(positions)
        positions[touching] = (feet + STAND_OFF_MM * normals)[touching]
        cells = {f"{name}{row + 1}": (row, column) for column, name in enumerate(SPLINES) for row in range(8)}
        return Electrodes(
            positions,
            RADIUS_MM,
            {name: (place,) for place, name in enumerate(cells)},
            *wall.nearest(positions),
            afframe.Layout("basket", cells, wraps=True),
        )

    def _azimuths(self, rng: np.random.Generator) -> np.ndarray:
        """Splines crowd towards one side, and each strays a little. They never cross."""
        even = 2 * np.pi * np.arange(len(SPLINES)) / len(SPLINES)
        crowding = 0.7 * np.cos(even + rng.uniform(0, 2 * np.pi)) + rng.uniform(-1, 1, len(SPLINES))
        gaps = np.exp(1.5 * self.bunching * crowding)
        return rng.uniform(0, 2 * np.pi) + 2 * np.pi * np.cumsum(gaps) / gaps.sum()

    def _spline(self, cavity: Cavity, axis: np.ndarray, sideways: np.ndarray) -> np.ndarray:
        """A half circle that the wall presses in. It bulges elsewhere to keep its length, and bridges recesses."""
        rays = np.outer(np.cos(LATITUDES), axis) + np.outer(np.sin(LATITUDES), sideways)
        hits = cast(cavity.surface, cavity.centre, rays) @ cavity.surface.points
        room_mm = np.linalg.norm(hits - cavity.centre, axis=1) - STAND_OFF_MM
        free_mm = self.diameter_mm / 2
        bulges = np.linspace(1, MOST_BULGE, 11)[:, None]
        radii = np.minimum(room_mm, free_mm * (1 + (bulges - 1) * np.sin(LATITUDES)))
        for _ in range(30):
            radii[:, 1:-1] = np.minimum(radii[:, 1:-1], (radii[:, :-2] + radii[:, 2:]) / 2 + 0.004 * free_mm)
        curves = cavity.centre + radii[..., None] * rays
        lengths = np.cumsum(np.linalg.norm(np.diff(curves, axis=1, prepend=curves[:, :1]), axis=2), axis=1)
        best = np.abs(lengths[:, -1] - np.pi * free_mm).argmin()
        return np.column_stack([np.interp(ALONG_SPLINE * lengths[best, -1], lengths[best], x) for x in curves[best].T])
