"""Maps without an anatomy: the unwrapped torso, a device's array, electrodes in space, or a bar a channel."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afframe.fields import unwrap
from afframe.model import Recording
from afframe.render.canvas import AS_TEXT, Canvas, add_colour_bar, norm_of, shortened
from afframe.render.colours import Scale
from afframe.render.maps import interpolated, on_body, positions_of
from afframe.render.spreading import Spreader
from afframe.render.views import View

MOST_NAMED_BARS = 64
UNWRAPPED_PIXELS = (120, 260)


def flat_figure(values: np.ndarray, scale: Scale, recording: Recording) -> Figure:
    positions_mm = positions_of(recording)
    placed = np.isfinite(positions_mm).all(axis=1)
    if on_body(recording, values) and placed.any():
        leads = placed & (np.array(recording.kinds) == "body")
        figure = Canvas(7, 3.6)
        _draw_unwrapped(figure.subplots(), values[leads], positions_mm[leads], scale)
    elif recording.layout is not None and recording.layout.cells:
        figure = Canvas(5.4, 3.8, "compressed")
        _draw_array(figure.subplots(), values, scale, recording)
    elif placed.any():
        figure = Canvas(7, 3.4)
        for axes, view in zip(figure.subplots(1, 2), ("AP", "left"), strict=True):
            _draw_electrodes(axes, values[placed], positions_mm[placed], scale, View.named(view))
    else:
        return _bar_figure(values, scale, recording)
    add_colour_bar(figure, scale, figure.axes, shrink=0.9)
    return figure


def _draw_unwrapped(axes: Axes, values: np.ndarray, positions_mm: np.ndarray, scale: Scale) -> None:
    """As seen from outside, cut open under the right arm. The cubic spline of `unwrap` would overshoot on a map."""
    unwrapping = unwrap(positions_mm)
    rows, columns = unwrapping.covered.shape
    height_mm, girth_mm = (rows - 1) * unwrapping.pitch_mm[0], columns * unwrapping.pitch_mm[1]
    leads_mm = np.maximum(np.add(unwrapping.places, (0, 0.5)), 0) * unwrapping.pitch_mm
    pixels_mm = (np.indices(UNWRAPPED_PIXELS).reshape(2, -1).T + 0.5) / UNWRAPPED_PIXELS * (height_mm, girth_mm)
    image = interpolated(Spreader.round_cylinder(pixels_mm, leads_mm, girth_mm), values, scale)
    colours = scale.table()[scale.levels(image)].reshape(*UNWRAPPED_PIXELS, 3)
    axes.imshow(colours, extent=(0, girth_mm, height_mm, 0), aspect="auto", interpolation="bilinear")
    axes.plot(*leads_mm[np.isfinite(values), ::-1].T, ".", color="#202020", markersize=1.5, clip_on=False)
    axes.set_xticks(np.linspace(0, girth_mm, 5), ["right side", "front", "left side", "back", "right side"])
    axes.set(ylabel="Below the top lead (mm)", xlim=(0, girth_mm), ylim=(height_mm, 0))


def _draw_array(axes: Axes, values: np.ndarray, scale: Scale, recording: Recording) -> None:
    assert recording.layout is not None
    cells = np.r_[scale.wrapped(values), np.nan][recording.layout.index(recording.channels)]
    rows, columns = cells.shape
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
    aspect = float(np.clip(rows / columns, 0.5, 2) * columns / rows)
    axes.imshow(cells, scale.colormap, norm_of(scale), aspect=aspect, extent=extent, interpolation="nearest")
    is_basket = recording.layout.kind == "basket"
    axes.set(xlabel="Spline" if is_basket else "Column", ylabel="Electrode along the spline" if is_basket else "Row")
    axes.locator_params(integer=True, min_n_ticks=1)


def _draw_electrodes(axes: Axes, values: np.ndarray, positions_mm: np.ndarray, scale: Scale, view: View) -> None:
    across, up, nearness = (positions_mm @ view.axes.T).T
    order = np.argsort(nearness)
    colours = scale.table()[scale.levels(values)] / 255
    axes.scatter(across[order], up[order], np.clip(6000 / len(values), 8, 90), colours[order], edgecolors="white")
    axes.set(xlabel="x (mm)" if view.name == "AP" else "y (mm)", ylabel="z (mm)")
    axes.set_aspect("equal", adjustable="datalim")


def _bar_figure(values: np.ndarray, scale: Scale, recording: Recording) -> Figure:
    rows = np.flatnonzero(np.isfinite(values) | ~np.isin(recording.kinds, ("ecg", "other")))
    named = len(rows) <= MOST_NAMED_BARS
    figure = Canvas(5, 0.9 + 0.2 * max(len(rows), 4) if named else 5)
    axes = figure.subplots()
    places = np.arange(len(rows)) + 1
    if scale.classes or scale.cyclic:
        axes.plot(scale.wrapped(values[rows]), places, "o", color="#0072b2")
        ticks = scale.ticks()
        axes.set_xticks(list(ticks), [shortened(text, 14) for text in ticks.values()], **AS_TEXT)
        axes.set_xlim(scale.low, scale.high)
    else:
        axes.barh(places, values[rows], color="#0072b2")
    if named:
        axes.set_yticks(places, [shortened(recording.channels[row], 20) for row in rows], fontsize=9, **AS_TEXT)
        for place in places[np.isnan(values[rows])]:
            axes.text(0.01, place, "no value", transform=axes.get_yaxis_transform(), va="center", color="#555", size=8)
    axes.set(ylabel="Channel", ylim=(len(rows) + 0.6, 0.4))
    axes.set_xlabel(shortened(scale.label, 50), **AS_TEXT)
    axes.spines[["top", "right"]].set_visible(False)
    return figure
