"""Local conduction velocity, for any arrangement of electrodes."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import afframe
from afframe_plugins.metrics._fronts import (
    NO_POSITIONS,
    NOT_SIMULTANEOUS,
    array_positions_mm,
    fit_planes,
    link,
    neighbour_table,
    speed_m_s,
)
from afframe_plugins.metrics._refusal import refused

# Three points fit any plane, so only a fourth can show that they share a wave.
FEWEST_NEIGHBOURS = 3
OVER_CHANCE = 1.5
NO_PLANE = "no plane wave fits this electrode and three neighbours that are not in one line"


class ConductionVelocity(afframe.Metric):
    """Fits a plane to each activation and those of the neighbouring electrodes; the speed is 1 / its gradient.

    Distances are straight lines between electrodes, in the plane that best fits each neighbourhood. Electrodes in
    one line, as on a catheter, give no speed, because the wave's angle to the line is unknown.
    `tables["vectors"]` holds each activation's speed and direction.
    """

    name = "conduction-velocity"
    needs = ("activations",)
    units: ClassVar[Mapping[str, str]] = {"velocity_m_s": "m/s", "direction_consistency": ""}

    block_velocity_m_s: float = Field(0.2, gt=0, le=2, description="Anything slower between neighbours is block.")
    min_fit: float = Field(0.7, ge=0, le=1, description="Lowest share of the times' variance that a plane explains.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        refuse = partial(refused, recording, tuple(self.units), ("velocity_m_s",))
        positions_mm = recording.positions
        if positions_mm is None or np.isnan(positions_mm).all():
            positions_mm = array_positions_mm(recording)
        if positions_mm is None or not recording.simultaneous:
            return refuse(NO_POSITIONS if positions_mm is None else NOT_SIMULTANEOUS)
        vectors = self.fit_vectors(recording, activations, positions_mm)
        by_chance = len(self.fit_vectors(recording, _shifted(activations, recording.duration_ms), positions_mm))
        if 0 < len(vectors) < OVER_CHANCE * by_chance:
            return refuse("planes fit hardly more often than by chance: the electrodes do not share their waves")
        by_channel = vectors.groupby("channel")
        mean_direction = by_channel[["direction_x", "direction_y", "direction_z"]].mean()
        table = pd.DataFrame(
            {
                "velocity_m_s": by_channel.velocity_m_s.median(),
                "direction_consistency": (mean_direction**2).sum(axis=1) ** 0.5,
            }
        ).reindex(list(recording.channels))
        table["reason"] = np.where(table.velocity_m_s.isna(), NO_PLANE, "")
        return afframe.Result(
            table,
            summary={"velocity_m_s": vectors.velocity_m_s.median()},
            tables={"vectors": vectors},
            reasons={"velocity_m_s": "no plane wave fits any four neighbouring electrodes that are not in one line"},
        )

    def fit_vectors(
        self, recording: afframe.Recording, activations: afframe.Activations, positions_mm: np.ndarray
    ) -> pd.DataFrame:
        neighbour = neighbour_table(recording, positions_mm)
        offset_mm = np.where(neighbour[..., None] >= 0, positions_mm[neighbour] - positions_mm[:, None], 0)
        axes = tangent_planes(offset_mm, (neighbour >= 0).sum(axis=1))
        times_ms = [activations[channel] for channel in recording.channels]
        links = link(times_ms, neighbour, offset_mm @ axes, self.block_velocity_m_s)
        which = np.flatnonzero((links.partner >= 0).sum(axis=1) >= FEWEST_NEIGHBOURS)
        gradient, fit = fit_planes(links, which, links.partner[which] >= 0)
        kept = fit >= self.min_fit - 1e-9
        which, gradient = which[kept], gradient[kept]
        speed = speed_m_s(gradient)
        direction = np.einsum("nij,nj->ni", axes[links.row[which]], gradient * speed[:, None])
        return pd.DataFrame(
            {
                "channel": np.array(recording.channels, dtype=object)[links.row[which]],
                "time_ms": links.time_ms[which],
                "velocity_m_s": speed,
                **{f"direction_{axis}": direction[:, index] for index, axis in enumerate("xyz")},
            }
        )


def _shifted(activations: afframe.Activations, duration_ms: float) -> afframe.Activations:
    """Each channel keeps its rhythm, but loses its timing against the others."""
    rng = np.random.default_rng(0)
    return afframe.Activations(
        {name: (times + rng.uniform(0, duration_ms)) % duration_ms for name, times in activations.items()}
    )


def tangent_planes(offset_mm: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(channels, 3, 2): the two main axes of each electrode's neighbourhood."""
    total_mm = offset_mm.sum(axis=1)
    scatter = offset_mm.mT @ offset_mm - total_mm[:, :, None] * total_mm[:, None] / (counts + 1)[:, None, None]
    return np.linalg.eigh(scatter)[1][:, :, 1:]
