"""A study's numbers as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from afframe.render.colours import caption
from afframe.report.page import Cell, Table, counted, number

DETECTION = ("sensitivity", "ppv", "f1", "timing_error_ms", "cycle_length_error_ms", "mean_cycle_error_percent")


def comparison_tables(comparison: pd.DataFrame, cases: int) -> dict[str, Table]:
    """The rows of one mechanism, or of all, over that many cases: by heading, one row a source and analysis."""
    if comparison.empty:
        return {}
    cells = comparison.assign(cell=[_mean(row, cases) for row in comparison.to_dict("records")])
    return _split(cells)


def score_tables(scores: pd.DataFrame) -> dict[str, Table]:
    """The scores of one case."""
    return _split(scores.assign(cell=[Cell(number(value)) for value in scores["value"]])) if len(scores) else {}


def paper_tables(summaries: pd.DataFrame, statistics: pd.DataFrame, mechanisms: dict[str, str]) -> dict[str, Table]:
    """For each source and analysis: a row a quantity, a column a mechanism, and the test between mechanisms."""
    tables = {}
    tests = {} if statistics.empty else dict(iter(statistics.groupby(["source", "analysis", "metric", "quantity"])))
    summaries = summaries.assign(mechanism=summaries["case"].map(mechanisms))
    for (source, analysis), part in summaries.groupby(["source", "analysis"], sort=False):
        groups = part.groupby("mechanism", sort=False)["case"].nunique()
        rows = []
        for (metric, quantity), values in part.groupby(["metric", "quantity"], sort=False):
            spreads = [_spread(values["value"][values["mechanism"] == name], cases) for name, cases in groups.items()]
            test = _test(tests.get((source, analysis, metric, quantity)))
            rows.append([Cell(caption(quantity), metric), *spreads, test])
        header = ["Quantity", *(f"{name} ({counted(cases, 'case')})" for name, cases in groups.items()), "p"]
        width = len(header) - (not any(row[-1].detail for row in rows))
        tables[f"{source} · {analysis}"] = Table(header[:width], [row[:width] for row in rows])
    return tables


def wide(cells: pd.DataFrame, rows: Sequence[str], columns: str, captions: bool = True) -> Table:
    """Spread the column `cell` out, with rows and columns in the order of their first appearance."""
    names = list(dict.fromkeys(cells[columns]))
    lines = [
        [*key, *(dict(zip(part[columns], part["cell"], strict=True)).get(name, Cell("")) for name in names)]
        for key, part in cells.groupby(list(rows), sort=False)
    ]
    header = [*map(caption, rows), *(map(caption, names) if captions else names)]
    return Table.of(pd.DataFrame(lines), len(rows), header)


def _split(cells: pd.DataFrame) -> dict[str, Table]:
    detection = cells["quantity"].isin(DETECTION)
    parts = {"Activation times": cells[detection], "Driver and coverage": cells[~detection]}
    return {name: wide(part, ["source", "analysis"], "quantity") for name, part in parts.items() if len(part)}


def _mean(row: dict, cases: int) -> Cell:
    interval = f"{number(row['low'])} to {number(row['high'])}" if np.isfinite(row["low"]) else ""
    fewer = counted(row["cases"], "case") if 0 < row["cases"] < cases else ""
    return Cell(number(row["mean"]), "; ".join(filter(None, [interval, fewer])))


def _spread(values: pd.Series, cases: int) -> Cell:
    known = values[np.isfinite(values)]
    text = number(known.mean()) + (f" ± {number(known.std())}" if len(known) > 1 else "")
    return Cell(text, counted(len(known), "case") if 0 < len(known) < cases else "")


def _test(groups: pd.DataFrame | None) -> Cell:
    tested = None if groups is None else groups[groups["p"].notna()]
    if tested is None or tested.empty:
        return Cell("–")
    pairs = {
        " ≠ ".join(sorted((name, other)))
        for name, others in zip(tested["mechanism"], tested["differs_from"], strict=True)
        for other in filter(None, others.split(", "))
    }
    p, test = tested["p"].iloc[0], tested["test"].iloc[0]
    name = "ANOVA" if test == "anova" else test.title()
    return Cell("< 0.001" if p < 0.001 else f"{p:.3f}", "; ".join([name, *sorted(pairs)]))
