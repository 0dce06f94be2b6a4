"""The pictures of `torso-frequency`, `torso-phase` and `phase-singularities`."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

import afframe

SIDES = ("Right", "Chest", "Left", "Back", "Right")
SENSES = {1: ("counter-clockwise", "#0072b2", "o"), -1: ("clockwise", "#d55e00", "s")}
COLOURS = np.array(["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"])
MOST_POINTS, MOST_TRACKS = 4000, 40


def torso_frequency_figure(result: afframe.Result) -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axes = figure.subplots()
    map_hz, driver_hz = result.arrays["dominant_frequency_hz"], result.summary["driver_frequency_hz"]
    lowest_hz = min(np.nanmin(map_hz), driver_hz - 1)
    image = draw_torso(axes, map_hz, "viridis", vmin=lowest_hz, vmax=driver_hz + 0.5)
    rows, columns = np.nonzero(result.arrays["driver_regions"])
    axes.plot(columns, rows, ".", color="black", markersize=1.5)
    axes.set_title(f"Dots mark the regions at the driver's frequency, {driver_hz:.2f} Hz")
    figure.colorbar(image, label="Dominant frequency (Hz)", extend="max", shrink=0.85)
    return figure


def torso_phase_figure(result: afframe.Result) -> Figure:
    figure = Figure(figsize=(9, 4.9), layout="constrained")
    panels = figure.subplots(2, 2).ravel()
    found = result.tables["singularities"]
    for axes, phase, time_ms in zip(panels, result.arrays["phase_rad"], result.arrays["phase_times_ms"], strict=True):
        image = draw_torso(axes, phase, "twilight", vmin=-np.pi, vmax=np.pi)
        axes.set_title(f"{time_ms:.0f} ms", fontsize="medium")
        for charge, (_, colour, marker) in SENSES.items():
            now = found[np.isclose(found["time_ms"], time_ms, rtol=0, atol=0.01) & (found["charge"] == charge)]
            axes.scatter(now["column"], now["row"], 70, colour, marker=marker, edgecolors="white", linewidths=1.5)
    keys = [
        Line2D([], [], color=colour, marker=mark, linestyle="", label=name) for name, colour, mark in SENSES.values()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    bar = figure.colorbar(image, ax=panels, label="Phase (rad)", shrink=0.8)
    bar.set_ticks([-np.pi, 0, np.pi], labels=["−π", "0", "π"])
    return figure


def filaments_figure(result: afframe.Result, duration_ms: float) -> Figure:
    """The paper's Figure 3."""
    figure = Figure(figsize=(9, 3.7), layout="constrained")
    space, flat = figure.add_subplot(1, 2, 1, projection="3d"), figure.add_subplot(1, 2, 2)
    found, heatmap = result.tables["singularities"], result.arrays["heatmap"]
    found = found.iloc[:: len(found) // MOST_POINTS + 1]
    colours = COLOURS[found["filament"] % len(COLOURS)]
    space.scatter(found["column"], found["row"], found["time_ms"] / 1000, c=colours, s=4, depthshade=False)
    rows, columns = heatmap.shape
    space.set(xlim=(-0.5, columns - 0.5), ylim=(rows - 0.5, -0.5), zlim=(0, duration_ms / 1000), zlabel="Time (s)")
    space.set_xticks(np.linspace(-0.5, columns - 0.5, len(SIDES))[:-1], SIDES[:-1])
    space.set_yticks([0.1 * rows, 0.8 * rows], ["Top", "Bottom"])
    space.set_title("Filaments, a colour each")
    image = draw_torso(flat, 100 * heatmap, "Reds", norm=PowerNorm(0.5, vmin=0))
    flat.set_title("Heatmap")
    figure.colorbar(image, ax=flat, label="Frames with a singularity (%)", location="bottom", shrink=0.8)
    figure.get_layout_engine().set(wspace=0.12)  # type: ignore[call-arg, union-attr]
    return figure


def tracks_figure(result: afframe.Result, duration_ms: float) -> Figure:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    axes = figure.subplots()
    tracks = result.tables["tracks"].head(MOST_TRACKS)
    spans_s = (tracks["end_ms"] - tracks["start_ms"]) / 1000
    axes.barh(tracks["track"], spans_s, 0.7, tracks["start_ms"] / 1000, color=[SENSES[q][1] for q in tracks["charge"]])
    axes.set(xlim=(0, duration_ms / 1000), ylim=(max(len(tracks), 5) - 0.5, -0.5), xlabel="Time (s)")
    axes.set_yticks(tracks["track"][:: len(tracks) // 10 + 1])
    axes.set_ylabel(f"Track (longest {len(tracks)} of {len(result.tables['tracks'])})")
    keys = [Patch(color=colour, label=name) for name, colour, _ in SENSES.values()]
    figure.legend(handles=keys, loc="outside upper center", ncols=2, frameon=False)
    return figure


def draw_torso(axes: Axes, values: np.ndarray, colours: str, **scale: Any) -> AxesImage:
    """As seen from outside, cut under the right arm; grey where no lead is near."""
    image = axes.imshow(values, colormaps[colours].with_extremes(bad="#bbbbbb"), interpolation="nearest", **scale)
    axes.set_xticks(np.linspace(-0.5, values.shape[1] - 0.5, len(SIDES)), SIDES)
    axes.set_yticks([0, len(values) - 1], ["Top", "Bottom"], rotation=90, va="center")
    axes.get_yticklabels()[0].set_verticalalignment("top")
    axes.get_yticklabels()[1].set_verticalalignment("bottom")
    return image
