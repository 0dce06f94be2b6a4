"""Scores each finished case and writes it to the output folder; then the tables over all cases."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from afframe.model import Activations, Analysis, Anatomy, Truth
from afframe.scoring.cases import detection_scores, driver_scores, score_activations
from afframe.scoring.comparison import compare
from afframe.storage.files import file_name
from afframe.storage.hdf import VERSION, save_tree
from afframe.storage.objects import activations_tree, save_analysis, save_anatomy, save_truth
from afframe.storage.recordings import save_recording
from afframe.study.analysis_files import ANALYSIS_FILES, write_analysis
from afframe.study.case import CaseResult, Recorded
from afframe.study.folder import OutputFolder
from afframe.study.outcome import INDEX_FILE
from afframe.study.plan import Case, Plan
from afframe.study.provenance import provenance
from afframe.study.simulating import anatomy_key

COLUMNS = {
    "scores": ["case", "source", "analysis", "quantity", "value"],
    "summaries": ["case", "source", "analysis", "metric", "quantity", "value"],
    "failures": ["case", "source", "analysis", "message"],
}
TABLES = (*COLUMNS, "comparison", "statistics", "sweep")
TOP_FILES = (INDEX_FILE, "study.toml", "provenance.json", "report.html", *(f"{name}.csv" for name in TABLES))


class StudyWriter:
    """`lean` leaves out the files that only other programs read: the meshes, and each analysis's CSV and JSON."""

    def __init__(self, folder: OutputFolder, plan: Plan, lean: bool) -> None:
        self.folder, self.plan, self.lean = folder, plan, lean
        self.rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in COLUMNS}
        self.index: dict[str, dict[str, Any]] = {}
        self._costs: dict[str, dict[str, Any]] = {}
        self._mechanisms: dict[str, str] = {}
        self._anatomies: dict[str, str] = {}
        folder.check(self._expected_files())

    def add(self, case: Case, result: CaseResult) -> None:
        self.rows["failures"] += [(case.label, *failure) for failure in result.failures]
        if result.simulated is None or result.anatomy is None:
            return
        if not self.index:
            for name in TOP_FILES:
                self.folder.discard(name)
        truth, place = result.simulated.truth, _place(case)
        self.folder.write_json(place / "truth.json", _truth_summary(truth))
        with self.folder.writing(place / "truth.h5") as temporary:
            save_truth(temporary, truth)
        self.index[case.label] = {
            "anatomy": self._anatomy_file(case, result.anatomy),
            "truth": (place / "truth.h5").as_posix(),
            "sources": {label: self._add_source(case, label, each, truth) for label, each in result.recorded.items()},
        }
        self._mechanisms[case.label] = truth.mechanism
        seconds = {
            source: {label: analysis.seconds for label, analysis in recorded.analyses.items() if analysis}
            for source, recorded in result.recorded.items()
        }
        self._costs[case.label] = {"seed": case.seed, **result.simulated.cost, "analysis_s": seconds}

    def finish(self, plugins: dict[str, str]) -> None:
        """The index comes last: a folder that has one is complete."""
        order = {case.label: place for place, case in enumerate(self.plan.cases)}
        tables = {
            name: pd.DataFrame(sorted(self.rows[name], key=lambda row: order[row[0]]), columns=columns)
            for name, columns in COLUMNS.items()
        }
        tables["comparison"] = compare(tables["scores"], self._mechanisms)
        tables["statistics"] = self._statistics(tables["summaries"])
        tables["sweep"] = pd.DataFrame(self.plan.sweep, columns=["entry", "label", "key", "value"])
        for name, table in tables.items():
            if len(table) or name == "scores":
                self.folder.write_csv(f"{name}.csv", table)
        costs = {label: self._costs[label] for label in order if label in self._costs}
        made = provenance(study=self.plan.name, seed=self.plan.table["seed"], plugins=plugins, cases=costs)
        self.folder.write_json("provenance.json", made)
        study = _for_toml(self.plan.table)
        self.folder.write_text("study.toml", tomli_w.dumps(study))
        cases = {label: self.index[label] for label in costs}
        with self.folder.writing(INDEX_FILE) as temporary:
            save_tree(temporary, "outcome", {"cases": [cases], "study": [study], "provenance": [made], **tables})

    def _statistics(self, summaries: pd.DataFrame) -> pd.DataFrame:
        if len(set(self._mechanisms.values())) < 2 or summaries.empty:
            return pd.DataFrame()
        from afframe.scoring.groups import compare_groups

        return compare_groups(summaries.assign(mechanism=summaries["case"].map(self._mechanisms)), "mechanism")

    def _expected_files(self) -> Iterator[str | Path]:
        yield from (*TOP_FILES, "anatomy.vtu", "anatomy.h5")
        for place in filter(lambda place: (self.folder.path / place).exists(), map(_place, self.plan.cases)):
            yield from (place / name for name in ("truth.json", "truth.h5"))
            for source in (file_name(planned.label) for planned in self.plan.sources):
                yield place / f"{source}.h5"
                for analysis in self.plan.analyses if not self.lean else ():
                    yield from (place / source / file_name(analysis.label) / name for name in ANALYSIS_FILES)

    def _anatomy_file(self, case: Case, anatomy: Anatomy) -> str:
        """The first case's anatomy stands at the top, and any other with the first case that has it."""
        key = anatomy_key(case.anatomy) or repr(case.anatomy)
        if key not in self._anatomies:
            first = next(other for other in self.plan.cases if other.anatomy == case.anatomy)
            place = Path() if first is self.plan.cases[0] else _place(first)
            with self.folder.writing(place / "anatomy.h5") as temporary:
                save_anatomy(temporary, anatomy)
            if not self.lean:
                from afframe.storage.mesh_export import write_vtu

                with self.folder.writing(place / "anatomy.vtu") as temporary:
                    write_vtu(temporary, anatomy)
            self._anatomies[key] = (place / "anatomy.h5").as_posix()
        return self._anatomies[key]

    def _add_source(self, case: Case, source: str, recorded: Recorded, truth: Truth) -> dict[str, Any]:
        place = _place(case) / file_name(source)
        files = {"recording": f"{place.as_posix()}.h5", "reference": (place / "true_activations.h5").as_posix()}
        with self.folder.writing(files["recording"]) as temporary:
            save_recording(temporary, recorded.recording)
        with self.folder.writing(files["reference"]) as temporary:
            save_tree(
                temporary, "activations", activations_tree(recorded.reference) | {"duration_ms": case.duration_ms}
            )
        if recorded.reference and not self.lean:
            self.folder.write_csv(place / "true_activations.csv", recorded.reference.to_frame())
        analyses = {}
        for label, analysis in recorded.analyses.items():
            key = (case.label, source, label)
            scores = self._scores(case, recorded, label, truth)
            self.rows["scores"] += [(*key, quantity, float(value)) for quantity, value in scores.items()]
            if analysis is not None:
                self.rows["summaries"] += [(*key, *row) for row in _numbers(analysis)]
                analyses[label] = self._write_analysis(
                    place / file_name(label), analysis, recorded.files.get(label), case, source
                )
        return files | {"analyses": analyses}

    def _write_analysis(self, place: Path, analysis: Analysis, stored: bytes | None, case: Case, source: str) -> str:
        if self.lean:
            with self.folder.writing(place / "analysis.h5") as temporary:
                if stored:
                    temporary.write_bytes(stored)
                else:
                    save_analysis(temporary, analysis)
        else:
            write_analysis(self.folder, analysis, place, {"case": case.label, "source": source, "seed": case.seed})
        return (place / "analysis.h5").as_posix()

    def _scores(self, case: Case, recorded: Recorded, label: str, truth: Truth) -> dict[str, float]:
        analysis, scores = recorded.analyses[label], {}
        if recorded.reference and next(each for each in self.plan.analyses if each.label == label).recipe.detector:
            # A detector that crashed has found nothing.
            found = analysis.activations if analysis else Activations({})
            matched = score_activations(found, recorded.reference, case.duration_ms, **self.plan.table["scoring"])
            scores = detection_scores(matched, found, recorded.reference)
        if analysis is not None:
            scores |= driver_scores(analysis, truth)
        return scores | ({} if np.isnan(recorded.coverage) else {"coverage": recorded.coverage})


def _place(case: Case) -> Path:
    return Path("cases", file_name(case.label))


def _numbers(analysis: Analysis) -> list[tuple[str, str, float]]:
    return [
        (metric, quantity, float(value))
        for metric, result in analysis.results.items()
        for quantity, value in result.summary.items()
        if not isinstance(value, str)
    ]


def _truth_summary(truth: Truth) -> dict[str, Any]:
    keys = ("mechanism", "driver_frequency_hz", "driver_position_mm", "driver_chamber", "intended_mechanism")
    named = {key: getattr(truth, key) for key in (*keys, "warnings")}
    return {"format_version": VERSION, **named} | {k: value for k, value in truth.summary.items() if k not in named}


def _for_toml(value: Any) -> Any:
    """TOML has no null, and a key that is left out means the same."""
    if isinstance(value, dict):
        return {key: _for_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_for_toml(item) for item in value]
    return value if isinstance(value, str | int | float) else str(value)
