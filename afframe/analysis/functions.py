"""The public functions that analyse a recording."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from afframe.analysis.defaults import default_recipe
from afframe.analysis.recipe import Recipe, with_needs
from afframe.analysis.steps import Screened, apply_detector, apply_metric
from afframe.model import Activations, AfframeError, Analysis, Recording, Result, unknown_name
from afframe.plugin import Detector, Metric, Plugins, Registry


def detect(recording: Recording, detector: str | Detector, *, plugins: Plugins = (), **parameters: Any) -> Activations:
    """Find activation times with a detector, given by name or as an instance."""
    return apply_detector(Registry(plugins).create("detector", detector, parameters), Screened.of(recording))


def measure(
    recording: Recording,
    metric: str | Metric,
    activations: Mapping[str, ArrayLike] | None = None,
    *,
    plugins: Plugins = (),
    **parameters: Any,
) -> Result:
    """Run a metric, given by name or as an instance. The metrics that it needs run first, with their defaults."""
    registry = Registry(plugins)
    screened = Screened.of(recording)
    found = activations if isinstance(activations, Activations) else Activations(activations or {})
    for channel in set(found) - set(recording.channels):
        if not set(found) & set(recording.channels):
            raise AfframeError(f"activations: {unknown_name('channel', channel, recording.channels)}")
    results: dict[str, Result] = {}
    for step in with_needs(registry, [registry.create("metric", metric, parameters)]):
        if activations is None and "activations" in step.needs:
            raise AfframeError(f"the metric {step.name!r} needs activations: pass activations=afframe.detect(...).")
        result = results[step.name] = apply_metric(step, screened, found, results)
    return result


def analyze(
    recording: Recording,
    recipe: str | Path | Mapping[str, Any] | None = None,
    *,
    plugins: Plugins = (),
    parameters: Mapping[str, Any] | None = None,
    **keywords: Any,
) -> Analysis:
    """Run a recipe: a name, a TOML file, or a table as under `[[analyses]]` in a study.

    The keywords `filters`, `detector` and `metrics` replace that part of it, or make one. With none of these, it runs
    what suits the channels. Other keywords override parameters, as in `blanking_ms=60`. Where two components share a
    name, say which in `parameters={"barycenter.window_ms": 80}`.
    """
    registry = Registry(plugins)
    parts: dict[str, Any] = {key: keywords.pop(key) for key in ("filters", "detector", "metrics") if key in keywords}
    if recipe is None:
        recipe = {} if parts else default_recipe(registry, Screened.of(recording).recording)
    changes = {**(parameters or {}), **keywords}
    return Recipe.changed(registry, recipe, parts).with_parameters(registry, changes).run(recording)
