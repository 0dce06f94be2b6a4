"""What a study's comparison means, in a few sentences."""

from collections import Counter
from collections.abc import Iterator, Mapping

import pandas as pd

from afframe.report.page import counted, number
from afframe.scoring.cases import COVERAGE_REACH_MM, DRIVER_REACH_MM

MOST_NAMES = 3


def findings(
    comparison: pd.DataFrame, mechanisms: Mapping[str, str], failures: pd.DataFrame, tolerance_ms: float
) -> list[str]:
    """`mechanisms` gives each case's measured one."""
    cases = len(mechanisms)
    overall = comparison[(comparison["mechanism"] == "all") & comparison["mean"].notna()]
    rows = {str(quantity): part for quantity, part in overall.groupby("quantity")}
    counts = Counter("died out" if name == "none" else name for name in mechanisms.values())
    kinds = ", ".join(f"{count} {name}" if cases > 1 else name for name, count in counts.items())
    sentences = [f"This study simulated {counted(cases, 'case')} ({kinds})." if cases else "No case was simulated."]
    if len(failures):
        sentences[0] += f" {counted(len(failures), 'step')} failed, as listed below."
    sentences += _rankings(rows, cases, tolerance_ms)
    if "coverage" in rows:
        shares = rows["coverage"].groupby("source", sort=False)["mean"].mean().sort_values(ascending=False)
        ends = shares if len(shares) <= 4 else shares.iloc[[0, -1]]
        listed = ", ".join(f"{source} {100 * share:.0f} %" for source, share in ends.items())
        sentences.append(f"Atrial wall within {COVERAGE_REACH_MM:g} mm of a good electrode: {listed}.")
    if cases and not rows:
        sentences.append("Nothing could be scored against the truth.")
    elif cases == 1:
        sentences.append("One case shows how the methods behave; ranking them takes many.")
    return sentences


def _rankings(rows: Mapping[str, pd.DataFrame], cases: int, tolerance_ms: float) -> Iterator[str]:
    if "f1" in rows:
        best, worst = _ends(rows["f1"], cases, highest=True, form="F1 {}")
        yield f"Finding activations within {tolerance_ms:g} ms: {_contrast(best, worst)}"
    if "driver_frequency_error_hz" in rows:
        best, worst = _ends(rows["driver_frequency_error_hz"], cases, highest=False, form="off by {} Hz")
        yield f"Estimating the driver's rate: {_contrast(best, worst)}"
    if "driver_found" in rows and rows["driver_found"]["mean"].max() == 0:
        yield f"No method placed the driver within {DRIVER_REACH_MM:g} mm."
    elif "driver_found" in rows:
        yield f"The driver was placed within {DRIVER_REACH_MM:g} mm {_successes(rows['driver_found'], cases)}"
    for quantity, what in {"chamber_correct": "driver's chamber", "mechanism_correct": "mechanism"}.items():
        if quantity in rows and rows[quantity]["mean"].max() == 0:
            yield f"No method named the {what} correctly."
        elif quantity in rows:
            yield f"The {what} was named correctly {_successes(rows[quantity], cases)}"


def _contrast(best: str, worst: str) -> str:
    return f"{best} did best; {worst} did worst." if worst else f"{best}."


def _ends(rows: pd.DataFrame, cases: int, highest: bool, form: str) -> tuple[str, str]:
    """The best and the worst with their figures, naming ties; no worst where all are level."""
    rows = rows.sort_values("mean", ascending=not highest, kind="stable")
    figures = rows["mean"].map(number)
    ends: list[str] = []
    for figure in dict.fromkeys([figures.iloc[0], figures.iloc[-1]]):
        level = rows[figures == figure]
        fewest = level["cases"].min()
        notes = [form.format(figure)] + [f"over only {counted(fewest, 'case')}"] * int(fewest < cases)
        behind = rows.iloc[len(level) :]
        if not ends and len(behind) and _overlap(level.iloc[0], behind.iloc[0]):
            notes.append(f"its interval overlaps that of {_names(behind.iloc[:1])}")
        ends.append(f"{_names(level)} ({'; '.join(notes)})")
    return ends[0], ends[1] if len(ends) > 1 else ""


def _overlap(a: pd.Series, b: pd.Series) -> bool:
    return bool(a["low"] <= b["high"] and b["low"] <= a["high"])


def _successes(rows: pd.DataFrame, cases: int) -> str:
    best = rows[rows["mean"] == rows["mean"].max()]
    if cases == 1:
        rest = rows.drop(best.index)
        return f"by {_names(best)}" + (f", but not by {_names(rest, 'or')}." if len(rest) else ".")
    best = best[best["cases"] == best["cases"].max()]
    scored = best["cases"].iloc[0]
    often = "most often " if len(best) < len(rows) else ""
    return f"{often}by {_names(best)} ({round(best['mean'].iloc[0] * scored)} of {counted(scored, 'case')})."


def _names(rows: pd.DataFrame, joint: str = "and") -> str:
    names = [f"{analysis} on {source}" for source, analysis in zip(rows["source"], rows["analysis"], strict=True)]
    if len(names) > MOST_NAMES:
        names[MOST_NAMES - 1 :] = [f"{len(names) - MOST_NAMES + 1} others"]
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} {joint} {names[-1]}"
