"""A study as a table: its keys, its defaults, and the dotted paths that `--set` and sweeps use."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, StrictInt

from afframe.model import AfframeError, unknown_name
from afframe.plugin import Registry, Settings, validated
from afframe.storage.toml_files import read_toml

Table = dict[str, Any]
LISTS = ("arrhythmias", "sources", "analyses")
LABELLED = (*LISTS, "exhibits")
LONGEST_DURATION_S = 600
MOST_CASES = 5000


class Scoring(Settings):
    tolerance_ms: float = Field(10, ge=0, le=100, description="The largest error of a hit.")
    margin_ms: float = Field(100, ge=0, description="Events this near either end of a recording are not counted.")


class StudyTable(Settings):
    description: str = ""
    duration_s: float = Field(4, ge=0.01, le=LONGEST_DURATION_S, strict=True)
    seed: StrictInt = Field(1, ge=0)
    repeats: StrictInt = Field(1, ge=1, le=MOST_CASES)
    anatomy: Table | str = Field(default_factory=dict)
    cell: Table | str = Field(default_factory=dict)
    arrhythmias: tuple[Table | str, ...] = Field((), min_length=1)
    sources: tuple[Table | str, ...] = ()
    analyses: tuple[Table | str, ...] = ()
    exhibits: tuple[Table | str, ...] = ()
    scoring: Scoring = Scoring()
    sweep: Table = Field(default_factory=dict)


def find_study(registry: Registry, study: str | Path) -> Path:
    """A file of that name wins over a built-in study."""
    if Path(study).is_file():
        return Path(study)
    if Path(f"{study}.toml").is_file() and study not in registry.all("study"):
        raise AfframeError(f"there is no such study. Did you mean {study}.toml?")
    if isinstance(study, str) and not Path(study).suffix and len(Path(study).parts) == 1:
        return Path(registry.get("study", study))
    raise AfframeError(f"there is no such study file. The built-in studies are: {', '.join(registry.all('study'))}.")


def completed(registry: Registry, given: Mapping[str, Any]) -> Table:
    """The checked top level, with the default parts, and every entry a table with a label of its own."""
    for section in LABELLED:
        if isinstance(given.get(section), Mapping):
            raise AfframeError(f"{section} is a list: write [[{section}]], with double brackets, above each entry.")
    defaults = read_toml(registry.get("study", "defaults"))
    checked = validated(StudyTable, {section: defaults[section] for section in LISTS} | dict(given))
    table: Table = dict(checked) | {"scoring": checked.scoring.model_dump(), "sweep": flattened(checked.sweep)}
    for section in ("anatomy", "cell"):
        table[section] = {"use": defaults[section]["use"]} | as_table(table[section], "use")
    for section in LABELLED:
        table[section] = _labelled(section, table[section])
    return table


def as_table(entry: Any, key: str) -> Table:
    return dict(entry) if isinstance(entry, Mapping) else {key: entry}


def flattened(table: Mapping[str, Any]) -> Table:
    """TOML nests a dotted key unless it is quoted; both mean the same here."""
    flat: Table = {}
    for key, value in table.items():
        inner = flattened(value) if isinstance(value, Mapping) else None
        flat |= {key: value} if inner is None else {f"{key}.{rest}": item for rest, item in inner.items()}
    return flat


def _labelled(section: str, given: tuple[Table | str, ...]) -> list[Table]:
    entries = [as_table(entry, "recipe" if section == "analyses" else "use") for entry in given]
    taken: set[str] = set()
    for label in (entry["label"] for entry in entries if "label" in entry):
        if not isinstance(label, str) or not label.strip() or not label.isprintable():
            raise AfframeError(f"[[{section}]]: a label must be one line of text; got {label!r}.")
        if label.casefold() in taken:
            raise AfframeError(f"[[{section}]]: the label {label!r} is used twice; give each entry its own.")
        taken.add(label.casefold())
    for entry in entries:
        name, number = _name_of(entry), 1
        while "label" not in entry:
            label, number = f"{name}-{number}" if number > 1 else name, number + 1
            if label.casefold() not in taken:
                entry["label"] = label
                taken.add(label.casefold())
    return entries


def _name_of(entry: Any) -> str:
    if isinstance(entry, list | tuple) and entry:
        return _name_of(entry[0])
    if isinstance(entry, Mapping):
        return _name_of(next((entry[key] for key in ("use", "recipe", "detector", "metrics") if key in entry), "entry"))
    return str(getattr(entry, "name", entry))


def target(table: Table, key: str) -> tuple[str, list[int], str]:
    """For `SECTION.LABEL.REST`: the section, its entries that are meant, and the rest. No label, or *, means all."""
    section, _, rest = key.partition(".")
    if section not in LABELLED:
        if section not in table:
            labels = [f"{name}.{entry['label']}" for name in LABELLED for entry in table[name]]
            raise AfframeError(f"{key}: {unknown_name('key', section, [*set(table) - {*LABELLED, 'sweep'}, *labels])}")
        return section, [], rest
    labels = [entry["label"] for entry in table[section]]
    named = max((label for label in labels if rest.startswith(f"{label}.")), key=len, default=None)
    if named is not None:
        return section, [labels.index(named)], rest[len(named) + 1 :]
    first, dot, _ = rest.partition(".")
    if not rest or not labels or (dot and first not in ("*", "anatomy", "cell")):
        raise AfframeError(f"{key}: write {section}.LABEL.PARAMETER. {unknown_name('label', first, labels)}")
    return section, list(range(len(labels))), rest.removeprefix("*.")


def with_value(section: str, entry: Table, path: str, value: Any) -> Table:
    """A copy of `entry`. In an analysis, a path names a component's parameter unless it is one of the entry's keys."""
    if section == "analyses" and path not in ("recipe", "detector", "filters", "metrics", "sources", "label"):
        return entry | {"parameters": flattened(entry.get("parameters", {})) | {path: value}}
    key, dot, rest = path.partition(".")
    return entry | {key: with_value("", as_table(entry.get(key, {}), "use"), rest, value) if dot else value}


def overridden(registry: Registry, table: Table, changes: Mapping[str, Any]) -> Table:
    for key, value in changes.items():
        if key in LABELLED:
            table = completed(registry, table | {key: value})
            continue
        section, places, rest = target(table, key)
        if section in LABELLED:
            entries = [with_value(section, e, rest, value) if i in places else e for i, e in enumerate(table[section])]
            table = completed(registry, table | {section: entries})
        else:
            table = completed(registry, with_value("", table, key, value))
    return table
