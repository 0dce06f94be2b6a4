"""Runs one case, from its anatomy to its analyses. What fails is recorded, and the rest goes on."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from afframe.analysis.recipe import Recipe
from afframe.model import Activations, AfframeError, Analysis, Anatomy, PluginError, Recording, Sensed
from afframe.plugin import expect, running
from afframe.plugin.fingerprint import component_key, host_key
from afframe.scoring.cases import coverage
from afframe.storage.cache import Entry, content_key
from afframe.storage.hdf import load_tree, save_tree
from afframe.storage.objects import activations_from, activations_tree, load_analysis, save_analysis
from afframe.storage.recordings import recording_from, recording_tree
from afframe.study.plan import Case, PlannedAnalysis, PlannedSource
from afframe.study.simulating import Potentials, Progress, Simulated, Simulation, anatomy_of, device_of


@dataclass(frozen=True)
class Recorded:
    """`reference` holds the true times of the channels that are scored. A failed analysis is None.

    `files` holds the analyses that came from the cache as they are stored, where the task asks for that.
    """

    recording: Recording
    reference: Activations
    coverage: float
    analyses: dict[str, Analysis | None] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)


@dataclass
class CaseResult:
    """`failures` has rows of source, analysis and message. `simulated` is None where the whole case failed."""

    anatomy: Anatomy | None = None
    simulated: Simulated | None = None
    recorded: dict[str, Recorded] = field(default_factory=dict)
    failures: list[tuple[str, str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Task:
    case: Case
    sources: Sequence[PlannedSource]
    analyses: Sequence[PlannedAnalysis]
    with_files: bool = False

    def run(self, progress: Progress) -> CaseResult:
        result = CaseResult()
        # Threaded BLAS rounds differently for each number of threads, and results must not depend on where they ran.
        with threadpool_limits(1, "blas"):
            try:
                keys = self._record(result, progress)
            except AfframeError as error:
                return CaseResult(failures=[("", "", str(error))])
            self._analyse(result, keys, progress)
        return result

    def _record(self, result: CaseResult, progress: Progress) -> dict[str, str | None]:
        """Returns each recording's cache key, by its source's label."""
        result.anatomy = anatomy_of(self.case.anatomy, progress)
        simulation = Simulation(self.case, result.anatomy, progress)
        code = (host_key("fields", "formats", "signal", "scoring"), Path(__file__).read_bytes())
        keys = {p.label: content_key(simulation.key, component_key(p.source), p.origin, *code) for p in self.sources}
        entries = {label: Entry("recording", key) for label, key in keys.items()}
        cached = {label: entry.load(_load_recorded) for label, entry in entries.items()}
        if self.sources and not any(cached.values()):
            simulation.require_a_placement([planned.source for planned in self.sources])
        result.simulated, potentials = simulation.run([p.source for p in self.sources if cached[p.label] is None])
        for planned in self.sources:
            recorded, device = cached[planned.label], device_of(planned.source)
            try:
                if recorded is None:
                    if device in simulation.failures:
                        raise AfframeError(simulation.failures[device])
                    recorded = _acquire(planned, simulation, result.simulated, potentials[device])
                    entries[planned.label].save(_save_recorded, recorded)
                result.recorded[planned.label] = recorded
            except AfframeError as error:
                result.failures.append((planned.label, "", str(error)))
        return keys

    def _analyse(self, result: CaseResult, keys: dict[str, str | None], progress: Progress) -> None:
        pairs = [
            (source.label, analysis)
            for source in self.sources
            for analysis in self.analyses
            if source.label in result.recorded
            and (not analysis.sources or source.origin in analysis.sources)
            and analysis.recipe.suits(result.recorded[source.label].recording)
        ]
        recipe_keys = {analysis.label: _recipe_key(analysis.recipe) for analysis in self.analyses}
        for done, (source, planned) in enumerate(pairs):
            progress(f"Analysing {self.case.label}", done / len(pairs))
            recorded, failures = result.recorded[source], list[str]()
            entry = Entry("analysis", content_key(keys[source], recipe_keys[planned.label]))
            analysis = entry.load(load_analysis)
            if analysis is not None and self.with_files and (stored := entry.load(Path.read_bytes)):
                recorded.files[planned.label] = stored
            if analysis is None:
                try:
                    analysis = planned.recipe.run(recorded.recording, failures)
                    if not failures:
                        entry.save(save_analysis, analysis)
                except AfframeError as error:
                    failures.append(str(error))
            recorded.analyses[planned.label] = analysis
            result.failures += [(source, planned.label, message) for message in failures]
        if pairs:
            progress(f"Analysing {self.case.label}", 1)


def _recipe_key(recipe: Recipe) -> str | None:
    code = host_key("analysis", "signal", "fields")
    return content_key(recipe.settings(), code, *(component_key(component) for component in recipe.components))


def _acquire(planned: PlannedSource, simulation: Simulation, simulated: Simulated, clean: Potentials) -> Recorded:
    source, seed, anatomy = planned.source, simulation.case.seed, simulation.anatomy
    placement = simulation.placement(source)
    sensed = Sensed(anatomy, clean.values_mv.copy(), clean.fs, simulated.av_node_times_ms.copy(), seed)
    with running("source", source):
        recording = source.record(
            placement, sensed, np.random.default_rng([seed, zlib.crc32(planned.origin.encode()), 1])
        )
        expect(recording, Recording)
        if clean.reference and not set(clean.reference) & set(recording.channels):
            raise PluginError("none of the channels in its placement's `nodes` is in its recording.")
    scored = [name for name in recording.channels if name in clean.reference and name not in recording.bad]
    reference = Activations({name: clean.reference[name] for name in scored})
    return Recorded(recording, reference, coverage(anatomy, recording, placement.nodes))


def _save_recorded(path: Path, recorded: Recorded) -> None:
    parts = {"recording": recording_tree(recorded.recording), "reference": activations_tree(recorded.reference)}
    save_tree(path, "recorded", parts | {"coverage": recorded.coverage})


def _load_recorded(path: Path) -> Recorded:
    tree = load_tree(path, "recorded")
    return Recorded(recording_from(tree["recording"]), activations_from(tree["reference"]), tree["coverage"])
