"""Scores detectors on the standard cases, beside the built-in ones."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from afframe.analysis.recipe import Recipe
from afframe.model import AfframeError
from afframe.plugin import Registry
from afframe.scoring.leaderboard import leaderboard
from afframe.storage.toml_files import read_toml
from afframe.study.folder import OutputFolder
from afframe.study.outcome import Outcome
from afframe.study.plan import plan_study
from afframe.study.running import carry_out
from afframe.study.schema import Table, completed, find_study
from afframe.study.simulating import Progress


def bench(
    registry: Registry,
    detectors: Sequence[str],
    study: str,
    out: Path,
    *,
    filters_of: str | None,
    parameters: Mapping[str, Any],
    report: bool,
    jobs: int,
    client: Any,
    progress: Progress,
) -> tuple[Outcome, pd.DataFrame]:
    analyses = completed(registry, read_toml(find_study(registry, study)))["analyses"]
    if (parameters or filters_of) and not detectors:
        raise AfframeError("--set and --filters change the detectors that are named; name one.")
    for name in dict.fromkeys(detectors):
        analyses += _entry(registry, analyses, name, filters_of, _own(parameters, name, detectors))
    plan = plan_study(registry, study, {"analyses": analyses})
    with OutputFolder(out, "bench") as folder:
        folder.check(["leaderboard.csv"])
        outcome = carry_out(plan, registry, folder, progress, jobs=jobs, client=client, lean=True)
        if not (outcome.scores["quantity"] == "f1").any():
            raise AfframeError(f"no detector could be scored: {study} needs a detector, and a source with true times.")
        modalities = {planned.label: planned.source.name for planned in plan.sources}
        board = leaderboard(outcome.scores, modalities, _run_times_s(outcome), outcome.failures)
        folder.write_csv("leaderboard.csv", board)
        if report:
            from afframe.report import write_bench_report

            with folder.writing("report.html") as temporary:
                write_bench_report(outcome, board, temporary)
    return outcome, board


def _own(parameters: Mapping[str, Any], name: str, detectors: Sequence[str]) -> dict[str, Any]:
    """Leave out the keys that start with another named detector."""
    return {key: value for key, value in parameters.items() if key.partition(".")[0] not in {*detectors} - {name}}


def _entry(
    registry: Registry, standing: list[Table], name: str, filters_of: str | None, parameters: dict[str, Any]
) -> list[Table]:
    """A detector that has a row already gets a second only where something was changed."""
    registry.get("detector", name)
    same = next((entry for entry in standing if entry["label"] == name), None)
    if same and not parameters and not filters_of:
        return []
    entry: Table = (same or {"detector": name}) | {"label": f"{name}-changed" if same else name}
    if filters_of:
        entry["filters"] = Recipe.create(registry, filters_of).settings()["filters"]
    return [entry | {"parameters": entry.get("parameters", {}) | parameters}]


def _run_times_s(outcome: Outcome) -> dict[str, float]:
    """The mean for one recording, filters included, from when the result was computed."""
    seconds = defaultdict(list)
    for case in outcome.provenance["cases"].values():
        for analyses in case["analysis_s"].values():
            for label, parts in analyses.items():
                seconds[label].append(sum(parts.values()))
    return {label: sum(values) / len(values) for label, values in seconds.items()}
