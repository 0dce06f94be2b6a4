"""Body-surface potential mapping, as in Marques et al.: a vest of leads against Wilson's terminal."""

from typing import ClassVar

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.sources._body import Body, body_of
from afframe_plugins.sources._device import DEAD, ECG_LEADS, Device

VEST_SHARES = (0.93, 0.15)  # of the torso's height: below the neck, and above the waist
ROWS_PER_COLUMN = 21 / 27


class BodySurface(Device):
    """A vest on the torso and the 12-lead ECG, by boundary elements."""

    name = "bspm"
    _ecg_leads: ClassVar[tuple[str, ...]] = tuple(ECG_LEADS)
    _ecg_share: ClassVar[float] = 1.0

    leads: int = Field(567, ge=16, le=2048, description="Number of leads in the vest.")
    lungs: bool = Field(True, description="Give the lungs their own conductivity, where the anatomy has them.")
    blood: bool = Field(True, description="Give the blood in the atria its own conductivity.")

    fs: float = Field(500, ge=100, le=10_000, description="Sampling rate in Hz.")
    high_pass_hz: float = Field(0.05, ge=0, le=40, description="Lower edge of the amplifier's band; 0 for none.")
    low_pass_hz: float = Field(150, gt=0, le=5000, description="Upper edge of the amplifier's band.")
    noise_mv: float = Field(0.005, ge=0, le=10, description="RMS white noise at each electrode, before the band.")
    mains_mv: float = Field(0.003, ge=0, le=10, description="Typical amplitude of mains hum at an electrode.")
    wander_mv: float = Field(0.03, ge=0, le=10, description="RMS baseline wander at each electrode, before the band.")

    def place(self, anatomy: afframe.Anatomy, rng: np.random.Generator) -> afframe.Placement:
        if "torso" not in anatomy.surroundings:
            raise afframe.AfframeError("bspm needs an anatomy with a torso, such as 'biatrial'. This one has none.")
        body = body_of(anatomy, self.lungs, self.blood)
        weights = _vest(body, _row_sizes(self.leads))
        return afframe.Placement(body.atrial_field(np.vstack([weights, body.ecg_weights])), details=weights)

    def record(
        self, placement: afframe.Placement, sensed: afframe.Sensed, rng: np.random.Generator
    ) -> afframe.Recording:
        body, weights = body_of(sensed.anatomy, self.lungs, self.blood), placement.details
        potentials, ecg, dead = self._electrodes(sensed, body, body.ventricles_on_skin(weights), rng)
        names = [f"B{number + 1:03}" for number in range(self.leads)]
        sizes = _row_sizes(self.leads)
        cells = dict(zip(names, np.ndindex(len(sizes), sizes[0]), strict=True)) if len(set(sizes)) == 1 else {}
        positions = weights @ body.torso.points
        nearest = sensed.anatomy.points[sensed.anatomy.nearest_nodes(positions)]
        wilson = ecg[:3].mean(axis=0)  # only its interference is left, and every lead shares that
        recording = afframe.Recording(
            self._band_passed(potentials - wilson),
            self.fs,
            "body",
            names,
            positions,
            layout=afframe.Layout("vest", cells, wraps=bool(cells)),
            bad={names[lead]: DEAD for lead in np.flatnonzero(dead)},
            info={"wall_distance_mm": np.linalg.norm(positions - nearest, axis=1)},
        )
        return self._beside_ecg(recording, ecg, body)


def _row_sizes(leads: int) -> list[int]:
    """Leads in each row: equal rows where the number allows it."""
    ideal = np.sqrt(leads * ROWS_PER_COLUMN)
    equal = [rows for rows in range(int(np.ceil(0.7 * ideal)), int(1.2 * ideal) + 1) if leads % rows == 0]
    rows = min(equal, key=lambda rows: abs(rows - ideal), default=round(ideal))
    return [leads // rows + (row < leads % rows) for row in range(rows)]


def _vest(body: Body, sizes: list[int]) -> np.ndarray:
    """Level rows from the top down, each evenly spaced along the skin from under the right arm across the chest."""
    heights = body.torso.points[:, 2]
    angles = np.linspace(-np.pi / 2, 3 * np.pi / 2, 73)
    rows = []
    for share, size in zip(np.linspace(*VEST_SHARES, len(sizes)), sizes, strict=True):
        height_mm = heights.min() + share * np.ptp(heights)
        outline = body.round_the_chest(angles, height_mm) @ body.torso.points
        along = np.cumsum(np.linalg.norm(np.diff(outline, axis=0, prepend=outline[:1]), axis=1))
        rows.append(
            body.round_the_chest(np.interp((np.arange(size) + 0.5) / size, along / along[-1], angles), height_mm)
        )
    return np.vstack(rows)
