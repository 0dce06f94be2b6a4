"""Makes the tables and figures that a study lists under `exhibits`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from afframe.model import PluginError
from afframe.plugin import Registry, running
from afframe.report.page import Table, optional, slug
from afframe.report.pictures import Picture, figure_bytes
from afframe.report.sections import method
from afframe.storage.files import file_name
from afframe.study.outcome import Outcome


@dataclass
class Made:
    """What one exhibit gave, by title."""

    label: str
    settings: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def place(self, title: str) -> tuple[str, ...]:
        """The folders and the stem of its file."""
        return "exhibits", file_name(self.label), file_name(slug(title))

    def placed_figures(self) -> Iterator[tuple[tuple[str, ...], Figure]]:
        return ((self.place(title), figure) for title, figure in self.figures.items())

    def shown(self, registry: Registry) -> dict[str, Any]:
        return method("exhibit", self.settings, registry) | {
            "label": self.label,
            "tables": {title: Table.of(table, Table.leading_texts(table)) for title, table in self.tables.items()},
            "pictures": [Picture.of(title, figure_bytes(figure)) for title, figure in self.figures.items()],
            "problems": self.problems,
        }


def make_exhibits(outcome: Outcome, registry: Registry, with_figures: bool) -> list[Made]:
    """One that fails is a warning."""
    exhibits = [Made(entry.pop("label"), entry) for entry in map(dict, outcome.study.get("exhibits", ()))]
    for made in exhibits:
        with optional(f"The exhibit {made.label!r}", made.problems):
            exhibit = registry.create("exhibit", made.settings)
            with running("exhibit", exhibit):
                # Its own copy, so that what it does to the tables stays with it.
                parts = _checked(exhibit.make(Outcome(outcome.folder)))
                figures = {title: part for title, part in parts.items() if with_figures and isinstance(part, Figure)}
                for figure in figures.values():
                    # A fault that shows only in drawing must come up here.
                    figure.draw_without_rendering()
            made.tables = {title: _flat(part) for title, part in parts.items() if isinstance(part, pd.DataFrame)}
            made.figures = figures
    return exhibits


def _flat(table: pd.DataFrame) -> pd.DataFrame:
    """With one row of column names, and with its index as columns unless that only numbers the rows."""
    names = [" ".join(filter(None, map(str, name))) if isinstance(name, tuple) else str(name) for name in table.columns]
    numbered = table.index.name is None and pd.api.types.is_integer_dtype(table.index)
    return table.set_axis(names, axis=1).reset_index(drop=numbered, allow_duplicates=True)


def _checked(parts: Any) -> dict[str, pd.DataFrame | Figure]:
    if not isinstance(parts, dict) or not all(isinstance(part, pd.DataFrame | Figure) for part in parts.values()):
        raise PluginError("`make` must return a dict from title to DataFrame or matplotlib Figure.")
    files: dict[tuple[str, bool], str] = {}
    for title, part in parts.items():
        if (first := files.setdefault((slug(str(title)), isinstance(part, Figure)), title)) != title:
            raise PluginError(f"the titles {first!r} and {title!r} would name one file.")
    return {str(title): part for title, part in parts.items()}
