"""Table 1 of Valinoti et al."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import afframe
from afframe_plugins.exhibits._runs import Run, every_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COUNTS = {"hit": "hits", "false": "false_detections", "miss": "misses"}
SHARES = ("sensitivity", "ppv", "cycle_error")


class DetectionCounts(afframe.Exhibit):
    """Each detector's hits and errors, and the mean and SD of its scores over signals. Electrodes that a filter
    excludes, as for lack of contact, count only in the last column, as missed.

    Table 1 of Valinoti et al. The cycle error is that of a signal's mean interval.
    """

    name = "detection-counts"

    def make(self, outcome: afframe.Outcome) -> dict[str, "pd.DataFrame | Figure"]:
        mechanisms = {case: outcome.truth(case).mechanism for case in outcome.cases}
        signals = pd.DataFrame(
            {"mechanism": mechanisms[run.case], **run._asdict(), **row}
            for run in every_run(outcome)
            for row in _signals(outcome, run)
        )
        if signals.empty:
            raise afframe.AfframeError("the study has no detector on a source with true activation times.")
        keys = ["mechanism", "source", "analysis"]
        rows = [dict(zip(keys, key, strict=True)) | _row(part) for key, part in signals.groupby(keys, sort=False)]
        return {"Detections by signal": pd.DataFrame(rows)}


def _signals(outcome: afframe.Outcome, run: Run) -> Iterator[dict[str, Any]]:
    if (score := outcome.score(*run)) is None:
        return
    analysis = outcome.analysis(*run)
    kept = set(analysis.recording.channels) - set(analysis.recording.bad)
    counts = score.events.value_counts(["channel", "outcome"]).to_dict()
    for channel, true_ms in outcome.true_activations(run.case, run.source).items():
        found_ms = analysis.activations.get(channel, ())
        enough = min(len(true_ms), len(found_ms)) > 1
        yield {
            "kept": channel in kept,
            "cycle_error": abs(np.diff(found_ms).mean() / np.diff(true_ms).mean() - 1) if enough else np.nan,
            **{name: counts.get((channel, kind), 0) for kind, name in COUNTS.items()},
        }


def _row(signals: pd.DataFrame) -> dict[str, Any]:
    signals = signals.assign(
        sensitivity=signals["hits"] / (signals["hits"] + signals["misses"]),
        ppv=signals["hits"] / (signals["hits"] + signals["false_detections"]),
    )
    kept = signals[signals["kept"]]
    row: dict[str, Any] = {"signals": len(kept), **kept[list(COUNTS.values())].sum()}
    for name in SHARES:
        row |= {f"{name}_percent": 100 * kept[name].mean(), f"{name}_sd_percent": 100 * kept[name].std()}
    return row | {"sensitivity_of_all_electrodes_percent": 100 * signals["sensitivity"].mean()}
