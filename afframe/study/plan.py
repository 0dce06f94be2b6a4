"""A study as validated components, made before any work starts."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import numpy as np

from afframe.analysis.recipe import Recipe, RecipeTable
from afframe.model import AfframeError, unknown_name
from afframe.plugin import AnatomyBuilder, Arrhythmia, CellModel, Registry, Source, located, settings_of, validated
from afframe.storage.files import file_name
from afframe.storage.toml_files import read_toml
from afframe.study.schema import LISTS, StudyTable, Table, as_table, completed, find_study, flattened, overridden
from afframe.study.sweeps import PER_CASE, Variant, expand

RESERVED_SOURCE_LABELS = ("truth", "anatomy")


@dataclass(frozen=True)
class Case:
    label: str
    anatomy: AnatomyBuilder
    cell: CellModel
    arrhythmia: Arrhythmia
    duration_ms: float
    seed: int


@dataclass(frozen=True)
class PlannedSource:
    """`origin` is its label before any sweep."""

    label: str
    origin: str
    source: Source


@dataclass(frozen=True)
class PlannedAnalysis:
    """`sources` holds the origins of the only sources that it may run on; empty for all that it suits."""

    label: str
    recipe: Recipe
    sources: tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    """`origin` names the study in messages, and `table` is the study with its defaults filled in.

    `sweep` has rows of entry, label, key and value.
    """

    name: str
    origin: str
    table: Table
    cases: tuple[Case, ...]
    sources: tuple[PlannedSource, ...]
    analyses: tuple[PlannedAnalysis, ...]
    sweep: tuple[tuple[str, str, str, str], ...]


def plan_study(registry: Registry, study: str | Path | Mapping[str, Any], changes: Mapping[str, Any]) -> Plan:
    origin = "the study" if isinstance(study, Mapping) else str(study)
    with located(origin):
        if isinstance(study, Mapping):
            name, folder, given = "study", Path.cwd(), study
        else:
            path = find_study(registry, study)
            name, folder, given = path.stem, path.resolve().parent, read_toml(path)
            if not given:
                raise AfframeError("the file holds no key. For every default, run the built-in study 'defaults'.")
        table = overridden(registry, completed(registry, given), changes)
        return _Planner(registry, table, folder).plan(name, origin)


@dataclass(frozen=True)
class _Planner:
    registry: Registry
    table: Table
    folder: Path

    def plan(self, name: str, origin: str) -> Plan:
        filled = self._filled()
        variants = expand(self.table)
        for section in LISTS:
            names = [file_name(variant.label).casefold() for variant in variants[section]]
            if len(set(names)) < len(names):
                raise AfframeError(f"[[{section}]]: the sweep gives two entries the same label; change one label.")
        cases = tuple(self._case(variant) for variant in variants["arrhythmias"])
        if 2 * self.table["scoring"]["margin_ms"] >= min(case.duration_ms for case in cases) and variants["analyses"]:
            raise AfframeError("[scoring] margin_ms leaves nothing of the recording: lower it, or raise duration_s.")
        sources = tuple(PlannedSource(v.label, v.origin, self._source(v.label, v.entry)) for v in variants["sources"])
        analyses = tuple(self._analysis(variant.label, variant.entry) for variant in variants["analyses"])
        self._check_needs(analyses)
        sweep = tuple(
            (entry, variant.label, key, str(value))
            for entry, section in zip(("case", "source", "analysis"), LISTS, strict=True)
            for variant in variants[section]
            for key, value in variant.swept.items()
        )
        return Plan(name, origin, filled, cases, sources, analyses, sweep)

    def _filled(self) -> Table:
        table = dict(self.table)
        for kind in ("anatomy", "cell"):
            with located(f"[{kind}]"):
                table[kind] = self._settings(self._create(kind, table[kind]), table[kind], f"{kind}.use")
        table["arrhythmias"] = [self._filled_arrhythmia(entry) for entry in table["arrhythmias"]]
        table["sources"] = [
            {"label": entry["label"]} | self._settings(self._source(entry["label"], entry), entry, "sources")
            for entry in table["sources"]
        ]
        table["analyses"] = [self._filled_analysis(entry) for entry in table["analyses"]]
        table["exhibits"] = [self._filled_exhibit(entry) for entry in table["exhibits"]]
        return table

    def _settings(self, component: Any, given: Table, prefix: str) -> Table:
        """One component's defaults must not be handed to another that the sweep puts in its place."""
        replaced = any(key.startswith(prefix) and key.endswith(".use") for key in self.table["sweep"])
        return {key: value for key, value in settings_of(component).items() if key in given or not replaced}

    def _filled_arrhythmia(self, entry: Table) -> Table:
        case = self._case(Variant(entry["label"], entry["label"], entry, {}))
        own = {key: entry[key] for key in PER_CASE if key in entry}
        for kind in {"anatomy", "cell"} & own.keys():
            kept = {*as_table(own[kind], "use")}
            own[kind] = {key: value for key, value in settings_of(getattr(case, kind)).items() if key in kept}
        return {"label": entry["label"]} | self._settings(case.arrhythmia, entry, "arrhythmias") | own

    def _filled_analysis(self, entry: Table) -> Table:
        planned = self._analysis(entry["label"], entry)
        if any(key.startswith("analyses") and key.endswith(".recipe") for key in self.table["sweep"]):
            return entry
        named = {key: entry[key] for key in ("label", "recipe") if key in entry}
        return named | {"sources": list(planned.sources)} | planned.recipe.settings()

    def _filled_exhibit(self, entry: Table) -> Table:
        with located(f"[[exhibits]] {entry['label']!r}"):
            exhibit = self._create("exhibit", {key: value for key, value in entry.items() if key != "label"})
        return {"label": entry["label"]} | settings_of(exhibit)

    def _check_needs(self, analyses: tuple[PlannedAnalysis, ...]) -> None:
        present = {metric.name for planned in analyses for metric in planned.recipe.metrics}
        for entry in self.table["exhibits"]:
            for need in set(self.registry.get("exhibit", entry["use"]).needs) - present:
                raise AfframeError(f"[[exhibits]] {entry['label']!r} needs an analysis with the metric {need!r}.")

    def _case(self, variant: Variant) -> Case:
        entry = dict(variant.entry)
        with located(f"[[arrhythmias]] {entry.pop('label')!r}"):
            top = validated(StudyTable, {key: entry.pop(key, self.table[key]) for key in PER_CASE})
            anatomy, cell = (self._own(kind, as_table(getattr(top, kind), "use")) for kind in ("anatomy", "cell"))
            arrhythmia = self._create("arrhythmia", entry)
        # Sweeps share their case's seed, so they are paired; adding a case changes no other.
        entropy = [top.seed, zlib.crc32(variant.origin.encode()), variant.repeat]
        seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])
        return Case(variant.label, anatomy, cell, arrhythmia, top.duration_s * 1000, seed)

    def _own(self, kind: str, changes: Table) -> Any:
        """A case's anatomy or cell: the study's with some changes, or another kind altogether."""
        shared = self.table[kind]
        return self._create(kind, shared | changes if changes.get("use", shared["use"]) == shared["use"] else changes)

    def _source(self, label: str, entry: Table) -> Source:
        with located(f"[[sources]] {label!r}"):
            if label.casefold().partition(".")[0] in RESERVED_SOURCE_LABELS:
                raise AfframeError("this label is the name of a file that afframe writes; choose another.")
            return self._create("source", {key: value for key, value in entry.items() if key != "label"})

    def _analysis(self, label: str, entry: Table) -> PlannedAnalysis:
        own_keys = ("label", "sources", "parameters")
        with located(f"[[analyses]] {label!r}"):
            for key in entry.keys() - {*own_keys, *RecipeTable.model_fields}:
                raise AfframeError(unknown_name("key", key, [*own_keys, *RecipeTable.model_fields]))
            sources, parameters = entry.get("sources", ()), entry.get("parameters", {})
            if not isinstance(sources, list | tuple) or not isinstance(parameters, Mapping):
                raise AfframeError("`sources` must be a list of labels, and `parameters` a table.")
            labels = [source["label"] for source in self.table["sources"]]
            for source in sources:
                if source not in labels:
                    raise AfframeError(unknown_name("source", source, labels))
            recipe = Recipe.create(self.registry, {key: entry[key] for key in entry if key not in own_keys})
            return PlannedAnalysis(label, recipe.with_parameters(self.registry, flattened(parameters)), tuple(sources))

    def _create(self, kind: str, entry: Table) -> Any:
        """Files are looked for beside the study."""
        values = dict(entry)
        if isinstance(values.get("use"), str):
            for key, field in self.registry.get(kind, values["use"]).model_fields.items():
                if Path in (field.annotation, *get_args(field.annotation)) and isinstance(values.get(key), str | Path):
                    values[key] = self.folder / Path(values[key]).expanduser()
                    if not values[key].exists():
                        raise AfframeError(f"{key}: there is no file {values[key]}.")
        return self.registry.create(kind, values)
