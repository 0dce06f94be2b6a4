"""The report of analyses of the user's own recordings."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from afframe.model import Analysis
from afframe.plugin import Registry
from afframe.render.colours import caption
from afframe.render.flat import flat_figure
from afframe.render.studio import Studio
from afframe.render.traces import WINDOW_MS, rate_figure, strips_of
from afframe.report.atlas import Atlas, columns_of
from afframe.report.page import PAGE_BYTES, Budget, Cell, Table, fill, legend, number, optional, write_page
from afframe.report.pictures import MAP_PIXELS, Picture, figure_bytes, map_views, metric_pictures
from afframe.report.sections import Section
from afframe.report.tables import wide
from afframe.report.traces import traces_html
from afframe.report.turntable import Turntables
from afframe.scoring.matching import Score
from afframe.study.analysis_files import channel_table

MOST_ANALYSES = 40
MOST_MAPS = 6
MOST_OVERVIEW_COLUMNS = 8
TRACES = 8
# A longer recording also shows its middle, its end and its cycle length over time.
LONG_MS = 20_000


def write_analysis_report(
    path: str | Path,
    analyses: Mapping[str, Analysis],
    registry: Registry,
    *,
    mesh: Any = None,
    scores: Mapping[str, Score] | None = None,
    failures: Mapping[str, str] | None = None,
) -> None:
    """All three mappings are by title. `mesh` is in the frame of the recordings' positions."""
    atlas = None if mesh is None else Atlas(mesh, 16_000)
    turntables = Turntables()
    titles = list(analyses)[:MOST_ANALYSES]
    with Studio(MAP_PIXELS) as studio:
        pages: list[Markup] = []
        for title in titles:
            analysis, budget = analyses[title], Budget(PAGE_BYTES / len(titles))
            section = Section.of(title, analysis, (scores or {}).get(title), registry, TRACES)
            section.traces += _later_traces(analysis)
            channels = _channels(analysis)
            budget.left -= section.size + 25 * len(channels.rows) * len(channels.header)
            maps = _maps(analysis, atlas, studio, turntables, budget, section.warnings)
            flat = _flat_pictures(analysis, section.warnings, with_maps=not maps["panels"])
            section.add_pictures(chain(flat, metric_pictures(analysis, registry, section.warnings)), budget)
            pages.append(fill("recording.html", section=section, channels=channels, expanded=not pages, **maps))
    write_page(
        path,
        "analyses.html",
        title="Analysis report",
        overview=_overview(analyses, scores or {}) if len(analyses) > 1 else None,
        failures=Table.of(pd.DataFrame(list((failures or {}).items()), columns=["recording", "message"]), keys=2),
        pages=pages,
        left_out=len(analyses) - len(titles),
        shared=turntables.shared(),
    )


def _overview(analyses: Mapping[str, Analysis], scores: Mapping[str, Score]) -> Table:
    """A row an analysis: its score, and the first value in each metric's summary."""
    rows = []
    for title, analysis in analyses.items():
        values = {"duration (s)": analysis.recording.duration_ms / 1000}
        values |= {key: getattr(scores[title], key) for key in ("sensitivity", "ppv") if scores.get(title)}
        for result in analysis.results.values():
            values |= dict(islice(result.summary.items(), 1))
        rows += [(title, key, Cell(number(value))) for key, value in islice(values.items(), MOST_OVERVIEW_COLUMNS)]
    return wide(pd.DataFrame(rows, columns=["recording", "quantity", "cell"]), ["recording"], "quantity")


def _channels(analysis: Analysis) -> Table:
    table = channel_table(analysis).drop(columns="reason").dropna(how="all").dropna(how="all", axis=1)
    units = {name: unit for result in analysis.results.values() for name, unit in result.units.items()}
    header = ["Channel", *(caption(name, units.get(name)) for name in table.columns)]
    return Table.of(table.reset_index(allow_duplicates=True), header=header)


def _later_traces(analysis: Analysis) -> list[Markup]:
    last_ms = analysis.recording.duration_ms - WINDOW_MS
    starts_ms = np.floor(np.array([last_ms / 2, last_ms]) / 1000) * 1000 if last_ms > LONG_MS else ()
    return [
        traces_html(*strips_of(analysis.recording, analysis.activations, span_ms=(at, at + WINDOW_MS), max_channels=4))
        for at in starts_ms
    ]


def _maps(
    analysis: Analysis, atlas: Atlas | None, studio: Studio, turntables: Turntables, budget: Budget, problems: list[str]
) -> dict[str, Any]:
    shown: dict[str, Any] = {"panels": [], "turntable": []}
    if atlas is None:
        return shown
    with optional("The maps on the mesh", problems):
        maps = list(atlas.maps_of(analysis, {}).values())
        if analysis.recording.positions is None:
            problems.append("The channels have no positions, so nothing is drawn on the mesh.")
        share = Budget(granted := budget.left / 2)
        shown["turntable"] = turntables.pack([("", drawn.scale.label, drawn) for drawn in maps], share)
        budget.left -= granted - share.left
        for drawn in maps[:MOST_MAPS]:
            views = map_views(studio, drawn, drawn.shell.views(drawn.focus_mm()))
            if budget.affords(sum(len(view["uri"]) for view in views)):
                shown["panels"].append({"legend": legend(drawn.scale), "views": views})
    return shown


def _flat_pictures(analysis: Analysis, problems: list[str], with_maps: bool) -> Iterator[Picture]:
    recording = analysis.recording
    if recording.duration_ms > LONG_MS and any(len(times_ms) > 1 for times_ms in analysis.activations.values()):
        yield Picture.of("Cycle length over time", figure_bytes(rate_figure(recording, analysis.activations)))
    # For a few channels with no arrangement, the table says it all.
    if with_maps and (recording.positions is not None or recording.layout is not None or len(recording.channels) > 24):
        for _, values, scale in islice(columns_of(analysis), MOST_MAPS):
            pictures = []
            with optional(f"The map of {scale.label}", problems):
                pictures.append(Picture.of(scale.label, figure_bytes(flat_figure(values, scale, recording))))
            yield from pictures
