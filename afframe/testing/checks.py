"""Chooses the checks that suit a component."""

from pathlib import Path

from afframe.analysis.recipe import Recipe
from afframe.model import AfframeError, Anatomy
from afframe.plugin import KINDS, Component, Plugins, Registry, settings_of
from afframe.testing import analyses, files, simulations
from afframe.testing.findings import Findings


def check(
    component: Component | type[Component] | str,
    *,
    sample: str | Path | None = None,
    anatomy: Anatomy | None = None,
    plugins: Plugins = (),
) -> None:
    """Raise an AssertionError that lists each way in which a component, or a named recipe, breaks the contract.

    It does not judge accuracy. `sample` is a file in a reader's format. `anatomy` is what a source or an arrhythmia is
    tried on; by default, coarse atria. `plugins` supply the metrics that a metric needs, where they are not installed.
    """
    registry, findings = Registry(plugins), Findings()
    if isinstance(component, str):
        title = f"The recipe {component!r}"
        analyses.check_recipe(findings, Recipe.create(registry, component))
    else:
        kind = _kind_of(component)
        instance = registry.create(kind, component)
        title = f"The {kind} {instance.name!r}"
        _check_declaration(findings, registry, kind, instance)
        if kind in ("filter", "detector", "metric"):
            analyses.check_step(findings, registry, instance)
        elif kind in ("reader", "mesh-reader"):
            files.check_reader(findings, instance, None if sample is None else Path(sample))
        elif kind == "cell":
            simulations.check_cell(findings, instance)
        elif kind == "anatomy":
            simulations.check_anatomy(findings, instance)
        elif kind != "exhibit":
            on_anatomy = simulations.check_source if kind == "source" else simulations.check_arrhythmia
            on_anatomy(findings, instance, anatomy or simulations.coarse_atria())
    if findings.faults:
        raise AssertionError("\n- ".join([f"{title} breaks the contract:", *dict.fromkeys(findings.faults)]))


def _kind_of(component: object) -> str:
    component_class = component if isinstance(component, type) else type(component)
    for kind, (_, base) in KINDS.items():
        if base is not None and issubclass(component_class, base):
            return kind
    raise AfframeError(f"check takes a component, its class or a recipe's name; got {component_class.__name__}.")


def _check_declaration(findings: Findings, registry: Registry, kind: str, component: Component) -> None:
    component_class = type(component)
    findings.require(component_class.__doc__, "it has no docstring, which `afframe plugins` and the report show")
    for name, field in component_class.model_fields.items():
        findings.require(field.description, f"the parameter {name} has no description")
    with findings.trying("made again from its saved parameters"):
        again = registry.create(kind, settings_of(component) | {"use": component_class})
        findings.require(settings_of(again) == settings_of(component), "it is not the same")
