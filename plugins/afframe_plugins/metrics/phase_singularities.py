"""Points round which activation turns, on any array, followed through time.

- Phase is that of each channel's downstrokes (a bipole's rectified deflections) in a two-cycle wavelet at the driver's
  rate. It is 0 at an activation.
- A singularity is a triangle of electrodes round which phase makes a whole turn. Three electrodes do so by chance, so
  the ring of electrodes round the triangle must make the same turn.
- A track counts if it lasts `min_turns`, is seen in half its frames, and its ring activates in order.
- Charge +1 is a wave that turns counter-clockwise, seen from outside the chamber.
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.signal import oaconvolve
from scipy.spatial.distance import cdist

import afframe
from afframe.signal import activation_envelope, resample, winding_number
from afframe_plugins.metrics._areas import POSITION_COLUMNS
from afframe_plugins.metrics._refusal import refused
from afframe_plugins.metrics._triangles import Triangles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY = ("singularities", "tracks_per_second", "longest_turns")
SLOPE_RATE_HZ = 250
FRAMES_A_CYCLE = 16
FEWEST_ON_RING = 8
LEAST_AMPLITUDE = 0.15  # of an electrode's own usual peak: between beats, phase is that of the noise
LEAST_LIKENESS = 0.1
FRAMES_AT_ONCE = 1024


class PhaseSingularities(afframe.Metric):
    """Finds and tracks phase singularities; those that stay are reported as drivers."""

    name = "phase-singularities"
    needs = ("dominant-frequency",)
    units: ClassVar[Mapping[str, str]] = {
        "singularity_share": "",
        "singularities": "",
        "tracks_per_second": "1/s",
        "longest_turns": "",
    }

    frequency_hz: float | None = Field(None, gt=0, le=30, description="Rate of the rhythm; default: the driver's.")
    min_turns: float = Field(1, ge=0, description="Turns that a track must last.")
    min_order: float = Field(0.6, ge=0, le=1, description="Agreement of phase with angle round the outer ring.")
    reach_mm: float = Field(
        8, gt=0, description="Longest step of a track; at least 1.5 electrode spacings are allowed."
    )
    driver_share: float = Field(0.3, gt=0, le=1, description="Share of the time for which a driver turns at one site.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        refuse = partial(refused, recording, ("singularity_share",), SUMMARY)
        frequency = results["dominant-frequency"]
        rates_hz = (self.frequency_hz, *map(frequency.summary.get, ("driver_frequency_hz", "dominant_frequency_hz")))
        rate_hz = next((rate for rate in rates_hz if rate is not None and np.isfinite(rate)), np.nan)
        if np.isnan(rate_hz):
            return refuse(f"the rhythm has no rate: {frequency.reasons['dominant_frequency_hz']}")
        if recording.duration_ms * rate_hz < 3000 or recording.fs < 8 * rate_hz:
            return refuse("phase needs three cycles, of at least eight samples each")
        if not recording.simultaneous:
            return refuse("the channels were not recorded at the same time")
        surface = Triangles.of(recording)
        patches, rings = surface.surroundings() if len(surface.corners) else (None, sparse.csr_array((1, 1)))
        if rings.sum(axis=1).max() < FEWEST_ON_RING:
            return refuse(f"no positions or layout give a ring of {FEWEST_ON_RING} electrodes")

        analytic, frame_ms = _analytic(recording, rate_hz)
        if _likeness(analytic, surface) < LEAST_LIKENESS:
            return refuse("neighbouring electrodes are unrelated in phase: they are too far apart, or record noise")
        found = _singularities(analytic, surface, patches, rings)
        reach = max(self.reach_mm * surface.in_mm, 1.5 * surface.spacing)
        found["track"] = _tracked(found, surface.centres, reach, longest_gap=round(500 / rate_hz / frame_ms))
        found[POSITION_COLUMNS] = surface.centres[found["triangle"]]
        found["time_ms"] = found["frame"] * frame_ms
        tracks = self._lasting(found, frame_ms)
        found = found[found["track"].isin(tracks.index)]
        found = found.assign(track=tracks.index.get_indexer(found["track"]))
        tracks = tracks.reset_index(drop=True).rename_axis("track").reset_index()

        frames = analytic.shape[1]
        touched = surface.corners[found["triangle"]] * frames + found[["frame"]].to_numpy()
        share = np.bincount(np.unique(touched) // frames, minlength=len(recording.channels)) / frames
        seen = np.isin(np.arange(len(share)), surface.corners[rings.sum(axis=1) >= FEWEST_ON_RING])
        columns = {
            "singularity_share": np.where(seen, share, np.nan),
            "reason": np.where(seen, "", "no ring of electrodes surrounds it"),
        }
        values = (len(found) / frames, 1000 * len(tracks) / recording.duration_ms, max(tracks["turns"], default=0.0))
        tables = {"singularities": found[["time_ms", *POSITION_COLUMNS, "charge", "track"]], "tracks": tracks}
        if recording.positions is not None and np.isfinite(recording.positions).any():
            tables["drivers"] = self._drivers(found, tracks, frames, 1.5 * reach)
        if not surface.in_mm:
            tables = {name: table.assign(**dict.fromkeys(POSITION_COLUMNS, np.nan)) for name, table in tables.items()}
        tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
        table = pd.DataFrame(columns, index=list(recording.channels))
        return afframe.Result(table, dict(zip(SUMMARY, values, strict=True)), tables)

    def _lasting(self, found: pd.DataFrame, frame_ms: float) -> pd.DataFrame:
        """One row for each track that counts, the longest first."""
        tracks = found.groupby("track").agg(
            start_ms=("time_ms", "min"),
            end_ms=("time_ms", "max"),
            **{column: (column, "mean") for column in POSITION_COLUMNS},
            charge=("charge", "first"),
            order=("order", "mean"),
            frequency_hz=("advance", "mean"),
            seen=("frame", "size"),
        )
        span_ms = tracks["end_ms"] - tracks["start_ms"] + frame_ms
        tracks["frequency_hz"] *= 1000 / (2 * np.pi * frame_ms)
        tracks["turns"] = tracks["frequency_hz"] * span_ms / 1000
        steady = 2 * tracks.pop("seen") * frame_ms >= span_ms
        counts = steady & (tracks["turns"] >= self.min_turns) & (tracks["order"] >= self.min_order)
        return tracks[counts].sort_values("turns", ascending=False, kind="stable")

    def _drivers(self, found: pd.DataFrame, tracks: pd.DataFrame, frames: int, reach: float) -> pd.DataFrame:
        """Tracks of one sense at one site are one driver, seen again after it was lost."""
        sites, free = [], np.ones(len(tracks), dtype=bool)
        points, charges = tracks[POSITION_COLUMNS].to_numpy(), tracks["charge"].to_numpy()
        while free.any():
            first = free.argmax()
            same = free & (charges == charges[first]) & (np.linalg.norm(points - points[first], axis=1) <= reach)
            free &= ~same
            here = found[same[found["track"]]]
            sites.append((*here[POSITION_COLUMNS].mean(), charges[first], here["frame"].nunique() / frames))
        table = pd.DataFrame(np.reshape(sites, (-1, 5)), columns=[*POSITION_COLUMNS, "charge", "share"])
        return table[table["share"] >= self.driver_share].sort_values("share", ascending=False, kind="stable")

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._phase_figures import tracks_figure

        tracked = len(result.tables.get("tracks", ())) > 0
        return {"Singularity tracks": tracks_figure(result, recording.duration_ms)} if tracked else {}


def _analytic(recording: afframe.Recording, rate_hz: float) -> tuple[np.ndarray, float]:
    """(channels, frames), with each channel's usual peak at 1; and the time between frames."""
    signals, bipolar = np.array(recording.signals), np.array(recording.kinds) == "bipolar"
    if bipolar.any():
        signals[bipolar] = activation_envelope(signals[bipolar], recording.fs)
    signals, fs = resample(signals, recording.fs, min(SLOPE_RATE_HZ, recording.fs))
    signals[~bipolar] = np.minimum(np.gradient(signals[~bipolar], axis=1), 0) ** 2
    cycles = np.arange(-round(fs / rate_hz), round(fs / rate_hz) + 1) * rate_hz / fs
    wavelet = np.cos(np.pi * cycles / 2) ** 2 * np.exp(2j * np.pi * cycles)
    step = max(round(fs / rate_hz / FRAMES_A_CYCLE), 1)
    analytic = np.array([oaconvolve(row - row.mean(), wavelet, "same")[::step] for row in signals], dtype=np.complex64)
    return analytic / np.maximum(np.percentile(np.abs(analytic), 90, axis=1, keepdims=True), 1e-30), 1000 * step / fs


def _likeness(analytic: np.ndarray, surface: Triangles) -> float:
    """The mean cosine of the phase step between neighbours. Where it is near 0, every winding is chance."""
    phase = np.angle(analytic[:, :: analytic.shape[1] // FRAMES_AT_ONCE + 1])
    return float(np.cos(phase[surface.corners] - phase[np.roll(surface.corners, 1, axis=1)]).mean())


def _singularities(
    analytic: np.ndarray, surface: Triangles, patches: sparse.csr_array, rings: sparse.csr_array
) -> pd.DataFrame:
    """One row a frame and triangle, with its ring's `order` and its `advance` in radians a frame."""
    sizes = rings.sum(axis=1)
    means = sparse.diags_array(1 / np.maximum(sizes, 1)) @ rings
    turned = means.tocoo()
    turned.data = turned.data * np.exp(1j * surface.bearings(turned.row, turned.col))
    advances = np.angle(analytic[:, 1:] * analytic[:, :-1].conj())
    advances = np.hstack([advances, advances[:, -1:]])
    parts = []
    for first in range(0, analytic.shape[1], FRAMES_AT_ONCE):
        block = slice(first, first + FRAMES_AT_ONCE)
        phase = np.angle(analytic[:, block])
        charge = -winding_number(phase[surface.corners], axis=1)
        # The turn round a patch's border is the sum of the charges inside it.
        confirmed = (charge != 0) & (patches @ charge == charge) & (sizes >= FEWEST_ON_RING)[:, None]
        frame, triangle = np.nonzero((confirmed & (means @ np.abs(analytic[:, block]) > LEAST_AMPLITUDE)).T)
        sense = charge[triangle, frame]
        orders = [np.abs(turned @ np.exp(sign * 1j * phase))[triangle, frame] for sign in (1, -1)]
        columns = {"frame": first + frame, "triangle": triangle, "charge": sense, "order": np.where(sense > 0, *orders)}
        parts.append(pd.DataFrame(columns | {"advance": (means @ advances[:, block])[triangle, frame]}))
    return pd.concat(parts, ignore_index=True)


def _tracked(found: pd.DataFrame, centres: np.ndarray, reach: float, longest_gap: int) -> np.ndarray:
    """Each singularity continues the nearest track of its charge, one to one, or starts its own."""
    frames, charges, points = found["frame"].to_numpy(), found["charge"].to_numpy(), centres[found["triangle"]]
    tracks, heads = np.arange(len(found)), np.empty(0, dtype=int)
    for now in np.split(np.arange(len(found)), np.flatnonzero(np.diff(frames)) + 1) if len(found) else ():
        heads = heads[frames[now[0]] - frames[heads] <= longest_gap + 1]
        distances = cdist(points[heads], points[now])
        allowed = (distances <= reach) & (charges[heads, None] == charges[now])
        old, new = linear_sum_assignment(np.where(allowed, distances, 1e6 * reach))
        old, new = old[allowed[old, new]], new[allowed[old, new]]
        tracks[now[new]] = tracks[heads[old]]
        heads = np.concatenate([np.delete(heads, old), now])
    return tracks
