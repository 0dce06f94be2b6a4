"""The classes of site of Ravelli and Masè, case by case."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import afframe
from afframe_plugins.exhibits._runs import runs_with

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCORES = ["driver_distance_mm", "false_drivers"]


class SiteClasses(afframe.Exhibit):
    """The rate and regularity of the driver, substrate and passive sites, and the drivers' errors."""

    name = "site-classes"
    needs = ("rate-similarity",)

    def make(self, outcome: afframe.Outcome) -> dict[str, "pd.DataFrame | Figure"]:
        scores = outcome.scores.set_index(["case", "source", "analysis", "quantity"])["value"].to_dict()
        classes, drivers = [], []
        for run in runs_with(outcome, "rate-similarity"):
            result = outcome.analysis(*run).results["rate-similarity"]
            if "classes" in result.tables:
                classes += [run._asdict() | row for row in result.tables["classes"].to_dict("records")]
            found = {"found_by": result.summary.get("driver_criterion"), "sites": result.summary.get("driver_sites")}
            drivers.append(run._asdict() | found | {name: scores.get((*run, name), np.nan) for name in SCORES})
        return {"Drivers": pd.DataFrame(drivers), "Classes of site": pd.DataFrame(classes)}
