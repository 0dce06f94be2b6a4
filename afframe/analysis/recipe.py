"""A named analysis: filters, a detector and metrics."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field

from afframe.analysis.steps import Screened, apply_detector, apply_filter, apply_metric
from afframe.model import KINDS, Activations, AfframeError, Analysis, Recording, Result, unknown_name
from afframe.plugin import Component, Detector, Filter, Metric, Registry, Settings, located, settings_of, validated
from afframe.storage.toml_files import read_toml

T = TypeVar("T")


class RecipeTable(Settings):
    """A recipe's TOML file, or an entry under `[[analyses]]`, where `recipe` names the one to start from."""

    recipe: str | None = None
    description: str = ""
    accepts: tuple[str, ...] = Field((), description="Kinds of channel that it suits; default: its components'.")
    layouts: tuple[str, ...] = Field((), description="Kinds of layout that it suits; default: any.")
    filters: tuple[Any, ...] = ()
    detector: Any = None
    metrics: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Recipe:
    """Validated components. Each metric stands after those that it needs."""

    filters: tuple[Filter, ...]
    detector: Detector | None
    metrics: tuple[Metric, ...]
    accepts: tuple[str, ...] = ()
    layouts: tuple[str, ...] = ()
    description: str = ""

    @classmethod
    def create(cls, registry: Registry, wanted: str | Mapping[str, Any]) -> "Recipe":
        table = validated(RecipeTable, {"recipe": wanted} if isinstance(wanted, str) else wanted)
        trail: list[str] = []
        while table.recipe is not None:
            if table.recipe in trail:
                raise AfframeError(f"these recipes start from each other: {' → '.join((*trail, table.recipe))}.")
            trail.append(table.recipe)
            path = registry.get("recipe", table.recipe)
            changes = {key: getattr(table, key) for key in table.model_fields_set - {"recipe"}}
            with located(f"recipe {table.recipe!r}"):
                table = validated(RecipeTable, read_toml(path) | changes)
        for kind in set(table.accepts) - set(KINDS):
            raise AfframeError(f"accepts: {unknown_name('channel kind', kind, KINDS)}")
        detector = None if table.detector is None else registry.create("detector", table.detector)
        metrics = with_needs(registry, [registry.create("metric", metric) for metric in table.metrics])
        if detector is None and not metrics:
            raise AfframeError("an analysis needs a `recipe`, a `detector` or `metrics`.")
        for metric in metrics:
            if detector is None and "activations" in metric.needs:
                raise AfframeError(f"the metric {metric.name!r} needs activations: give a `detector`.")
        filters = tuple(registry.create("filter", step) for step in table.filters)
        return cls(filters, detector, metrics, table.accepts, table.layouts, table.description)

    @classmethod
    def changed(cls, registry: Registry, wanted: str | Path | Mapping[str, Any], parts: Mapping[str, Any]) -> "Recipe":
        """From a name, a TOML file or a table, with these parts in place of its own."""
        if isinstance(wanted, Mapping):
            return cls.create(registry, {**wanted, **parts})
        if not isinstance(wanted, Path) and not str(wanted).lower().endswith(".toml"):
            return cls.create(registry, {"recipe": wanted, **parts})
        with located(str(wanted)):
            return cls.create(registry, {**read_toml(Path(wanted)), **parts})

    @property
    def components(self) -> tuple[Component, ...]:
        return (*self.filters, *([self.detector] if self.detector else []), *self.metrics)

    def settings(self) -> dict[str, Any]:
        """The table that would make this recipe again."""
        return {
            "description": self.description,
            "accepts": list(self.accepts),
            "layouts": list(self.layouts),
            "filters": [settings_of(step) for step in self.filters],
            "detector": settings_of(self.detector) if self.detector else None,
            "metrics": [settings_of(metric) for metric in self.metrics],
        }

    def with_parameters(self, registry: Registry, changes: Mapping[str, Any]) -> "Recipe":
        """Override parameters. A key is `COMPONENT.PARAMETER`, or `PARAMETER` where only one component has it."""
        owners: dict[str, list[Component]] = {}
        for component in self.components:
            for key in type(component).model_fields:
                owners.setdefault(key, []).append(component)
                for prefix in (component.name, *(["detector"] if component is self.detector else [])):
                    owners.setdefault(f"{prefix}.{key}", []).append(component)
        updates: dict[int, dict[str, Any]] = {id(component): {} for component in self.components}
        for key, value in changes.items():
            if key not in owners:
                raise AfframeError(unknown_name("parameter", key, owners))
            if len(owners[key]) > 1 and "." not in key:
                raise AfframeError(f"{key!r} is ambiguous: use {' or '.join(f'{c.name}.{key}' for c in owners[key])}.")
            for owner in owners[key]:
                updates[id(owner)][key.rpartition(".")[2]] = value
        return Recipe(
            tuple(registry.create("filter", step, updates[id(step)]) for step in self.filters),
            self.detector and registry.create("detector", self.detector, updates[id(self.detector)]),
            tuple(registry.create("metric", metric, updates[id(metric)]) for metric in self.metrics),
            self.accepts,
            self.layouts,
            self.description,
        )

    def suits(self, recording: Recording) -> bool:
        """Whether a study runs this recipe on that recording."""
        wanted = [self.accepts or KINDS, *(metric.accepts for metric in self.metrics)]
        if self.detector is not None:
            wanted.append(self.detector.accepts)
        layout = recording.layout.kind if recording.layout else None
        return all(recording.of_kind(*kinds) for kinds in wanted) and (not self.layouts or layout in self.layouts)

    def run(self, recording: Recording, failures: list[str] | None = None) -> Analysis:
        """With a list of `failures`, a metric that fails is noted there and the others go on."""
        seconds: dict[str, float] = {}

        def timed(apply: Callable[..., T], component: Component, *inputs: Any) -> T:
            start = time.perf_counter()
            output = apply(component, *inputs)
            seconds[component.name] = seconds.get(component.name, 0) + time.perf_counter() - start
            return output

        screened = Screened.of(recording)
        for step in self.filters:
            screened = timed(apply_filter, step, screened)
        activations = timed(apply_detector, self.detector, screened) if self.detector else Activations({})
        results: dict[str, Result] = {}
        for metric in self.metrics:
            if set(metric.needs) - {"activations", *results}:
                continue
            try:
                results[metric.name] = timed(apply_metric, metric, screened, activations, results)
            except AfframeError as error:
                if failures is None:
                    raise
                failures.append(str(error))
        return Analysis(screened.recording, activations, results, self.settings(), seconds)


def with_needs(registry: Registry, metrics: Iterable[Metric]) -> tuple[Metric, ...]:
    """Add the metrics that these need, with their defaults, and put each after its needs."""
    given: dict[str, Metric] = {}
    for metric in metrics:
        if given.setdefault(metric.name, metric) is not metric:
            raise AfframeError(f"the metric {metric.name!r} is listed twice; give the second its own analysis.")
    ordered: dict[str, Metric] = {}

    def visit(name: str, trail: tuple[str, ...]) -> None:
        if name in trail:
            raise AfframeError(f"these metrics need each other: {' → '.join((*trail, name))}.")
        if name not in ordered and name != "activations":
            metric = given.get(name) or registry.create("metric", name)
            for need in metric.needs:
                visit(need, (*trail, name))
            ordered[name] = metric

    for name in given:
        visit(name, ())
    return tuple(ordered.values())
