"""The report of a benchmark of detectors."""

from pathlib import Path
from typing import Any

import pandas as pd

from afframe.render.traces import strips_of
from afframe.report.page import PAGE_BYTES, Budget, Cell, Table, number, optional, write_page
from afframe.report.sections import parameters
from afframe.report.tables import wide
from afframe.report.traces import traces_html
from afframe.scoring.cases import score_activations
from afframe.study.outcome import Outcome

MOST_SOURCES = 6


def write_bench_report(outcome: Outcome, leaderboard: pd.DataFrame, path: str | Path) -> None:
    """The leaderboard, then for each detector the traces of the case that it did worst on, a source."""
    f1 = outcome.scores[(outcome.scores["quantity"] == "f1") & outcome.scores["value"].notna()]
    means = f1.groupby(["analysis", "source"], sort=False)["value"].mean().sort_index(level=0, sort_remaining=False)
    order = f1.groupby("analysis", sort=False)["value"].mean().sort_values(ascending=False, kind="stable").index
    cells = means.loc[order].map(lambda value: Cell(number(value))).rename("cell").reset_index()
    board = leaderboard.reset_index() if any(leaderboard.index.names) else leaderboard
    problems: list[str] = []
    write_page(
        path,
        "bench.html",
        title="Detector benchmark",
        description=outcome.study.get("description", ""),
        tolerance_ms=outcome.study["scoring"]["tolerance_ms"],
        case_count=len(outcome.cases),
        leaderboard=Table.of(board, keys=_leading_names(board)),
        by_source=wide(cells, ["source"], "analysis", captions=False) if len(cells) else None,
        failures=Table.of(outcome.failures, keys=4),
        detectors=[
            _detector(outcome, f1[f1["analysis"] == label], Budget(PAGE_BYTES / len(order)), problems)
            for label in order
        ],
        problems=problems,
    )


def _leading_names(board: pd.DataFrame) -> int:
    """The columns up to the first that holds text, such as a rank and a name."""
    return next((place + 1 for place, kind in enumerate(board.dtypes) if not pd.api.types.is_numeric_dtype(kind)), 1)


def _detector(outcome: Outcome, f1: pd.DataFrame, budget: Budget, problems: list[str]) -> dict[str, Any]:
    label = f1["analysis"].iloc[0]
    examples, settings = [], {}
    ran = f1[[_has_run(outcome, case, source, label) for case, source in zip(f1["case"], f1["source"], strict=True)]]
    worst = ran.sort_values("value", kind="stable").drop_duplicates("source").head(MOST_SOURCES)
    for case, source in zip(worst["case"], worst["source"], strict=True):
        with optional(f"The traces of {label} on {source} in {case}", problems):
            analysis, reference = outcome.analysis(case, source, label), outcome.true_activations(case, source)
            score = score_activations(
                analysis.activations, reference, analysis.recording.duration_ms, **outcome.study["scoring"]
            )
            settings = analysis.recipe["detector"]
            traces = traces_html(*strips_of(analysis.recording, analysis.activations, score))
            if budget.affords(len(traces)):
                examples.append({"title": f"{source} · {case}", "score": score, "traces": traces})
    return {"label": label, "f1": f1["value"].mean(), "parameters": parameters(settings), "examples": examples}


def _has_run(outcome: Outcome, case: str, source: str, label: str) -> bool:
    """A detector that crashed has a score, but no traces."""
    return case in outcome.cases and source in outcome.sources(case) and label in outcome.analyses(case, source)
