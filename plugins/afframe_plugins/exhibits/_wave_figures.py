"""The pictures of `wave-agreement`."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import afframe
from afframe_plugins.exhibits._runs import Run
from afframe_plugins.metrics._waves.pictures import add_key, draw_map, successive_maps
from afframe_plugins.metrics._waves.plane import flatten
from afframe_plugins.metrics.waves import MEASURES

TITLES = ("Waves a cycle", "Breakthroughs a cycle", "Velocity (m/s)", "Cycle length (ms)", "Wave size (electrodes)")
TIMING_ERROR_MS = 3.0


def agreement_figure(recordings: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(11, 2.9), layout="constrained")
    sources = list(recordings.groupby("source", sort=False))
    for axes, name, title in zip(figure.subplots(1, len(MEASURES)), MEASURES, TITLES, strict=True):
        for _, own in sources:
            axes.plot(own[f"true_{name}"], own[f"detected_{name}"], "o", ms=4, alpha=0.7)
        ends = (*axes.get_xlim(), *axes.get_ylim())
        limits = (min(ends), max(ends))
        axes.plot(limits, limits, color="0.6", lw=0.8, zorder=0)
        axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel="From true times")
        axes.set_title(title, fontsize="medium")
    figure.axes[0].set_ylabel("From detected times")
    names = [str(name).replace("$", r"\$") for name, _ in sources]
    figure.legend(figure.axes[0].lines[: len(names)], names, loc="outside lower center", ncols=4, frameon=False)
    return figure


def maps_figure(examples: Mapping[Run, tuple[afframe.Analysis, afframe.Analysis]]) -> Figure:
    """A column a recording: its middle map from the true times, above the same stretch from the detected ones."""
    figure = Figure(figsize=(max(3.2 * len(examples), 8), 7), layout="constrained")
    columns = figure.subplots(2, len(examples), squeeze=False).T
    for (above, below), (run, (true, detected)) in zip(columns, examples.items(), strict=True):
        maps = list(successive_maps(true.recording.channels, true.results["waves"]))
        times_ms = maps[len(maps) // 2].time_ms
        for axes, analysis in ((above, true), (below, detected)):
            _draw(axes, analysis, (times_ms.min(), times_ms.max()))
        above.set_title(f"{run.case}, {run.source}\n{above.get_title()}", fontsize=10, parse_math=False)
        below.set(title="", xlabel="mm")
    columns[0][0].set_ylabel("From true times")
    columns[0][1].set_ylabel("From detected times")
    add_key(figure)
    return figure


def _draw(axes: Axes, analysis: afframe.Analysis, span_ms: tuple[float, float]) -> None:
    """Each electrode's first activation in the span."""
    recording, result = analysis.recording, analysis.results["waves"]
    if "activations" not in result.tables:
        return
    events = result.tables["activations"]
    plane = flatten(recording, np.isin(recording.channels, events.channel.unique()))
    events = events[events.time_ms.between(span_ms[0] - TIMING_ERROR_MS, span_ms[1] + TIMING_ERROR_MS)].drop_duplicates(
        "channel"
    )
    if len(events) and not isinstance(plane, str):
        settings = next(metric for metric in analysis.recipe["metrics"] if metric["use"] == "waves")
        events = events.assign(row=pd.Index(recording.channels).get_indexer(events.channel))
        draw_map(axes, events, plane, result, settings["block_velocity_m_s"])
