"""Figures 3 and 4 of Vanheusden et al., and their tests."""

from typing import TYPE_CHECKING, Literal

import pandas as pd
from pydantic import Field

import afframe
from afframe_plugins.exhibits._runs import runs_with, titled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KEYS = ["source", "analysis"]
FACTORS = ["influence_at", "organisation_threshold", "overlap_threshold"]
Mechanism = Literal["sinus", "focal", "flutter", "rotor", "wavelets"]


class OverlapRates(afframe.Exhibit):
    """How often the fastest area overlaps the most influential one: the mean and SD over cases for each pair of
    thresholds, beside chance. As in the paper, the tests count each case once a threshold.

    Figures 3 and 4 of Vanheusden et al.
    """

    name = "overlap-rates"
    needs = ("hdf-overlap",)

    mechanisms: tuple[Mechanism, ...] = Field((), description="Only the cases measured as one of these; default: all.")

    def make(self, outcome: afframe.Outcome) -> dict[str, "pd.DataFrame | Figure"]:
        from afframe_plugins.metrics._causality_figures import rates_figure

        rates = self._rates(outcome)
        means = (
            rates.groupby(KEYS + FACTORS, sort=False)
            .agg(
                cases=("rate", "count"),
                windows=("windows", "sum"),
                rate=("rate", "mean"),
                rate_sd=("rate", "std"),
                chance=("chance", "mean"),
            )
            .reset_index()
        )
        tests = pd.concat([_compared(rates, factor) for factor in FACTORS], ignore_index=True)
        made: dict[str, pd.DataFrame | Figure] = {"Share of good windows": means, "Tests": tests}
        groups = means.groupby(KEYS, sort=False)
        for place, (names, part) in enumerate(groups):
            made[titled("Windows with good overlap", names, place, groups.ngroups)] = rates_figure(part)
        return made

    def _rates(self, outcome: afframe.Outcome) -> pd.DataFrame:
        cases = {c for c in outcome.cases if not self.mechanisms or outcome.truth(c).mechanism in self.mechanisms}
        runs = [run for run in runs_with(outcome, "hdf-overlap") if run.case in cases]
        tables = {run: outcome.analysis(*run).results["hdf-overlap"].tables for run in runs}
        rates = [own["rates"].assign(**run._asdict()) for run, own in tables.items() if "rates" in own]
        if not rates:
            which = f" measured as {' or '.join(self.mechanisms)}" if self.mechanisms else ""
            raise afframe.AfframeError(f"no case{which} has rates of overlap.")
        return pd.concat(rates, ignore_index=True)


def _compared(rates: pd.DataFrame, factor: str) -> pd.DataFrame:
    """A row for each level of the factor."""
    if factor != "influence_at":
        rates = rates[rates["influence_at"] == "highest-frequency"]
    table = afframe.compare_groups(rates.assign(quantity="rate", value=rates["rate"]), factor)
    table = table.assign(effect_of=factor, level=table[factor].astype(str))
    return table[[*KEYS, "effect_of", "level", "mean", "test", "p", "differs_from", "post_hoc"]]
