"""Driver, substrate and passive sites."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator
from scipy import sparse
from scipy.spatial import KDTree

import afframe
from afframe_plugins.metrics._areas import adjacency, connected_areas, with_drivers
from afframe_plugins.metrics._origins import origins

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CLASSES = ("driver", "substrate", "passive", "unclassified")
LEAST_SURROUNDING_SHARE = 0.1


class RateSimilarity(afframe.Metric):
    """Classes each site: fast and regular is a driver, irregular is substrate, slow and regular is passive.

    Ravelli and Masè, "A time-domain approach for the identification of atrial fibrillation drivers".

    Where we had to choose, since "shorter than the surrounding tissue" has no radius or margin:
    - Tissue next to a driver follows it beat for beat. So a site is judged with its area: the neighbours that share
      its cycle length, and theirs. The surrounding tissue is what lies within `radius_mm` of that area or borders it.
    - An area is fast if it is `margin_ms` faster than the surroundings' median and borders no faster regular site.
      Where one rate covers nine tenths of the map, nothing is faster than its surroundings.
    - The paper's marks were edited by eye. A wave counted twice makes a site look fast, so a driver's intervals must
      also agree to within `max_spread`.
    - A regular site that is not fast is passive if its surroundings or a driver are faster by the margin.
    - With neither positions nor a layout, all other channels are the surroundings.
    - The table `drivers` has the origin, or else the middle, of each fast area with driver sites; the fastest first.

    One step is ours. A focus that the whole map follows beat for beat is faster than nothing, so the paper's rule
    cannot find it. Where that rule finds no driver, `use_timing` names the regular sites from which each beat spreads
    in all directions, and `driver_criterion` reads "timing" in place of "rate".
    """

    name = "rate-similarity"
    needs = ("activations", "cycle-length", "wave-similarity")
    units: ClassVar = {
        "site_class": "",
        "surrounding_cycle_length_ms": "ms",
        "driver_frequency_hz": "Hz",
        "driver_criterion": "",
        **{f"{name}_sites": "" for name in CLASSES},
    }

    radius_mm: float = Field(20, gt=0, le=500, description="Reach of the surrounding tissue.")
    margin_ms: float = Field(10, ge=0.5, le=200, description="Cycle lengths nearer than this count as one rate.")
    high_similarity: float = Field(0.5, ge=0, le=1, description="Above this similarity a site is regular.")
    low_similarity: float = Field(0.25, ge=0, le=1, description="Below this similarity a site is substrate.")
    max_spread: float = Field(
        0.3,
        gt=0,
        le=100,
        description="Largest interquartile range of a driver's intervals, as a share of their median.",
    )
    use_timing: bool = Field(
        True, description="Where no site is faster, name those from which each beat spreads. Not in the paper."
    )

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low_similarity > self.high_similarity:
            raise ValueError("low_similarity must not be above high_similarity")
        return self

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        rates, shapes = (results[name].channels.loc[list(recording.channels)] for name in self.needs[1:])
        cycles_ms, similarity = rates["cycle_length_ms"].to_numpy(float), shapes["similarity"].to_numpy(float)
        measured = np.isfinite(cycles_ms) & np.isfinite(similarity)
        regular = measured & (similarity > self.high_similarity)
        steady = regular & (_spreads(activations) <= self.max_spread)
        neighbours = _neighbours_among(recording, measured)
        around_ms, fast = self._compare_with_surroundings(recording, neighbours, cycles_ms, measured, steady)

        driver, criterion = steady & fast, "rate"
        fastest_ms = np.fmin(around_ms, cycles_ms[driver].min(initial=np.inf))
        passive = regular & (cycles_ms > fastest_ms + self.margin_ms)
        areas = [rows for rows in connected_areas(fast, neighbours) if driver[rows].any()]
        areas.sort(key=lambda rows: np.median(cycles_ms[rows[driver[rows]]]))
        steady_ms = np.where(steady, cycles_ms, np.nan)
        foci = origins(recording, activations, neighbours, steady_ms, self.margin_ms) if self.use_timing else []
        if foci and not areas:
            areas, criterion, passive = foci, "timing", regular
            driver[np.concatenate(areas)] = True
        centres = [
            next((int(focus[0]) for focus in foci if focus[0] in rows), _middle(recording, rows)) for rows in areas
        ]
        substrate = measured & (similarity < self.low_similarity)
        classes = np.select([driver, substrate, passive], CLASSES[:3], CLASSES[3])

        alone = np.where(np.isnan(around_ms), "no surrounding tissue has another rate", "")
        reasons = [
            first or second or str(third)
            for first, second, third in zip(rates["reason"], shapes["reason"], alone, strict=True)
        ]
        table = pd.DataFrame(
            {"site_class": classes, "surrounding_cycle_length_ms": around_ms, "reason": reasons}, index=rates.index
        )
        summary = {
            "driver_frequency_hz": 1000 / np.median(cycles_ms[areas[0][driver[areas[0]]]]) if areas else np.nan,
            "driver_criterion": criterion if areas else np.nan,
            **{f"{name}_sites": int(np.sum(classes == name)) if measured.any() else np.nan for name in CLASSES},
        }
        why = "no site is both regular and faster than its surroundings" if measured.any() else "no site has a rate"
        sites = pd.DataFrame(
            {"cycle_length_ms": cycles_ms, "similarity": similarity, "site_class": classes}, rates.index
        )
        tables = {
            "sites": sites[measured].reset_index(),
            "classes": _class_table(sites[measured]),
            **with_drivers(recording, centres),
        }
        return afframe.Result(table, summary, tables, reasons=dict.fromkeys(summary, why))

    def _compare_with_surroundings(
        self,
        recording: afframe.Recording,
        neighbours: sparse.csr_array,
        cycles_ms: np.ndarray,
        measured: np.ndarray,
        steady: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each site's surrounding cycle length, and whether it is fast. Sites within 1 ms of each other go together."""
        around_ms, fast = np.full(len(cycles_ms), np.nan), np.zeros(len(cycles_ms), dtype=bool)
        nearby = neighbours + _within(recording, self.radius_mm)
        levels_ms = np.rint(cycles_ms)
        for level_ms in np.unique(levels_ms[measured]):
            alike = measured & (np.abs(levels_ms - level_ms) <= self.margin_ms)
            for area in connected_areas(alike, neighbours):
                sites = area[levels_ms[area] == level_ms]
                if not len(sites) or len(area) > (1 - LEAST_SURROUNDING_SHARE) * measured.sum():
                    continue
                surroundings, border = (_reached(links, area) & measured for links in (nearby, neighbours))
                if surroundings.any():
                    around_ms[sites] = np.median(cycles_ms[surroundings])
                    follows = (levels_ms[border & steady] < level_ms).any()
                    fast[sites] = (cycles_ms[sites] < around_ms[sites] - self.margin_ms) & ~follows
        return around_ms, fast

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._rate_figures import class_plane

        sites = result.tables.get("sites")
        if sites is None or sites.empty:
            return {}
        return {"Sites by rate and similarity": class_plane(sites, self.low_similarity, self.high_similarity)}


def _spreads(activations: afframe.Activations) -> np.ndarray:
    spreads = np.full(len(activations), np.inf)
    for row, times_ms in enumerate(activations.values()):
        if len(times_ms) > 2:
            low, middle, high = np.percentile(np.diff(times_ms), [25, 50, 75])
            spreads[row] = (high - low) / middle if middle else np.inf
    return spreads


def _neighbours_among(recording: afframe.Recording, measured: np.ndarray) -> sparse.csr_array:
    """Neighbours, reaching across a site that has no rate. Where none are known, every site neighbours every other."""
    links = adjacency(recording)
    if not links.nnz:
        return sparse.csr_array(np.outer(measured, measured), dtype=float)
    gaps = links[:, np.flatnonzero(~measured)]
    return sparse.csr_array(links + gaps @ gaps.T)


def _within(recording: afframe.Recording, radius_mm: float) -> sparse.csr_array:
    shape = (len(recording.channels),) * 2
    if recording.positions is None:
        return sparse.csr_array(shape)
    placed = np.flatnonzero(np.isfinite(recording.positions).all(axis=1))
    first, second = placed[KDTree(recording.positions[placed]).query_pairs(radius_mm, output_type="ndarray")].T
    return sparse.csr_array((np.ones(2 * len(first)), (np.r_[first, second], np.r_[second, first])), shape=shape)


def _reached(links: sparse.csr_array, area: np.ndarray) -> np.ndarray:
    reached = np.zeros(links.shape[0], dtype=bool)
    for row in area:
        reached[links.indices[links.indptr[row] : links.indptr[row + 1]]] = True
    reached[area] = False
    return reached


def _middle(recording: afframe.Recording, rows: np.ndarray) -> int:
    if recording.positions is not None:
        placed = rows[np.isfinite(recording.positions[rows]).all(axis=1)]
        if len(placed):
            points = recording.positions[placed]
            return int(placed[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()])
    return int(rows[0])


def _class_table(sites: pd.DataFrame) -> pd.DataFrame:
    """Mean and standard deviation of each class, as the paper reports them."""
    return sites.groupby("site_class", as_index=False).agg(
        sites=("similarity", "size"),
        cycle_length_ms=("cycle_length_ms", "mean"),
        cycle_length_sd_ms=("cycle_length_ms", "std"),
        similarity=("similarity", "mean"),
        similarity_sd=("similarity", "std"),
    )
