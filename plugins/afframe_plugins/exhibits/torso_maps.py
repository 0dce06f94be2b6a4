"""Figures 2 and 4 of Marques et al."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import afframe
from afframe_plugins.exhibits._runs import runs_with, titled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAPS = {
    "Regions at the driver's frequency": ("torso-frequency", "driver_regions"),
    "Phase singularities": ("torso-phase", "heatmap"),
}
# (chamber, mechanism) → each case's map
Groups = dict[tuple[str, str], list[np.ndarray]]


class TorsoMaps(afframe.Exhibit):
    """Where on the torso a driver's frequency and the phase singularities show, by the true driver's chamber and
    mechanism. Cases without a fixed driver are left out.

    Figures 2 and 4 of Marques et al. The second needs the metric `torso-phase`.
    """

    name = "torso-maps"
    needs = ("torso-frequency",)

    def make(self, outcome: afframe.Outcome) -> dict[str, "pd.DataFrame | Figure"]:
        maps: dict[str, dict[tuple[str, str], Groups]] = {t: defaultdict(lambda: defaultdict(list)) for t in MAPS}
        for run in runs_with(outcome, *(metric for metric, _ in MAPS.values())):
            truth, results = outcome.truth(run.case), outcome.analysis(*run).results
            for title, (metric, array) in MAPS.items():
                if truth.driver_chamber and metric in results and array in results[metric].arrays:
                    group = maps[title][run.source, run.analysis][truth.driver_chamber, truth.mechanism]
                    group.append(results[metric].arrays[array] > 0)
        made: dict[str, pd.DataFrame | Figure] = {}
        rows = []
        for title, by_run in maps.items():
            for place, (names, groups) in enumerate(by_run.items()):
                made[titled(title, names, place, len(by_run))] = _figure(groups)
                rows += [
                    (title, *names, *key, len(each), _on_back_percent(each)) for key, each in sorted(groups.items())
                ]
        if not rows:
            raise afframe.AfframeError("no case has both a fixed driver and a map of the torso.")
        columns = ["map", "source", "analysis", "chamber", "mechanism", "cases", "on_the_back_percent"]
        return {"Share on the back": pd.DataFrame(rows, columns=columns), **made}


def _on_back_percent(images: list[np.ndarray]) -> float:
    """The mean over the cases that have any marked cell. The back is the map's right half."""
    shares = [(np.nonzero(image)[1] + 0.5 > image.shape[1] / 2).mean() for image in images if image.any()]
    return float(100 * np.mean(shares)) if shares else np.nan


def _figure(groups: Groups) -> "Figure":
    from matplotlib.figure import Figure

    from afframe_plugins.metrics._phase_figures import draw_torso

    chambers, mechanisms = (sorted(set(names)) for names in zip(*groups, strict=True))
    figure = Figure(figsize=(1 + 3.3 * len(mechanisms), 0.3 + 2 * len(chambers)), layout="constrained")
    panels = figure.subplots(len(chambers), len(mechanisms), squeeze=False)
    for (row, column), axes in np.ndenumerate(panels):
        if images := groups.get((chambers[row], mechanisms[column])):
            shown = draw_torso(axes, 100 * np.mean(images, axis=0), "viridis", vmin=0, vmax=100)
            title = f"{chambers[row].upper()}, {mechanisms[column]} (n = {len(images)})"
            axes.set_title(title, fontsize="medium", parse_math=False)
        else:
            axes.set_axis_off()
    figure.colorbar(shown, ax=panels, label="Cases (%)", shrink=0.8)
    return figure
