"""Analyses the user's own files and writes the results."""

import hashlib
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from afframe.analysis.defaults import default_recipe, detector_alone
from afframe.analysis.meshes import read_mesh
from afframe.analysis.reading import read
from afframe.analysis.recipe import Recipe
from afframe.formats import read_positions
from afframe.model import AfframeError, AfframeWarning, Analysis, Recording
from afframe.plugin import Registry, located
from afframe.scoring.matching import Score
from afframe.storage.files import file_name
from afframe.storage.objects import load_analysis
from afframe.study.analysis_files import ANALYSIS_FILES, channel_table, write_analysis
from afframe.study.folder import OutputFolder
from afframe.workflows.reference import RESULT, marks_for, scored, without_score

REPORT = "report.html"
TABLES = ("summary.csv", "channels.csv")
FAR_FROM_MESH_MM = 15
HEADLINE_METRICS = 3


@dataclass(frozen=True)
class Request:
    """What to do with each file. `reading` holds arguments of `afframe.read`; `parameters` are from --set."""

    recipe: str | None = None
    detector: str | None = None
    metrics: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)
    positions: Path | None = None
    mesh: Path | None = None
    mesh_unit: str | None = None
    reference: Path | None = None
    tolerance_ms: float = 10
    plugins: tuple[Path, ...] = ()


def analyze_files(
    files: Sequence[Path], out: Path, request: Request, *, report: bool, say: Callable[[str], None]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Returns the headline figures, and file → why it failed. Where every file fails, that is an error."""
    job = _Job(request, say)
    titles = _titles(files)
    places = _places(titles) if len(files) > 1 else dict.fromkeys(titles.values(), "")
    failures: dict[str, str] = {}
    with OutputFolder(out, "analyze") as folder:
        folder.check([Path(place, name) for place in places.values() for name in ANALYSIS_FILES])
        folder.check([REPORT] * report + [*TABLES] * (len(files) > 1))
        for file, title in titles.items():
            try:
                job.run(file, title, folder, places[title])
            except AfframeError as error:
                if len(titles) == 1:
                    raise
                failures[title] = _without_folders(str(error).replace(f"{file}: ", ""), [file, request.reference])
                say(f"Error: {error}")
        if not job.summaries:
            raise AfframeError(f"none of the {len(titles)} files could be analysed.")
        if len(files) > 1:
            rows = job.summaries | {title: {"error": why} for title, why in failures.items()}
            table = pd.DataFrame([{"file": title, **rows[title]} for title in titles.values() if title in rows])
            folder.write_csv(
                "summary.csv", table.reindex(columns=[*table.columns.drop("error", errors="ignore"), "error"])
            )
            channels = pd.concat(job.channels, names=["file"])
            folder.write_csv("channels.csv", channels[[*channels.columns.drop("reason"), "reason"]], index=True)
        if report:
            from afframe.report import write_analysis_report

            folder.discard(REPORT)
            stored = _Stored({title: out / places[title] / "analysis.h5" for title in job.summaries})
            with folder.writing(REPORT) as path:
                write_analysis_report(path, stored, job.registry, mesh=job.mesh, scores=job.scores, failures=failures)
    return pd.DataFrame(job.headlines, columns=["file", "quantity", "value"]), failures


class _Job:
    """Checks all that the files share before it opens the first, and gathers each file's rows for the tables."""

    def __init__(self, request: Request, say: Callable[[str], None]) -> None:
        self.request, self.say = request, say
        self.registry = Registry(request.plugins)
        options = {key for reader in self.registry.all("reader").values() for key in reader.model_fields}
        for_readers = {key: value for key, value in request.parameters.items() if key in options}
        self.parameters = {key: value for key, value in request.parameters.items() if key not in options}
        self.reading = {key: value for key, value in request.reading.items() if value is not None}
        for key in self.reading.keys() & for_readers.keys():
            raise AfframeError(f"{key} is given twice: as --{key} and with --set.")
        self.reading |= for_readers
        if request.detector is not None:
            self.registry.get("detector", request.detector)
        for metric in request.metrics:
            self.registry.get("metric", metric)
        self.recipe = None if request.recipe is None else self._adjusted(self._named_recipe(request.recipe))
        self.positions = request.positions and read_positions(request.positions)
        self.mesh: Any = request.mesh and read_mesh(request.mesh, request.mesh_unit, plugins=request.plugins)
        self.summaries: dict[str, dict[str, Any]] = {}
        self.channels: dict[str, pd.DataFrame] = {}
        self.scores: dict[str, Score] = {}
        self.headlines: list[tuple[str, str, Any]] = []
        self._seen: dict[tuple[Path, str], str] = {}

    def run(self, file: Path, title: str, folder: OutputFolder, place: str) -> None:
        request = self.request
        recording = read(file, positions=self.positions, plugins=request.plugins, **self.reading)
        digest = hashlib.sha256(recording.signals.data).hexdigest()
        if (first := self._seen.setdefault((file.with_suffix(""), digest), title)) != title:
            self.say(f"{title}: the same recording as {first}.")
            return
        marks = request.reference and marks_for(request.reference, file, recording, self.reading.get("start_s", 0))
        with located(str(file)):
            if self.mesh is not None:
                recording = self._checked_against_mesh(recording)
            name, recipe = self._recipe_for(recording)
            self.say(f"{title}: {name} on {repr(recording).strip('<>').partition(': ')[2]}")
            for note in recording.notes:
                self.say(f"  {note}")
            analysis = recipe.run(recording)
            for note in analysis.recording.notes[len(recording.notes) :]:
                self.say(f"  {note}")
            if refused := analysis.activations.reasons:
                counts = Counter(reason.partition(":")[0] for reason in refused.values())
                why = "; ".join(f"{reason} ({count})" for reason, count in counts.most_common(3))
                self.say(f"  {len(refused)} of {len(analysis.activations)} channels were left out: {why}.")
            if marks:
                analysis, self.scores[title] = scored(analysis, marks, request.tolerance_ms)
        given = {"positions": request.positions, "mesh": request.mesh, "reference": request.reference}
        source = {"file": title, "signals_sha256": digest, **self.reading}
        source |= {key: path.name for key, path in given.items() if path}
        write_analysis(folder, analysis, place, {"input": source, "analysis": name})
        self._gather(title, name, analysis)

    def _recipe_for(self, recording: Recording) -> tuple[str, Recipe]:
        if self.recipe is not None:
            return Path(str(self.request.recipe)).name, self.recipe
        if self.request.detector is not None:
            name, recipe = self.request.detector, detector_alone(self.registry, self.request.detector, recording)
        else:
            name = default_recipe(self.registry, recording)
            recipe = Recipe.create(self.registry, name)
        return name, self._adjusted(recipe)

    def _named_recipe(self, name: str) -> Recipe:
        detector = {"detector": self.request.detector} if self.request.detector else {}
        return Recipe.changed(self.registry, name, detector)

    def _adjusted(self, recipe: Recipe) -> Recipe:
        """With the added metrics and the changed parameters."""
        present = {metric.name for metric in recipe.metrics}
        if added := [name for name in dict.fromkeys(self.request.metrics) if name not in present]:
            steps = {"filters": recipe.filters, "detector": recipe.detector, "metrics": [*recipe.metrics, *added]}
            recipe = Recipe.create(self.registry, steps | {"description": recipe.description})
        return recipe.with_parameters(self.registry, self.parameters)

    def _checked_against_mesh(self, recording: Recording) -> Recording:
        known = np.empty((0, 3)) if recording.positions is None else recording.positions
        known = known[np.isfinite(known).all(axis=1)]
        if not len(known):
            raise AfframeError("--mesh needs the electrodes' positions in the mesh's frame. Pass --positions.")
        distance_mm = np.median(KDTree(np.asarray(self.mesh.points)).query(known)[0])
        if distance_mm <= FAR_FROM_MESH_MM:
            return recording
        note = f"Half the electrodes are over {distance_mm:.0f} mm from the mesh: do both have one frame and unit?"
        warnings.warn(note, AfframeWarning, stacklevel=2)
        return recording.replace(notes=[*recording.notes, note])

    def _gather(self, title: str, name: str, analysis: Analysis) -> None:
        row: dict[str, Any] = {"analysis": name, "duration_s": analysis.recording.duration_ms / 1000}
        leading = [*list(analysis.results)[:HEADLINE_METRICS], *self.request.metrics]
        for metric, result in analysis.results.items():
            row |= {f"{metric}.{key}": value for key, value in result.summary.items()}
            for key, value in islice(result.summary.items(), 5 if metric == RESULT else int(metric in leading)):
                shown = f"- ({result.reasons.get(key)})" if pd.isna(value) else value
                self.headlines.append((title, key, f"{shown:.4g}" if isinstance(shown, float) else shown))
        self.summaries[title], self.channels[title] = row, channel_table(analysis)


class _Stored(Mapping[str, Analysis]):
    """Analyses that stay on disk until the report needs them, since many long recordings do not fit in memory."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self._paths = paths

    def __getitem__(self, title: str) -> Analysis:
        return without_score(load_analysis(self._paths[title]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def _without_folders(message: str, paths: Sequence[Path | None]) -> str:
    """The folders above a file may be named after the patient."""
    for path in filter(None, paths):
        message = message.replace(str(path), path.name)
    return message


def _titles(files: Sequence[Path]) -> dict[Path, str]:
    """Each file's name, numbered where several have one. Folders are left out, as they often name the patient."""
    unique = list({file.resolve(): file for file in reversed(files)}.values())
    unique.sort(key=list(files).index)
    totals, seen = Counter(file.name for file in unique), Counter[str]()
    titles = {}
    for file in unique:
        seen[file.name] += 1
        titles[file] = file.name if totals[file.name] == 1 else f"{file.name} ({seen[file.name]})"
    return titles


def _places(titles: Mapping[Path, str]) -> dict[str, str]:
    """Each file's folder. None differ by case alone, or take the name of a table."""
    taken = {REPORT, *TABLES}
    places = {}
    for file, title in titles.items():
        stem = file_name(file.stem)
        names = (stem if number == 1 else f"{stem}-{number}" for number in range(1, len(taken) + 2))
        places[title] = next(name for name in names if name.lower() not in taken)
        taken.add(places[title].lower())
    return places
