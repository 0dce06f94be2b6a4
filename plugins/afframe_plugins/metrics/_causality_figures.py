"""The pictures of `dominant-frequency`, `dtf` and `hdf-overlap`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import afframe
from afframe_plugins.metrics._areas import adjacency, thinned

AREA_COLOURS = {"neither": "#d9d9d9", "highest frequency": "#e69f00", "high influence": "#56b4e9", "both": "#000000"}
SERIES_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#d55e00")


def spectra_figure(recording: afframe.Recording, result: afframe.Result) -> Figure:
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    frequencies_hz, power = result.arrays["frequencies_hz"], result.arrays["power"]
    low_hz, high_hz = result.arrays["band_hz"]
    shown = (frequencies_hz >= low_hz / 2) & (frequencies_hz <= 2 * high_hz)
    scaled = power[:, shown] / power[:, shown].max(axis=1, keepdims=True)
    extent = (frequencies_hz[shown][0], frequencies_hz[shown][-1], len(power) - 0.5, -0.5)
    image = axes.imshow(scaled, aspect="auto", extent=extent, cmap="Blues", interpolation="nearest", vmin=0)
    dominant_hz = result.channels["dominant_frequency_hz"].reindex(list(recording.channels))
    size = float(np.clip(200 / len(power), 1.5, 6))
    axes.plot(dominant_hz, np.arange(len(power)), "o", color="#d55e00", markersize=size, label="dominant frequency")
    axes.axvline(low_hz, color="grey", linestyle=":", label="band searched")
    axes.axvline(high_hz, color="grey", linestyle=":")
    axes.set(xlabel="Frequency (Hz)", ylabel="Channel")
    _name_ticks(axes.yaxis, recording.channels, 12)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.colorbar(image, label="Power over the channel's peak")
    return figure


def flows_figure(recording: afframe.Recording, result: afframe.Result) -> Figure:
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    names = [recording.channels[row] for row in result.arrays["fitted"]]
    titles = {"dtf": "DTF", "direct_dtf": "Direct DTF", "pdc": "PDC"}
    for axes, (key, title) in zip(figure.subplots(1, 3, sharey=True), titles.items(), strict=True):
        flows = np.where(np.eye(len(names)), np.nan, result.arrays[key])
        figure.colorbar(axes.imshow(flows, vmin=0, interpolation="nearest"), shrink=0.7)
        axes.set(title=title, xlabel="From channel")
        _name_ticks(axes.xaxis, names, 5)
        _name_ticks(axes.yaxis, names, 5)
        axes.tick_params(axis="x", rotation=90)
    figure.axes[0].set_ylabel("To channel")
    return figure


def areas_figure(recording: afframe.Recording, result: afframe.Result) -> Figure:
    """The paper's Figures 1 and 2: one window's areas at the loosest and the strictest organisation threshold."""
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    fitted = thinned(recording, result.arrays["fitted"])
    points, labels = _flattened(fitted)
    links = points[np.column_stack(adjacency(fitted).nonzero())]
    links = links[np.abs(links[:, 0, 0] - links[:, 1, 0]) <= np.ptp(points[:, 0]) / 2]
    thresholds = result.tables["rates"]["organisation_threshold"].agg(["min", "max"])
    colours = np.array(list(AREA_COLOURS.values()))
    panels = figure.subplots(1, 2, sharey=True)
    for axes, fast, threshold in zip(panels, result.arrays["best_frequency_areas"], thresholds, strict=True):
        axes.add_collection(LineCollection(list(links), colors="#e8e8e8", linewidths=0.8, zorder=0))
        axes.scatter(*points.T, c=colours[fast + 2 * result.arrays["best_influence_area"]], s=70)
        axes.set(title=f"Organisation index at least {threshold:g}", xlabel=labels[0])
    panels[0].set_ylabel(labels[1])
    keys = [Line2D([], [], marker="o", linestyle="", color=colour, label=name) for name, colour in AREA_COLOURS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"The window with most overlap, from {result.arrays['best_start_ms'][0] / 1000:g} s")
    return figure


def rates_figure(rates: pd.DataFrame) -> Figure:
    """The paper's Figures 3 and 4, with the chance level."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    titles = {"highest-frequency": "Influence at the highest frequency", "band": "Influence over the band"}
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (where, title) in zip(panels, titles.items(), strict=True):
        _draw_rates(axes, list(rates[rates["influence_at"] == where].groupby("organisation_threshold")))
        axes.set(title=title, xlabel="Overlap threshold (%)", ylim=(0, 104))
    panels[0].set_ylabel(f"Good windows (% of {rates['windows'].iloc[0]})")
    keys, _ = panels[0].get_legend_handles_labels()
    keys.append(Line2D([], [], marker="_", linestyle="", color="black", label="chance"))
    figure.legend(handles=keys, loc="outside right center", title="Organisation\nindex", frameon=False)
    return figure


def _draw_rates(axes: Axes, series: list) -> None:
    width = 0.8 / len(series)
    for place, (threshold, rows) in enumerate(series):
        middles = np.arange(len(rows)) + (place + 0.5) * width - 0.4
        colour = SERIES_COLOURS[place % len(SERIES_COLOURS)]
        spread = {"yerr": 100 * rows["rate_sd"], "ecolor": "0.6"} if "rate_sd" in rows else {}
        axes.bar(middles, 100 * rows["rate"], width, color=colour, label=f"≥ {threshold:g}", **spread)
        axes.hlines(100 * rows["chance"], middles - width / 2, middles + width / 2, color="black")
    axes.set_xticks(np.arange(len(rows)), [f"{100 * share:g}" for share in rows["overlap_threshold"]])


def _flattened(recording: afframe.Recording) -> tuple[np.ndarray, tuple[str, str]]:
    """Each electrode on a plane: by its cell, by projection where the array is flat, else as on a map of a globe."""
    cells = recording.layout.cells if recording.layout else {}
    if all(channel in cells for channel in recording.channels):
        return np.array([cells[channel][::-1] for channel in recording.channels], dtype=float), ("Column", "Row")
    if recording.positions is None or not np.isfinite(recording.positions).all():
        return np.column_stack([np.arange(len(recording.channels)), np.zeros(len(recording.channels))]), ("Channel", "")
    centred = recording.positions - recording.positions.mean(axis=0)
    _, spread, directions = np.linalg.svd(centred, full_matrices=False)
    if len(spread) < 3 or spread[2] < 0.3 * spread[0]:
        return centred @ directions[:2].T, ("Along the array (mm)", "Across the array (mm)")
    left, back, up = centred.T
    angles = np.degrees([np.arctan2(-left, back), np.arctan2(up, np.hypot(left, back))]).T
    return angles, ("Degrees from the back (patient's left is left)", "Degrees towards the head")


def _name_ticks(axis: Axis, names: Sequence[str], most: int) -> None:
    places = np.unique(np.linspace(0, len(names) - 1, min(most, len(names))).round().astype(int))
    axis.set_ticks(places, [names[place][:16] for place in places], parse_math=False)
