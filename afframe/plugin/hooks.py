"""The hooks that a plugin may implement."""

from collections.abc import Sequence
from pathlib import Path

import pluggy

from afframe.plugin.components import (
    AnatomyBuilder,
    Arrhythmia,
    CellModel,
    Component,
    Detector,
    Exhibit,
    Filter,
    MeshReader,
    Metric,
    Reader,
    Source,
)

hookspec = pluggy.HookspecMarker("afframe")
hookimpl = pluggy.HookimplMarker("afframe")

# kind → (hook, base class); the kinds without a base class are TOML files.
KINDS: dict[str, tuple[str, type[Component] | None]] = {
    "anatomy": ("afframe_anatomies", AnatomyBuilder),
    "cell": ("afframe_cells", CellModel),
    "arrhythmia": ("afframe_arrhythmias", Arrhythmia),
    "source": ("afframe_sources", Source),
    "reader": ("afframe_readers", Reader),
    "mesh-reader": ("afframe_mesh_readers", MeshReader),
    "filter": ("afframe_filters", Filter),
    "detector": ("afframe_detectors", Detector),
    "metric": ("afframe_metrics", Metric),
    "exhibit": ("afframe_exhibits", Exhibit),
    "recipe": ("afframe_recipes", None),
    "study": ("afframe_studies", None),
}


@hookspec
def afframe_anatomies() -> Sequence[type[AnatomyBuilder]]:
    """Builders of tetrahedral anatomies."""
    raise NotImplementedError


@hookspec
def afframe_cells() -> Sequence[type[CellModel]]:
    """Cell models."""
    raise NotImplementedError


@hookspec
def afframe_arrhythmias() -> Sequence[type[Arrhythmia]]:
    """Stimuli, initial states and substrates."""
    raise NotImplementedError


@hookspec
def afframe_sources() -> Sequence[type[Source]]:
    """Recording devices."""
    raise NotImplementedError


@hookspec
def afframe_readers() -> Sequence[type[Reader]]:
    """Readers of recordings."""
    raise NotImplementedError


@hookspec
def afframe_mesh_readers() -> Sequence[type[MeshReader]]:
    """Readers of meshes."""
    raise NotImplementedError


@hookspec
def afframe_filters() -> Sequence[type[Filter]]:
    """Filters from recording to recording."""
    raise NotImplementedError


@hookspec
def afframe_detectors() -> Sequence[type[Detector]]:
    """Detectors of activation times."""
    raise NotImplementedError


@hookspec
def afframe_metrics() -> Sequence[type[Metric]]:
    """Metrics."""
    raise NotImplementedError


@hookspec
def afframe_exhibits() -> Sequence[type[Exhibit]]:
    """Tables and figures across a study's cases."""
    raise NotImplementedError


@hookspec
def afframe_recipes() -> Sequence[Path]:
    """TOML files, each a named analysis; the name is the file's stem."""
    raise NotImplementedError


@hookspec
def afframe_studies() -> Sequence[Path]:
    """TOML files, each a named study; the name is the file's stem."""
    raise NotImplementedError
