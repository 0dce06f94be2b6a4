"""Hook specifications, component base classes and discovery."""

from afframe.plugin.components import (
    AnatomyBuilder,
    Arrhythmia,
    CellModel,
    CellRates,
    Component,
    Detector,
    Exhibit,
    Filter,
    MeshReader,
    Metric,
    Reader,
    Source,
)
from afframe.plugin.guard import expect, running, settings_of
from afframe.plugin.hooks import KINDS, hookimpl
from afframe.plugin.registry import Plugins, Registry
from afframe.plugin.validation import Settings, located, validated

__all__ = [
    "KINDS",
    "AnatomyBuilder",
    "Arrhythmia",
    "CellModel",
    "CellRates",
    "Component",
    "Detector",
    "Exhibit",
    "Filter",
    "MeshReader",
    "Metric",
    "Plugins",
    "Reader",
    "Registry",
    "Settings",
    "Source",
    "expect",
    "hookimpl",
    "located",
    "running",
    "settings_of",
    "validated",
]
