"""Every built-in component, registered exactly as an outside plugin is."""

import importlib
import inspect
import pkgutil
import warnings
from pathlib import Path
from typing import TypeVar

import afframe

T = TypeVar("T")
HERE = Path(__file__).parent


def _components(folder: str, base: type[T]) -> list[type[T]]:
    """The concrete subclasses of `base` that the folder's modules define. Modules named `_...` are helpers."""
    found = []
    for entry in pkgutil.iter_modules([str(HERE / folder)]):
        if entry.name.startswith("_"):
            continue
        name = f"{__name__}.{folder}.{entry.name}"
        try:
            module = importlib.import_module(name)
        except Exception as error:  # one broken library must not take the other components with it
            warnings.warn(f"The plugin {name} failed to load: {error!r}", afframe.AfframeWarning, stacklevel=2)
            continue
        found += [
            member
            for _, member in inspect.getmembers(module, inspect.isclass)
            if issubclass(member, base) and member.__module__ == name and not inspect.isabstract(member)
        ]
    return found


@afframe.hookimpl
def afframe_cells() -> list[type[afframe.CellModel]]:
    return _components("cells", afframe.CellModel)


@afframe.hookimpl
def afframe_arrhythmias() -> list[type[afframe.Arrhythmia]]:
    return _components("arrhythmias", afframe.Arrhythmia)


@afframe.hookimpl
def afframe_sources() -> list[type[afframe.Source]]:
    return _components("sources", afframe.Source)


@afframe.hookimpl
def afframe_readers() -> list[type[afframe.Reader]]:
    return _components("readers", afframe.Reader)


@afframe.hookimpl
def afframe_mesh_readers() -> list[type[afframe.MeshReader]]:
    return _components("mesh_readers", afframe.MeshReader)


@afframe.hookimpl
def afframe_filters() -> list[type[afframe.Filter]]:
    return _components("filters", afframe.Filter)


@afframe.hookimpl
def afframe_detectors() -> list[type[afframe.Detector]]:
    return _components("detectors", afframe.Detector)


@afframe.hookimpl
def afframe_metrics() -> list[type[afframe.Metric]]:
    return _components("metrics", afframe.Metric)


@afframe.hookimpl
def afframe_exhibits() -> list[type[afframe.Exhibit]]:
    return _components("exhibits", afframe.Exhibit)


@afframe.hookimpl
def afframe_recipes() -> list[Path]:
    return sorted((HERE / "recipes").glob("*.toml"))


@afframe.hookimpl
def afframe_studies() -> list[Path]:
    return sorted((HERE / "studies").glob("*.toml"))
