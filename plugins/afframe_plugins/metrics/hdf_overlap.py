"""How often the highest-frequency area is also the area of high influence.

After Vanheusden et al., "Are atrial fibrillation dominant frequency areas the source of dominant excitation
patterns? A left atrial panoramic view", Computing in Cardiology 2019. Where we had to choose:

- Channels whose organisation index is below the threshold are left out before the highest frequency is found. A window
  with none left has no good overlap. Influence is always read at the highest frequency of all channels.
- The overlap has no denominator in the paper: it is the union of the two areas, each grown by its neighbours.
- Two grown areas often overlap by chance. The chance level is the rate when each patch of high influence is moved,
  with its size, to a random electrode.
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

import afframe
from afframe_plugins.metrics._areas import adjacency, connected_areas, thinned
from afframe_plugins.metrics._refusal import refused

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Share = Annotated[float, Field(ge=0, le=1)]
COLUMNS = ("frequency_area_share", "influence_area_share", "both_areas_share")
SUMMARY = ("good_overlap", "chance_overlap", "band_good_overlap", "strictest_good_overlap")


class HdfOverlap(afframe.Metric):
    """The share of windows in which the two areas overlap well, for every pair of thresholds, beside chance."""

    name = "hdf-overlap"
    needs = ("dominant-frequency", "dtf")
    units: ClassVar[Mapping[str, str]] = dict.fromkeys((*COLUMNS, *SUMMARY), "")

    organisation_thresholds: tuple[Share, ...] = Field(
        (0.2, 0.3, 0.4, 0.5), min_length=1, description="Least organisation index of a channel that counts."
    )
    overlap_thresholds: tuple[Share, ...] = Field(
        (0.1, 0.2, 0.3, 0.4, 0.5), min_length=1, description="Overlap above which a window is good."
    )
    denominator: Literal["union", "smaller"] = Field("union", description="The area of which the overlap is a share.")
    permutations: int = Field(200, ge=10, le=10_000, description="Random placings a window, for the chance level.")
    seed: int = Field(0, ge=0, description="Seed of those placings.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        refuse = partial(refused, recording, COLUMNS, SUMMARY)
        frequency, causality = results["dominant-frequency"], results["dtf"]
        if not causality.arrays:
            return refuse(causality.reasons["highest_influence"])
        fitted = thinned(recording, causality.arrays["fitted"])
        neighbours = adjacency(fitted)
        if not neighbours.nnz:
            return refuse("areas need neighbours: give the electrodes' positions or layout")
        grow = (neighbours + sparse.eye_array(len(fitted.channels))).toarray().astype(np.float32)

        usable = causality.arrays["high"].any(axis=0)
        highs = {
            where: causality.arrays[name][causality.arrays["fitted"]].T[usable]
            for where, name in (("highest-frequency", "high"), ("band", "band_high"))
        }
        fast = self._frequency_areas(frequency, fitted)[:, usable]
        fast_grown = fast @ grow > 0
        rates = pd.concat(
            [
                self._rates(fast_grown, high, neighbours, grow).assign(influence_at=where)
                for where, high in highs.items()
            ],
            ignore_index=True,
        )

        high = highs["highest-frequency"]
        high_grown = high @ grow > 0
        shares = (area.mean(axis=0) for area in (fast_grown[0], high_grown, fast_grown[0] & high_grown))
        table = pd.DataFrame(dict(zip(COLUMNS, shares, strict=True)), index=list(fitted.channels))
        table = table.reindex(list(recording.channels))
        table["reason"] = causality.channels["reason"]
        own, band = (rates[rates["influence_at"] == where] for where in highs)
        values = (own["rate"].iloc[0], own["chance"].iloc[0], band["rate"].iloc[0], own["rate"].iloc[-1])
        shown = int(self._overlap(fast_grown[0], high_grown).argmax())
        arrays = {
            "fitted": causality.arrays["fitted"],
            "best_start_ms": frequency.tables["windows"]["start_ms"].to_numpy()[usable][[shown]],
            "best_frequency_areas": fast_grown[[0, -1], shown],
            "best_influence_area": high_grown[shown],
        }
        return afframe.Result(table, dict(zip(SUMMARY, values, strict=True)), {"rates": rates}, arrays)

    def _frequency_areas(self, frequency: afframe.Result, fitted: afframe.Recording) -> np.ndarray:
        """(thresholds, windows, channels): within the tolerance of the highest frequency among organised channels."""
        chosen = pd.Index(frequency.arrays["channels"]).get_indexer(list(fitted.channels))
        dominant_hz, organisation = (frequency.arrays[name][chosen].T for name in ("dominant_hz", "organisation"))
        thresholds = np.unique(self.organisation_thresholds)[:, None, None]
        organised_hz = np.where(organisation >= thresholds, dominant_hz, np.nan)
        return organised_hz >= np.fmax.reduce(organised_hz, axis=2, keepdims=True) - frequency.arrays["tolerance_hz"]

    def _overlap(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        sizes = first.sum(axis=-1), second.sum(axis=-1)
        both = (first & second).sum(axis=-1)
        return both / np.maximum(sizes[0] + sizes[1] - both if self.denominator == "union" else np.minimum(*sizes), 1)

    def _rates(
        self, fast_grown: np.ndarray, high: np.ndarray, neighbours: sparse.csr_array, grow: np.ndarray
    ) -> pd.DataFrame:
        thresholds = np.unique(self.overlap_thresholds)
        good = self._overlap(fast_grown, high @ grow > 0)[..., None] > thresholds
        rng = np.random.default_rng(self.seed)
        steps = shortest_path(neighbours, unweighted=True)
        nearness = np.argsort(np.argsort(steps + rng.random(steps.shape), axis=1), axis=1)
        chance = np.zeros(good.shape)
        for window, chosen in enumerate(high):
            sizes = np.array([len(area) for area in connected_areas(chosen, neighbours)])
            centres = rng.integers(len(chosen), size=(self.permutations, len(sizes)))
            moved = (nearness[centres] < sizes[:, None]).any(axis=1) @ grow > 0
            chance[:, window] = (self._overlap(fast_grown[:, window, None], moved)[..., None] > thresholds).mean(axis=1)
        pairs = pd.MultiIndex.from_product(
            [np.unique(self.organisation_thresholds), thresholds], names=["organisation_threshold", "overlap_threshold"]
        )
        columns = {"rate": good.mean(axis=1).ravel(), "chance": chance.mean(axis=1).ravel(), "windows": len(high)}
        return pd.DataFrame(columns, index=pairs).reset_index()

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._causality_figures import areas_figure, rates_figure

        if not result.arrays:
            return {}
        return {
            "Highest-frequency and high-influence areas": areas_figure(recording, result),
            "Windows with good overlap": rates_figure(result.tables["rates"]),
        }
