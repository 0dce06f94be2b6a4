"""Gathers the maps of a case or an analysis, for the report, the viewer and the exported files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from afframe.model import Analysis, Anatomy, Recording
from afframe.render.colours import Scale, encode
from afframe.render.maps import ESTIMATED_DRIVER, SurfaceMap, by_kind, on_body, positions_of, spread
from afframe.render.shell import Shell
from afframe.render.spreading import Spreader
from afframe.render.truth import true_map, true_markers
from afframe.render.views import View
from afframe.report.page import number, optional
from afframe.study.outcome import Outcome

CHAMBERS = {"la": "left atrium", "ra": "right atrium"}
MOST_CLASSES = 12


class Atlas:
    """Draws on one anatomy or mesh, and keeps what its maps share."""

    def __init__(self, surface: Any, most_points: int | None = None) -> None:
        self.surface = surface
        self._most_points = most_points
        self._shells: dict[bool, Shell] = {}
        self._spreaders: dict[tuple[bool, bytes], Spreader] = {}

    def shell(self, body: bool = False) -> Shell:
        body = body and isinstance(self.surface, Anatomy)
        if body not in self._shells:
            whole = Shell.of(self.surface, body=body)
            self._shells[body] = whole.coarsened(self._most_points or len(whole.points))
        return self._shells[body]

    def spreader(self, recording: Recording, body: bool) -> Spreader:
        positions_mm = positions_of(recording)
        key = body, positions_mm.tobytes()
        if key not in self._spreaders:
            self._spreaders[key] = Spreader.on(self.shell(body), positions_mm)
        return self._spreaders[key]

    def map_of(self, values: np.ndarray, scale: Scale, recording: Recording) -> SurfaceMap:
        body = on_body(recording, values)
        return spread(self.shell(body), self.spreader(recording, body), values, scale)

    def maps_of(self, analysis: Analysis, markers: dict[str, np.ndarray]) -> dict[str, SurfaceMap]:
        """Every column of every metric, by "metric.column"."""
        if not np.isfinite(positions_of(analysis.recording)).any():
            return {}
        return {
            name: self.marked(self.map_of(values, scale, analysis.recording), markers | estimated_markers(analysis))
            for name, values, scale in columns_of(analysis)
        }

    def marked(self, drawn: SurfaceMap, markers: dict[str, np.ndarray]) -> SurfaceMap:
        """Drivers lie in the atria, so the torso gets no marks."""
        return replace(drawn, markers=markers) if drawn.shell is self.shell() else drawn


@dataclass(frozen=True, eq=False)
class Run:
    """One analysis of one source."""

    source: str
    label: str
    analysis: Analysis

    @property
    def title(self) -> str:
        return f"{self.source} · {self.label}"


@dataclass(frozen=True, eq=False)
class Entry:
    """A map and where it came from: a run, or None for the truth."""

    run: Run | None
    name: str
    drawn: SurfaceMap
    note: str = ""

    @property
    def origin(self) -> str:
        return self.run.title if self.run else "Truth"


class Case:
    """One case of a study. `problems` gathers the maps that could not be made."""

    def __init__(self, outcome: Outcome, name: str, atlas: Atlas | None = None) -> None:
        self.name = name
        self.truth = outcome.truth(name)
        self.atlas = atlas or Atlas(outcome.anatomy(name))
        self.problems: list[str] = []
        self.runs = [
            Run(source, label, outcome.analysis(name, source, label))
            for source in outcome.sources(name)
            for label in outcome.analyses(name, source)
        ]

    @cached_property
    def maps(self) -> list[Entry]:
        """The truth's, then each run's."""
        shell = self.atlas.shell()
        entries = [Entry(None, name, true_map(shell, self.truth, name, at)) for name, at in self.truth.maps.items()]
        for run in self.runs:
            with optional(f"The maps of {run.title}", self.problems):
                maps = self.atlas.maps_of(run.analysis, true_markers(self.truth))
                entries += [Entry(run, name, drawn) for name, drawn in maps.items()]
        return entries

    def rates(self, most: int) -> list[Entry]:
        """The true rate and each run's, on one scale. Where there are too many runs, every source gets its turn."""
        true_hz = _rate_hz(self.truth.maps.get("cycle_length_ms", np.full(len(self.truth.nodes), np.nan)))
        mapped = {entry.run for entry in self.maps}
        seen = {run: rate for run in self.runs if run in mapped and (rate := _seen_rate(run.analysis))}
        turns = {run: [other for other in seen if other.source == run.source].index(run) for run in seen}
        chosen = sorted(seen, key=turns.__getitem__)[: most - 1]
        scale = _common_scale(true_hz, self.truth.driver_frequency_hz, [seen[run][1] for run in chosen])
        truth = true_map(self.atlas.shell(), self.truth, "frequency_hz", true_hz, scale)
        chamber = None if self.atlas.shell().is_flat else self.truth.driver_chamber
        note = _driver_note(self.truth.driver_frequency_hz, chamber, self.truth.mechanism)
        entries = [Entry(None, "1 / cycle length", truth, note)]
        for run, (name, rates_hz) in seen.items():
            if run in chosen:
                drawn = self.atlas.map_of(rates_hz, scale, run.analysis.recording)
                drawn = self.atlas.marked(drawn, true_markers(self.truth) | estimated_markers(run.analysis))
                entries.append(Entry(run, name, drawn, _estimate_note(run.analysis, self.truth.driver_position_mm)))
        return entries

    def views_of(self, entry: Entry, among: list[Entry]) -> list[View]:
        """The same for all maps of the atria, so that they can be compared."""
        if entry.drawn.shell is not self.atlas.shell():
            return entry.drawn.shell.views()
        places_mm = (other.drawn.focus_mm() for other in among if other.drawn.shell is entry.drawn.shell)
        return entry.drawn.shell.views(next((at for at in places_mm if at is not None), None))


def columns_of(analysis: Analysis) -> Iterator[tuple[str, np.ndarray, Scale]]:
    """Each column that holds a value and can be coloured, with a row for each channel of the filtered recording.

    Where a column covers several kinds of channel, each kind has its own, and the most numerous keeps the plain name.
    """
    recording = analysis.recording
    for metric, result in analysis.results.items():
        for name, column in result.channels.drop(columns="reason", errors="ignore").items():
            parts = by_kind(column.reindex(recording.channels), recording)
            for place, (kind, part) in enumerate(parts.items()):
                values, scale = encode(part, result.units.get(str(name)))
                if np.isfinite(values).any() and len(scale.classes) <= MOST_CLASSES:
                    label = f"{scale.label}, {kind}" if len(parts) > 1 else scale.label
                    yield f"{metric}.{name}" + f".{kind}" * (place > 0), values, replace(scale, label=label)


def estimated_markers(analysis: Analysis) -> dict[str, np.ndarray]:
    """The driver that is scored: the first of the last metric that lists any."""
    drivers = _drivers(analysis)
    best_mm = None if drivers is None else drivers.reindex(columns=["x_mm", "y_mm", "z_mm"]).to_numpy(float)[:1]
    return {} if best_mm is None or not len(best_mm) or np.isnan(best_mm).any() else {ESTIMATED_DRIVER: best_mm[0]}


def _drivers(analysis: Analysis) -> pd.DataFrame | None:
    return next((r.tables["drivers"] for r in reversed(analysis.results.values()) if "drivers" in r.tables), None)


def _rate_hz(cycle_lengths_ms: np.ndarray) -> np.ndarray:
    return 1000 / np.where(cycle_lengths_ms > 0, cycle_lengths_ms, np.nan)


def _common_scale(true_hz: np.ndarray, driver_hz: float, seen_hz: list[np.ndarray]) -> Scale:
    """It spans the truth and the middle half of each map, so that a few wild electrodes do not flatten the rest."""
    middles = [np.nanpercentile(rates_hz, [25, 75]) for rates_hz in seen_hz if np.isfinite(rates_hz).any()]
    span = Scale.fitting("frequency_hz", [true_hz, np.array([driver_hz]), *middles])
    return Scale.fitting("frequency_hz", [true_hz, *seen_hz], limits=(span.low, span.high))


def _seen_rate(analysis: Analysis) -> tuple[str, np.ndarray] | None:
    columns = {name.rpartition(".")[2]: values for name, values, scale in columns_of(analysis) if not scale.classes}
    if "dominant_frequency_hz" in columns:
        return "dominant frequency", columns["dominant_frequency_hz"]
    return ("1 / cycle length", _rate_hz(columns["cycle_length_ms"])) if "cycle_length_ms" in columns else None


def _driver_note(frequency_hz: Any, chamber: Any, mechanism: Any) -> str:
    parts = [mechanism, None if pd.isna(frequency_hz) else f"{number(frequency_hz)} Hz", CHAMBERS.get(chamber, chamber)]
    return ", ".join(part for part in parts if isinstance(part, str) and part)


def _estimate_note(analysis: Analysis, true_mm: tuple[float, float, float] | None) -> str:
    summary = {key: value for result in analysis.results.values() for key, value in result.summary.items()}
    parts = [_driver_note(*(summary.get(key) for key in ("driver_frequency_hz", "driver_chamber", "mechanism")))]
    if (estimate_mm := estimated_markers(analysis).get(ESTIMATED_DRIVER)) is not None and true_mm is not None:
        parts.append(f"{np.linalg.norm(estimate_mm - true_mm):.0f} mm from the driver")
    elif estimate_mm is None and _drivers(analysis) is not None:
        parts.append("no driver site found")
    return ", ".join(filter(None, parts))
