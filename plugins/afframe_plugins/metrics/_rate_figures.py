"""The pictures of Ravelli and Masè."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import afframe

TRACE_MS = 2500
MOST_WAVES = 60
BLUE, ORANGE = "#0072b2", "#d55e00"
CLASS_STYLES = {
    "driver": (ORANGE, "*", 90),
    "substrate": ("#009e73", "s", 22),
    "passive": (BLUE, "o", 22),
    "unclassified": ("#888888", "x", 22),
}


def cycle_histogram(axes: Axes, intervals_ms: np.ndarray, limits_ms: tuple[float, float]) -> None:
    """Intervals beyond the limits are counted in the outermost bins."""
    counts, edges = np.histogram(np.clip(intervals_ms, *limits_ms), 40, limits_ms)
    axes.stairs(counts, edges, fill=True, color=BLUE)
    axes.set_ylabel("Intervals")
    axes.yaxis.get_major_locator().set_params(integer=True, nbins=3)  # type: ignore[call-arg]
    axes.axvline(np.median(intervals_ms), color=ORANGE, linewidth=1)
    axes.set_title(f"Median {np.median(intervals_ms):.0f} ms", fontsize="medium")


def histogram_limits_ms(intervals_ms: np.ndarray) -> tuple[float, float]:
    low_ms, high_ms = np.percentile(intervals_ms, [1, 99])
    return max(0, low_ms - 25), high_ms + 25


def all_intervals(intervals_ms: np.ndarray) -> Figure:
    figure = Figure(figsize=(6, 2.8), layout="constrained")
    axes = figure.subplots()
    cycle_histogram(axes, intervals_ms, histogram_limits_ms(intervals_ms))
    axes.set_xlabel("Cycle length (ms)")
    return figure


def example_sites(
    recording: afframe.Recording,
    activations: afframe.Activations,
    sites: Mapping[str, tuple[float, np.ndarray]],
    offsets_ms: np.ndarray,
) -> Figure:
    """The paper's figure 2: for each site its marked electrogram, its cycle lengths and its waves superimposed."""
    height = 0.5 + 1.6 * len(sites)
    figure = Figure(figsize=(9, height))
    margins = {"left": 0.08, "right": 0.98, "top": 1 - 0.3 / height, "bottom": 0.5 / height}
    spacing = {"wspace": 0.25, "hspace": 0.45, "width_ratios": [2.6, 1, 1]}
    rows = figure.subplots(len(sites), 3, squeeze=False, sharex="col", gridspec_kw=margins | spacing)
    limits_ms = histogram_limits_ms(np.concatenate([np.diff(activations[channel]) for channel in sites]))
    shown = recording.times_ms < TRACE_MS
    for (trace, histogram, shapes), (channel, (similarity, waves)) in zip(rows, sites.items(), strict=True):
        signal, marks_ms = recording.select(channel).signals[0, shown], activations[channel]
        trace.plot(recording.times_ms[shown], signal, color="black", linewidth=0.7)
        marks_ms = marks_ms[marks_ms < TRACE_MS]
        trace.plot(
            marks_ms, np.full(len(marks_ms), signal.max() + 0.1 * np.ptp(signal)), "v", color=ORANGE, markersize=4
        )
        trace.set_title(channel, fontsize="medium", loc="left", parse_math=False)
        trace.set(ylabel="mV", xmargin=0)
        cycle_histogram(histogram, np.diff(activations[channel]), limits_ms)
        lines = [np.column_stack([offsets_ms, wave]) for wave in waves[:: len(waves) // MOST_WAVES + 1]]
        shapes.add_collection(LineCollection(lines, colors="black", linewidths=0.5, alpha=0.4))
        shapes.autoscale()
        shapes.set(yticks=[], ylabel="Normalised")
        shapes.set_title(f"S = {similarity:.2f}", fontsize="medium")
    for axes, label in zip(rows[-1], ("Time (ms)", "Cycle length (ms)", "From activation (ms)"), strict=True):
        axes.set_xlabel(label)
    return figure


def class_plane(sites: pd.DataFrame, low_similarity: float, high_similarity: float) -> Figure:
    figure = Figure(figsize=(6.5, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, (colour, marker, size) in CLASS_STYLES.items():
        own = sites[sites["site_class"] == name]
        axes.scatter(
            own["cycle_length_ms"], own["similarity"], size, colour, marker=marker, label=f"{name} ({len(own)})"
        )
    for level in (low_similarity, high_similarity):
        axes.axhline(level, color="#888888", linewidth=0.8, linestyle="--")
    limits_ms = (sites["cycle_length_ms"].min() - 10, sites["cycle_length_ms"].max() + 10)
    axes.set(xlabel="Cycle length (ms)", ylabel="Wave similarity S", xlim=limits_ms, ylim=(-0.05, 1.05))
    figure.legend(loc="outside right upper", frameon=False)
    return figure
