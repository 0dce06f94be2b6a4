"""Anatomies, truths, activations and analyses as HDF5 files."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from afframe.model import Activations, Analysis, Anatomy, Opening, Result, Surface, Truth
from afframe.storage.hdf import load_tree, save_tree
from afframe.storage.recordings import recording_from, recording_tree


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _tuples(tree: dict[str, Any]) -> dict[str, Any]:
    """JSON turned tuples into lists."""
    return {key: tuple(value) if isinstance(value, list) else value for key, value in tree.items()}


def save_anatomy(path: Path, anatomy: Anatomy) -> None:
    nested = {
        "openings": {name: asdict(opening) for name, opening in anatomy.openings.items()},
        "surroundings": {name: _fields(surface) for name, surface in anatomy.surroundings.items()},
    }
    save_tree(path, "anatomy", _fields(anatomy) | nested)


def load_anatomy(path: Path) -> Anatomy:
    tree = _tuples(load_tree(path, "anatomy"))
    tree["sites"], tree["conduction"] = _tuples(tree["sites"]), _tuples(tree["conduction"])
    tree["openings"] = {name: Opening(**_tuples(opening)) for name, opening in tree["openings"].items()}
    tree["surroundings"] = {name: Surface(**surface) for name, surface in tree["surroundings"].items()}
    return Anatomy(**tree)


def truth_tree(truth: Truth) -> dict[str, Any]:
    return _fields(truth)


def truth_from(tree: dict[str, Any]) -> Truth:
    return Truth(**_tuples(tree))


def save_truth(path: Path, truth: Truth) -> None:
    save_tree(path, "truth", truth_tree(truth))


def load_truth(path: Path) -> Truth:
    return truth_from(load_tree(path, "truth"))


def activations_tree(activations: Activations) -> dict[str, Any]:
    return {
        "channels": list(activations),
        "counts": np.array([len(times) for times in activations.values()], dtype=int),
        "times_ms": np.concatenate([np.empty(0), *activations.values()]),
        "reasons": list(activations.reasons.items()),
        "tables": activations.tables,
    }


def activations_from(tree: dict[str, Any]) -> Activations:
    times = dict(zip(tree["channels"], np.split(tree["times_ms"], np.cumsum(tree["counts"]))[:-1], strict=True))
    return Activations(times, reasons=dict(tree["reasons"]), tables=tree["tables"])


def save_analysis(path: Path, analysis: Analysis) -> None:
    # The filtered signals are kept to be drawn, for which single precision is plenty.
    signals = analysis.recording.signals.astype(np.float32, copy=False)
    tree = {
        "recording": recording_tree(analysis.recording) | {"signals": signals},
        "activations": activations_tree(analysis.activations),
        "results": {name: _fields(result) for name, result in analysis.results.items()},
        "recipe": analysis.recipe,
        "seconds": analysis.seconds,
    }
    save_tree(path, "analysis", tree)


def load_analysis(path: Path) -> Analysis:
    tree = load_tree(path, "analysis")
    results = {name: Result(**result) for name, result in tree["results"].items()}
    recording, activations = recording_from(tree["recording"]), activations_from(tree["activations"])
    return Analysis(recording, activations, results, tree["recipe"], tree["seconds"])
