"""Expands a study's sweep and repeats into labelled entries.

A sweep over a source's or an analysis's parameter multiplies those entries, which share their simulation. Any other
multiplies the cases.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Any

from afframe.model import AfframeError
from afframe.study.schema import LISTS, MOST_CASES, Table, target, with_value

MOST_TASKS = 100_000
PER_CASE = ("anatomy", "cell", "duration_s", "seed")


@dataclass(frozen=True)
class Variant:
    """`origin` is the label in the study, and `swept` maps each sweep key to this variant's value."""

    label: str
    origin: str
    entry: Table
    swept: dict[str, Any]
    repeat: int = 1


def expand(table: Table) -> dict[str, list[Variant]]:
    axes: dict[tuple[str, int], dict[str, str]] = {}
    for key, values in table["sweep"].items():
        if not isinstance(values, list | tuple) or not values or len(set(map(repr, values))) < len(values):
            raise AfframeError(f"[sweep] {key}: give a list of different values; got {values!r}.")
        section, places, path = target(table, key)
        if section in PER_CASE:
            section, places, path = "arrhythmias", list(range(len(table["arrhythmias"]))), key
        if section not in LISTS or path == "label":
            raise AfframeError(f"[sweep] {key}: this cannot be swept. These can: {', '.join((*PER_CASE, *LISTS))}.")
        for place in places:
            axes.setdefault((section, place), {})[key] = path
    _check_size(table, axes)
    return {
        section: [
            variant
            for place, entry in enumerate(table[section])
            for variant in _variants(table, section, entry, axes.get((section, place), {}))
        ]
        for section in LISTS
    }


def _check_size(table: Table, axes: dict[tuple[str, int], dict[str, str]]) -> None:
    cases, sources, analyses = (
        sum(math.prod(len(table["sweep"][key]) for key in axes.get((name, i), ())) for i in range(len(table[name])))
        for name in LISTS
    )
    cases *= table["repeats"]
    if cases > MOST_CASES or cases * max(sources, 1) * max(analyses, 1) > MOST_TASKS:
        raise AfframeError(
            f"the study has {cases:,} cases × {sources:,} sources × {analyses:,} analyses. The limits are "
            f"{MOST_CASES:,} cases and {MOST_TASKS:,} combinations: shorten the sweep, or split the study."
        )


def _variants(table: Table, section: str, entry: Table, paths: dict[str, str]) -> list[Variant]:
    names = [path.rpartition(".")[2] for path in paths.values()]
    if len(set(names)) < len(names):
        names = list(paths.values())
    repeats = table["repeats"] if section == "arrhythmias" else 1
    variants = []
    for values in itertools.product(*(table["sweep"][key] for key in paths)):
        changed = entry
        for path, value in zip(paths.values(), values, strict=True):
            changed = with_value(section, changed, path, value)
        parts = [entry["label"], *(f"{name}={_shown(value)}" for name, value in zip(names, values, strict=True))]
        for repeat in range(1, repeats + 1):
            label = ",".join([*parts, f"repeat={repeat}"] if repeats > 1 else parts)
            variants.append(Variant(label, entry["label"], changed, dict(zip(paths, values, strict=True)), repeat))
    return variants


def _shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)
