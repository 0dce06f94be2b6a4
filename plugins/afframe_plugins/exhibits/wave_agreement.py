"""Table 1 and Figure 3 of Zeemering et al."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import afframe
from afframe_plugins.exhibits._runs import Run, runs_with, titled
from afframe_plugins.metrics.waves import MEASURES

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_PAIRS = 3


class WaveAgreement(afframe.Exhibit):
    """The measures of fibrillation waves from detected activation times, against those from the true times. Pearson's r
    is over recordings, and by case over each case's mean.

    Table 1 and Figure 3 of Zeemering et al. As there, both lose the same electrodes.
    """

    name = "wave-agreement"
    needs = ("waves",)

    def make(self, outcome: afframe.Outcome) -> dict[str, "pd.DataFrame | Figure"]:
        from afframe_plugins.exhibits._wave_figures import agreement_figure, maps_figure

        runs = [run for run in runs_with(outcome, "waves") if outcome.true_activations(run.case, run.source)]
        if not runs:
            raise afframe.AfframeError("no source with a result of the metric waves has true activation times.")
        recordings = pd.DataFrame(run._asdict() | _measures(*_both(outcome, run)) for run in runs)
        groups = recordings.groupby("analysis", sort=False)
        table = pd.DataFrame(
            {"analysis": label, "source": source} | row
            for label, part in groups
            for source, own in _together_and_apart(part)
            for row in _agreement(own)
        )
        made: dict[str, pd.DataFrame | Figure] = {"True against detected": table, "Each recording": recordings}
        for place, (label, part) in enumerate(groups):
            ranked = part.dropna(subset="true_waves_per_cycle").sort_values("true_waves_per_cycle", kind="stable")
            if len(ranked):
                shown = ranked[list(Run._fields)].iloc[np.unique([0, len(ranked) // 2, len(ranked) - 1])]
                examples = {run: _both(outcome, run) for run in map(Run._make, shown.to_numpy())}
                naming = ((str(label),), place, groups.ngroups)
                made[titled("Wave measures", *naming)] = agreement_figure(part)
                made[titled("Wave maps from simple to complex", *naming)] = maps_figure(examples)
        return made


def _both(outcome: afframe.Outcome, run: Run) -> tuple[afframe.Analysis, afframe.Analysis]:
    """The analysis from the true times, and the study's own."""
    detected, true = outcome.analysis(*run), outcome.true_activations(run.case, run.source)
    settings = next(metric for metric in detected.recipe["metrics"] if metric["use"] == "waves")
    parameters = {key: value for key, value in settings.items() if key != "use"}
    result = afframe.measure(detected.recording, "waves", true, **parameters)
    return afframe.Analysis(detected.recording, true, {"waves": result}, detected.recipe), detected


def _measures(true: afframe.Analysis, detected: afframe.Analysis) -> dict[str, float]:
    sides = {"true": true.results["waves"].summary, "detected": detected.results["waves"].summary}
    return {f"{side}_{name}": summary.get(name, np.nan) for name in MEASURES for side, summary in sides.items()}


def _together_and_apart(recordings: pd.DataFrame) -> list[tuple[Any, pd.DataFrame]]:
    """The paper pools both atria, but a sweep's sources are there to be compared."""
    apart = list(recordings.groupby("source", sort=False))
    return apart if len(apart) == 1 else [("all sources", recordings), *apart]


def _agreement(recordings: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for name in MEASURES:
        pairs = recordings.set_index("case")[[f"true_{name}", f"detected_{name}"]].dropna()
        row: dict[str, Any] = {"measure": name, "recordings": len(pairs)}
        for side in ("true", "detected"):
            row |= {side: pairs[f"{side}_{name}"].mean(), f"{side}_sd": pairs[f"{side}_{name}"].std()}
        r, p = _correlation(pairs)
        yield row | {"pearson_r": r, "p": p, "pearson_r_by_case": _correlation(pairs.groupby("case").mean())[0]}


def _correlation(pairs: pd.DataFrame) -> tuple[float, float]:
    from scipy.stats import pearsonr

    values = pairs.to_numpy(dtype=float)
    if len(values) < FEWEST_PAIRS or (np.ptp(values, axis=0) <= 1e-9 * np.abs(values).max(axis=0)).any():
        return np.nan, np.nan
    r, p = pearsonr(*values.T)
    return float(r), float(p)
