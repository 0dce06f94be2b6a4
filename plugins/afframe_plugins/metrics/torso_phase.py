"""Phase singularities on the torso, their filaments and their heatmap.

After Marques et al., "Non-invasive characterization of atrial arrhythmic driving mechanisms in computer models",
Computing in Cardiology 2019, section 2.4 and Tables 2 and 3. Where we had to choose:

- Phase is the four-quadrant angle of the analytic signal. Canny's scale is one cell.
- A singularity has one jump of a turn on each ring, so "no leap over π" allows exactly that one. "Ordered" is the share
  of steps that have the ring's sense. Of several ends of one sense within `merge_mm`, the best confirmed is kept.
- Edges, rings, filaments and clusters continue across the seam.
- Two singularities of one sense belong to one filament if kernels centred on them touch. Its frequency is the rate at
  which phase advances on its rings, and it must be seen for a whole cycle.
- The paper's "SPs/s" fits a count a frame; we give that count.

A focus or a flutter also gives lasting singularities here: one on the torso does not prove a rotor.
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.spatial import KDTree

import afframe
from afframe.signal import narrow_band_analytic, resample
from afframe_plugins.metrics._refusal import refused
from afframe_plugins.metrics._torso import ANALYSIS_RATE_HZ, at_leads, joined, regions, spread_over, torso_map
from afframe_plugins.metrics._torso_singularities import edge_ends, on_rings, ring_charges

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from afframe.fields import Unwrapping

COLUMNS = ("singularity_share",)
SUMMARY = {
    "filaments_per_second": "1/s",
    "filament_duration_percent": "%",
    "filament_frequency_hz": "Hz",
    "clusters": "",
    "cluster_size_percent": "%",
    "cluster_density": "%/cell",
    "singularities": "",
}
FRAMES_AT_ONCE = 64
SHOWN_FRAMES = 4
FAINTEST_POWER = 1e-7


class TorsoPhase(afframe.Metric):
    """Finds where the narrow-band phase of the body surface turns, and how long and how widely it does."""

    name = "torso-phase"
    accepts = ("body",)
    needs = ("torso-frequency",)
    units: ClassVar[Mapping[str, str]] = {"singularity_share": ""} | SUMMARY

    half_band_hz: float = Field(1, ge=0.2, le=10, description="The filter keeps this much either side of the driver.")
    fs: float = Field(ANALYSIS_RATE_HZ, ge=32, le=1000, description="Phase maps a second.")
    radii_mm: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        (22, 49.5, 77, 104.5, 132), min_length=1, description="Radii of the rings round a candidate."
    )
    min_rings: int = Field(2, ge=1, description="Rings that must meet all three criteria.")
    min_range_rad: float = Field(np.pi, ge=0, le=2 * np.pi, description="Least range of phase along a ring.")
    min_order: float = Field(0.6, ge=0, le=1, description="Least share of a ring's steps that have its sense.")
    merge_mm: float = Field(132, ge=0, description="Candidates of one sense this close in one frame are one.")
    kernel_mm: float = Field(65, gt=0, description="Width and height of the kernel that connects a filament.")
    kernel_ms: float = Field(500, gt=0, description="Length of that kernel.")
    min_turns: float = Field(1, ge=0, description="Cycles for which a filament must be seen.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        if self.min_rings > len(self.radii_mm):
            raise afframe.AfframeError(f"min_rings is {self.min_rings}, but radii_mm has {len(self.radii_mm)}.")
        refuse = partial(refused, recording, COLUMNS, tuple(SUMMARY))
        frequency = results["torso-frequency"]
        if not frequency.arrays:
            return refuse(frequency.reasons["driver_regions"])
        if not recording.simultaneous:
            return refuse("the leads were not recorded at the same time")
        torso, placed = torso_map(recording, frequency.arrays["driver_regions"].shape)
        driver_hz = frequency.summary["driver_frequency_hz"]
        signals, fs = resample(recording.signals[placed], recording.fs, min(self.fs, recording.fs))
        band_hz = max(driver_hz - self.half_band_hz, driver_hz / 10), driver_hz + self.half_band_hz
        if band_hz[1] >= fs / 2:
            return refuse(f"{fs:g} maps a second are too few for a driver at {driver_hz:.1f} Hz")
        analytic = narrow_band_analytic(signals, fs, *band_hz)

        frames = analytic.shape[1]
        found = pd.concat([self._singularities(analytic, torso, first) for first in range(0, frames, FRAMES_AT_ONCE)])
        found, filaments = self._filaments(found.reset_index(drop=True), torso, fs)
        heatmap = np.zeros(torso.covered.shape)
        np.add.at(heatmap, (found["row"], found["column"]), 1)
        clusters = _clusters(heatmap, torso.covered)
        values = (
            len(filaments) * fs / frames,
            100 * (filaments["end_ms"] - filaments["start_ms"]).mean() * fs / 1000 / frames,
            filaments["frequency_hz"].mean(),
            len(clusters),
            clusters["size_percent"].mean(),
            clusters["density"].mean(),
            len(found) / frames,
        )

        share = at_leads(torso, _blurred(heatmap) / frames, placed, len(recording.channels))
        columns = {"singularity_share": share, "reason": np.where(np.isnan(share), "the lead has no position", "")}
        shown = np.minimum(frames // 2 + np.rint(np.arange(SHOWN_FRAMES) / SHOWN_FRAMES * fs / driver_hz), frames - 1)
        phase = np.angle(spread_over(torso, analytic[:, shown.astype(int)])).transpose(2, 0, 1)
        arrays = {
            "heatmap": np.where(torso.covered, heatmap / frames, np.nan),
            "phase_rad": np.where(torso.covered, phase, np.nan),
            "phase_times_ms": shown * 1000 / fs,
        }
        return afframe.Result(
            pd.DataFrame(columns, index=list(recording.channels)),
            dict(zip(SUMMARY, values, strict=True)),
            {"singularities": found, "filaments": filaments, "clusters": clusters},
            arrays,
            dict.fromkeys(SUMMARY, "no singularity lasts a whole cycle"),
        )

    def _singularities(self, leads: np.ndarray, torso: "Unwrapping", first: int) -> pd.DataFrame:
        """Those of one block of frames, each with the `advance` of its phase in radians a frame."""
        frames = np.arange(first, min(first + FRAMES_AT_ONCE, leads.shape[1]))
        analytic = _maps(torso, leads[:, frames])
        cells = edge_ends(np.angle(analytic))
        cells = cells[torso.covered[cells[:, 1], cells[:, 2]]]
        rings = on_rings(analytic, cells, self.radii_mm, torso.pitch_mm)
        charges = ring_charges(np.angle(rings), self.min_range_rad, self.min_order)
        charge = np.sign(charges.sum(axis=1))
        passed = (charges == charge[:, None]) & (charges != 0)
        kept = self._best_of_each(cells, charge, passed, torso)
        cells, charge, rings = cells[kept], charge[kept], rings[kept]
        step = np.where(cells[:, 0] > 0, -1, min(len(frames) - 1, 1))
        beside = on_rings(analytic, cells + np.outer(step, (1, 0, 0)), self.radii_mm[-1:], torso.pitch_mm)
        advance = np.angle((beside[:, 0] * rings[:, -1].conj()).sum(axis=1)) / np.where(step, step, np.nan)
        columns = {"frame": first + cells[:, 0], "row": cells[:, 1], "column": cells[:, 2], "charge": charge}
        return pd.DataFrame(columns | {"rings": passed[kept].sum(axis=1), "advance": advance})

    def _best_of_each(
        self, cells: np.ndarray, charge: np.ndarray, passed: np.ndarray, torso: "Unwrapping"
    ) -> np.ndarray:
        """A broken edge has several ends, and the wide rings of each enclose the one singularity."""
        confirmed = np.flatnonzero(passed.sum(axis=1) >= self.min_rings)
        nearness = passed[confirmed] @ (1 / np.array(self.radii_mm))
        ranked = confirmed[np.argsort(-nearness, kind="stable")]
        # One that its smallest ring confirms is where it should be, unless another is within that ring.
        close = _pairs(cells[ranked], charge[ranked], torso, 2 * min(self.radii_mm), 0.5)
        far = _pairs(cells[ranked], charge[ranked], torso, self.merge_mm + 1e-6, 0.5)
        vague = ~passed[ranked, np.argmin(self.radii_mm)]
        return np.sort(np.delete(ranked, np.r_[close[:, 1], far[vague[far[:, 1]], 1]]))

    def _filaments(self, found: pd.DataFrame, torso: "Unwrapping", fs: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The singularities that belong to a filament, and one row for each filament, the longest first."""
        cells = found[["frame", "row", "column"]].to_numpy()
        pairs = _pairs(cells, found["charge"].to_numpy(), torso, self.kernel_mm, self.kernel_ms * fs / 1000)
        found = found.assign(filament=joined(len(found), pairs), time_ms=found["frame"] * 1000 / fs)
        filaments = found.groupby("filament").agg(
            start_ms=("time_ms", "min"),
            end_ms=("time_ms", "max"),
            charge=("charge", "first"),
            frequency_hz=("advance", "mean"),
            seen=("frame", "nunique"),
        )
        filaments["end_ms"] += 1000 / fs
        filaments["frequency_hz"] *= fs / (2 * np.pi)
        filaments["turns"] = filaments["frequency_hz"] * filaments.pop("seen") / fs
        filaments = filaments[filaments["turns"] >= self.min_turns].sort_values("turns", ascending=False)
        found["filament"] = filaments.index.get_indexer(found["filament"])
        found = found.loc[found["filament"] >= 0, ["time_ms", "row", "column", "charge", "rings", "filament"]]
        return found.reset_index(drop=True), filaments.reset_index(drop=True).rename_axis("filament").reset_index()

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._phase_figures import filaments_figure, torso_phase_figure

        figures = {"Phase on the torso": torso_phase_figure(result)} if result.arrays else {}
        if len(result.tables.get("filaments", ())):
            figures["Filaments and their heatmap"] = filaments_figure(result, recording.duration_ms)
        return figures


def _maps(torso: "Unwrapping", leads: np.ndarray) -> np.ndarray:
    """(frames, rows, columns). A narrow band has few independent frames, so only those are spread over the torso."""
    powers, courses = np.linalg.eigh((leads.conj().T @ leads).astype(complex))
    courses = courses[:, powers >= FAINTEST_POWER * powers[-1]].astype(np.complex64)
    patterns = spread_over(torso, leads @ courses).reshape(torso.covered.size, -1)
    return np.asarray(courses.conj() @ patterns.T).reshape(-1, *torso.covered.shape)


def _pairs(cells: np.ndarray, charge: np.ndarray, torso: "Unwrapping", reach_mm: float, frames: float) -> np.ndarray:
    """Pairs (earlier, later in the list) of one charge within a box of each other, across the seam too."""
    scale = np.array([1 / frames, *np.divide(torso.pitch_mm, reach_mm)])
    points = np.column_stack([cells * scale, 2 * charge + 2])
    period = (0, 0, torso.covered.shape[1] * scale[2], 0)
    return KDTree(points, boxsize=period).query_pairs(1, p=np.inf, output_type="ndarray")


def _clusters(heatmap: np.ndarray, covered: np.ndarray) -> pd.DataFrame:
    labels = regions(heatmap > 0).ravel()
    cells, counts = np.bincount(labels)[1:], np.bincount(labels, heatmap.ravel())[1:]
    percent = 100 * counts / max(counts.sum(), 1)
    table = {"size_percent": 100 * cells / covered.sum(), "singularities_percent": percent, "density": percent / cells}
    return pd.DataFrame(table).sort_values("singularities_percent", ascending=False, ignore_index=True)


def _blurred(heatmap: np.ndarray) -> np.ndarray:
    """The sum over each cell and its neighbours: leads are sparser than cells, and would miss a still singularity."""
    padded = np.pad(sum(np.roll(heatmap, shift, axis=1) for shift in (-1, 0, 1)), ((1, 1), (0, 0)))
    return padded[:-2] + padded[1:-1] + padded[2:]
