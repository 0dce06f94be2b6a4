"""Maps as matplotlib figures: rendered surfaces under text that stays text in an SVG or a PDF."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from afframe.model import AfframeError, Recording
from afframe.render.canvas import AS_TEXT, Canvas, add_colour_bar, shortened
from afframe.render.colours import UNMAPPED, encode
from afframe.render.flat import flat_figure
from afframe.render.maps import SurfaceMap, of_one_kind, surface_map
from afframe.render.overlay import ESTIMATE_COLOUR, Pin, pins
from afframe.render.studio import Studio
from afframe.render.views import Camera, View

PANEL_IN, PANEL_PIXELS = 2.8, 840
MOST_COLUMNS = 4

Panels = Sequence[tuple[str, SurfaceMap, View] | None]


def map_figure(
    values: Any,
    recording: Recording,
    surface: Any = None,
    *,
    views: str | Sequence[str] | None = None,
    unit: str | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    markers: Mapping[str, Any] | None = None,
    reach_mm: float | None = None,
) -> Figure:
    """Draw one value a channel, and return the figure to restyle or `savefig`.

    Args:
        values: a column of `result.channels`, a mapping from channel, or a list in the recording's order: numbers,
            booleans or class names. A column's name labels the colour bar.
        recording: gives the electrodes' positions.
        surface: an Anatomy (its torso for body-surface leads), a Surface, or a mesh from `afframe.read_mesh`. Without
            one the map is flat: the unwrapped torso, the device's array, the electrodes in space, or a bar a channel.
        views: any of AP, PA, LAO, RAO, roof, left, right and inferior; by default two that face the map.
        unit: where the column's name does not end in it. "rad" and "deg" are averaged and coloured round the circle.
        limits: the ends of the colour scale; by default the 2nd and 98th percentiles, rounded outwards.
        cmap: the name of a matplotlib colour map.
        markers: name → (x, y, z) in mm. "true driver" is a star and "estimated driver" a ring.
        reach_mm: how far along the surface an electrode colours it; by default 1.5 times the electrodes' spacing.
    """
    if surface is None:
        if views is not None or markers or reach_mm is not None:
            raise AfframeError("views, markers and reach_mm need a surface to draw on.")
        return flat_figure(*encode(of_one_kind(values, recording), unit, limits, cmap), recording)
    drawn = surface_map(
        values, recording, surface, unit=unit, limits=limits, cmap=cmap, markers=markers, reach_mm=reach_mm
    )
    names = [views] if isinstance(views, str) else views or ()
    chosen = [View.named(name) for name in names] or drawn.shell.views(drawn.focus_mm())
    rows = -(-len(chosen) // MOST_COLUMNS)
    return panel_figure([("", drawn, view) for view in chosen], columns=-(-len(chosen) // rows))


def panel_figure(panels: Panels, columns: int) -> Figure:
    """Titled views of maps that share one colour scale, row by row. None leaves a gap."""
    rows = -(-len(panels) // columns)
    lines = {place // columns: panel[0].count("\n") + 1 for place, panel in enumerate(panels) if panel and panel[0]}
    figure = Canvas(PANEL_IN * columns + 1.3, PANEL_IN * rows + 0.2 * sum(lines.values()) + 0.5)
    add_key(figure, draw_panels(figure, panels, columns), columns=round(1.5 * columns + 0.1))
    return figure


def draw_panels(figure: FigureBase, panels: Panels, columns: int, bar_share: float = 0.8) -> dict[str, Any]:
    """Returns what the key must explain."""
    rows = -(-len(panels) // columns)
    shown = {place: panel for place, panel in enumerate(panels) if panel}
    grid = figure.subplots(rows, columns, squeeze=False)
    for axes in grid.flat:
        axes.set_axis_off()
    key: dict[str, Any] = {}
    with Studio(PANEL_PIXELS) as studio:
        for place, (title, drawn, view) in shown.items():
            axes, camera = grid.flat[place], Camera.framing(drawn.shell.points, view)
            axes.imshow(studio.picture(drawn, camera), extent=(0, 1, 1, 0))
            axes.set_title("\n".join(shortened(line, 36) for line in title.split("\n")), fontsize=10, **AS_TEXT)
            key |= add_pins(axes, pins(drawn, camera))
            if len(drawn.electrodes_mm):
                key["electrode"] = Line2D([], [], marker="o", markersize=2.5, color="#202020", linestyle="")
            if np.isnan(drawn.values).any():
                key["unmapped"] = Patch(color=UNMAPPED)
    add_colour_bar(figure, drawn.scale, grid, shrink=bar_share / rows**0.5)
    return key


def add_pins(axes: Axes, placed: Sequence[Pin]) -> dict[str, Line2D]:
    """Returns the markers by name, for a key."""
    key = {}
    for pin in placed:
        if not pin.shape:
            box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
            axes.text(pin.x, pin.y, pin.text, ha="center", va="center", fontsize=8, bbox=box, **AS_TEXT)
            continue
        style: dict[str, Any] = {"markersize": 13 if pin.shape == "*" else 7, "mfc": "white", "mec": "black"}
        if pin.shape == "o":
            style = {"markersize": 14, "mfc": "none", "mec": ESTIMATE_COLOUR, "markeredgewidth": 2}
        (line,) = axes.plot(pin.x, pin.y, marker=pin.shape, linestyle="", alpha=0.4 if pin.hidden else 1, **style)
        key[f"{pin.text}, far side" if pin.hidden else pin.text] = line
    axes.set(xlim=(0, 1), ylim=(1, 0))
    return key


def add_key(figure: Figure, key: Mapping[str, Any], columns: int) -> None:
    if key:
        names = sorted(key, key=lambda name: (name in ("electrode", "unmapped"), name))
        legend = figure.legend(
            [key[name] for name in names],
            [shortened(name, 28) for name in names],
            loc="outside lower center",
            ncols=min(columns, len(key)),
            frameon=False,
            fontsize=9,
            handletextpad=0.4,
            columnspacing=1.2,
            labelspacing=0.9,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
