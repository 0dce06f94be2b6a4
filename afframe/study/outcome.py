"""A study's results, read from its folder as they are asked for."""

from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from afframe.model import Activations, AfframeError, Analysis, Anatomy, Recording, Truth, unknown_name
from afframe.scoring.cases import score_activations
from afframe.scoring.matching import Score
from afframe.storage.hdf import load_tree
from afframe.storage.objects import activations_from, load_analysis, load_anatomy, load_truth
from afframe.storage.recordings import load_recording

INDEX_FILE = "outcome.h5"


class Outcome:
    """What `afframe.run` and `afframe.load` return.

    Attributes:
        folder: where the files are.
        study: the study, with its defaults filled in.
        provenance: versions, seeds and, under `cases`, each simulation's size and time.
        scores: case, source, analysis, quantity, value.
        summaries: case, source, analysis, metric, quantity, value: the numbers in each metric's summary.
        comparison: mechanism, source, analysis, quantity, mean, low, high, cases. The mechanism is the measured one,
            or "all"; `low` and `high` bound a 95 % bootstrap interval over cases, and are NaN for a single case.
        statistics: the summaries compared between mechanisms, where there are several.
        sweep: entry, label, key, value: the swept values behind each case, source and analysis.
        failures: case, source, analysis, message; the source or analysis is "" where the failure came before it.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        if (self.folder / "analysis.h5").is_file():
            raise AfframeError(f"{folder} holds one analysis, not a study. Open it with afframe.load_analysis.")
        if not (self.folder / INDEX_FILE).is_file():
            raise AfframeError(
                f"{folder} holds no finished study (there is no {INDEX_FILE}). This takes a folder of `afframe run`; "
                "if that was stopped, run it again."
            )
        tree = load_tree(self.folder / INDEX_FILE, "outcome")
        self._cases: dict[str, Any] = tree["cases"][0]
        self._anatomies: dict[str, Anatomy] = {}
        self.study: dict[str, Any] = tree["study"][0]
        self.provenance: dict[str, Any] = tree["provenance"][0]
        self.scores: pd.DataFrame = tree["scores"]
        self.summaries: pd.DataFrame = tree["summaries"]
        self.comparison: pd.DataFrame = tree["comparison"]
        self.statistics: pd.DataFrame = tree["statistics"]
        self.sweep: pd.DataFrame = tree["sweep"]
        self.failures: pd.DataFrame = tree["failures"]

    def __repr__(self) -> str:
        return f"<Outcome in {self.folder}: {len(self.cases)} cases, {len(self.failures)} failures>"

    @cached_property
    def cases(self) -> tuple[str, ...]:
        """The cases that were simulated; those that failed are in `failures`."""
        return tuple(self._cases)

    def sources(self, case: str) -> tuple[str, ...]:
        return tuple(self._case(case)["sources"])

    def analyses(self, case: str, source: str) -> tuple[str, ...]:
        return tuple(self._source(case, source)["analyses"])

    def anatomy(self, case: str) -> Anatomy:
        name = self._case(case)["anatomy"]
        if name not in self._anatomies:
            self._anatomies = {name: load_anatomy(self.folder / name)}
        return self._anatomies[name]

    def truth(self, case: str) -> Truth:
        return load_truth(self.folder / self._case(case)["truth"])

    def recording(self, case: str, source: str) -> Recording:
        return load_recording(self.folder / self._source(case, source)["recording"])

    def true_activations(self, case: str, source: str) -> Activations:
        """The times under each electrode that is scored; empty for the body surface."""
        return self._reference(case, source)[0]

    def analysis(self, case: str, source: str, analysis: str) -> Analysis:
        return load_analysis(self.folder / self._analysis_file(case, source, analysis))

    def score(self, case: str, source: str, analysis: str) -> Score | None:
        """The matching behind the scores, with its events. None without a detector, or without true times."""
        found = self.analysis(case, source, analysis)
        reference, duration_ms = self._reference(case, source)
        if not found.recipe["detector"] or not reference:
            return None
        return score_activations(found.activations, reference, duration_ms, **self.study["scoring"])

    def _case(self, case: str) -> dict[str, Any]:
        _check("case", case, self._cases)
        return self._cases[case]

    def _source(self, case: str, source: str) -> dict[str, Any]:
        _check("source", source, self.sources(case))
        return self._case(case)["sources"][source]

    def _analysis_file(self, case: str, source: str, analysis: str) -> str:
        _check("analysis", analysis, self.analyses(case, source))
        return self._source(case, source)["analyses"][analysis]

    def _reference(self, case: str, source: str) -> tuple[Activations, float]:
        tree = load_tree(self.folder / self._source(case, source)["reference"], "activations")
        return activations_from(tree), tree["duration_ms"]


def _check(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        raise AfframeError(unknown_name(what, name, known))
