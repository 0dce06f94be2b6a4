"""The pictures of Zeemering et al.: wave maps, the law of velocity, and the deflections of one electrogram."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import gammaln

import afframe
from afframe_plugins.metrics._waves.plane import Plane

MAPS = 6
ISOCHRONE_MS = 5
TRACE_MS = 1500
WAVE_COLOURS = ("#88ccee", "#ddcc77", "#cc6677", "#44aa99", "#b08bd0", "#ee9955", "#99bb55", "#7799dd")
INTRINSIC, FAR_FIELD = "#d55e00", "#0072b2"


def successive_maps(channels: Sequence[str], result: afframe.Result) -> Iterator[pd.DataFrame]:
    """Activations with their `row`, a map at a time. A map ends where the next wave would paint over it."""
    events = result.tables["activations"]
    events = events.assign(row=pd.Index(channels).get_indexer(events.channel))
    events = events[events.row >= 0]
    members, rows = events.groupby("wave").indices, events.row.to_numpy()
    painted = np.zeros(len(channels), dtype=bool)
    chosen: list[np.ndarray] = []
    for wave in result.tables["waves"].wave:
        own = members.get(wave, rows[:0])
        if len(own) and painted[rows[own]].mean() > 0.3:
            yield events.iloc[np.concatenate(chosen)].drop_duplicates("row")
            painted, chosen = np.zeros_like(painted), []
        painted[rows[own]] = True
        chosen.append(own)
    yield events.iloc[np.concatenate(chosen)].drop_duplicates("row")


def _block_lines_mm(
    events: pd.DataFrame, plane: Plane, result: afframe.Result, block_velocity_m_s: float
) -> np.ndarray:
    """(lines, 2, 2): the side between each two adjacent electrodes whose times conduction cannot explain.

    A wave that crosses a side into the map before or after, as a rotor does once a turn, is not blocked there.
    """
    time_ms = np.full(len(plane.points_mm), np.nan)
    time_ms[events.row] = events.time_ms
    distance_mm = np.linalg.norm(plane.offset_mm, axis=2)
    adjacent = (plane.neighbour > np.arange(len(time_ms))[:, None]) & (distance_mm < 1.2 * plane.pitch_mm)
    longest_ms = distance_mm / block_velocity_m_s + 1e-9
    blocked = adjacent & (np.abs(time_ms[plane.neighbour] - time_ms[:, None]) > longest_ms)
    every = result.tables["activations"]
    every_ms, places = every.time_ms.to_numpy(), every.groupby("channel").indices
    own_ms = {row: every_ms[places[channel]] for row, channel in zip(events.row, events.channel, strict=True)}
    for row, slot in np.argwhere(blocked):
        other = plane.neighbour[row, slot]
        gaps_ms = np.r_[own_ms[other] - time_ms[row], own_ms[row] - time_ms[other]]
        blocked[row, slot] = np.abs(gaps_ms).min() > longest_ms[row, slot]
    rows, slots = np.nonzero(blocked)
    half_mm = plane.offset_mm[rows, slots] / 2
    middle_mm, across_mm = plane.points_mm[rows] + half_mm, half_mm[:, ::-1] * (1, -1)
    return np.stack([middle_mm - across_mm, middle_mm + across_mm], axis=1)


def wave_maps(channels: Sequence[str], plane: Plane, result: afframe.Result, block_velocity_m_s: float) -> Figure:
    maps = list(islice(successive_maps(channels, result), MAPS + 1))
    # The first map is cut by the start of the recording.
    maps = maps[1:] or maps
    columns = min(3, len(maps))
    rows = -(-len(maps) // columns)
    figure = Figure(figsize=(9, 3 * rows + 0.5))
    figure.subplots_adjust(0.07, 0.85 / figure.get_figheight(), 0.98, 1 - 0.3 / figure.get_figheight(), 0.12, 0.2)
    for index, events in enumerate(maps):
        axes = figure.add_subplot(rows, columns, index + 1)
        draw_map(axes, events, plane, result, block_velocity_m_s)
        axes.set(xlabel="mm" if index + columns >= len(maps) else "", ylabel="" if index % columns else "mm")
    add_key(figure)
    return figure


def add_key(figure: Figure) -> None:
    key = {
        "one wave": Line2D([], [], ls="", marker="s", ms=10, color=WAVE_COLOURS[0]),
        f"isochrones, {ISOCHRONE_MS} ms": Line2D([], [], color="0.3", lw=0.6),
        "conduction block": Line2D([], [], color="black", lw=2.5),
        "entry": Line2D([], [], ls="", marker="o", mfc="white", mec="black"),
        "breakthrough": Line2D([], [], ls="", marker="*", ms=13, mfc="white", mec="black"),
    }
    figure.legend(
        key.values(),
        key,
        loc="outside lower center" if figure.get_layout_engine() else "lower center",
        ncols=len(key),
        frameon=False,
    )


def draw_map(axes: Axes, events: pd.DataFrame, plane: Plane, result: afframe.Result, block_velocity_m_s: float) -> None:
    rows = events.row.to_numpy()
    points_mm = plane.points_mm[rows]
    corners_mm = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * plane.pitch_mm / 2
    colours = _colours(events, plane)
    axes.add_collection(PolyCollection(list(points_mm[:, None] + corners_mm), color=colours, linewidth=0.3))
    _draw_isochrones(axes, events, plane, block_velocity_m_s)
    axes.add_collection(
        LineCollection(list(_block_lines_mm(events, plane, result, block_velocity_m_s)), colors="black", lw=2.5)
    )
    starts = events.merge(result.tables["waves"][["wave", "channel", "origin"]])
    for origin, marker, size in (("peripheral", "o", 6), ("breakthrough", "*", 13)):
        at_mm = plane.points_mm[starts.row[starts.origin == origin]]
        axes.plot(*at_mm.T, ls="", marker=marker, ms=size, mfc="white", mec="black")
    low_mm, high_mm = np.nanmin(plane.points_mm, axis=0), np.nanmax(plane.points_mm, axis=0)
    limits_mm = np.column_stack([low_mm, high_mm]) + np.array([-0.5, 0.5]) * plane.pitch_mm
    axes.set(xlim=limits_mm[0], ylim=limits_mm[1], aspect="equal", facecolor="0.93")
    axes.set_title(f"{events.time_ms.min():.0f} to {events.time_ms.max():.0f} ms", fontsize=10, y=1)


def _colours(events: pd.DataFrame, plane: Plane) -> list[str]:
    """For each activation its wave's colour: the least used that no adjacent wave has."""
    codes, rows = pd.factorize(events.wave)[0], events.row.to_numpy()
    colour_at, uses = np.full(len(plane.points_mm) + 1, -1), np.zeros(len(WAVE_COLOURS))
    for code in range(codes.max() + 1):
        own = rows[codes == code]
        adjacent = np.isin(np.arange(len(uses)), colour_at[plane.neighbour[own]])
        colour_at[own] = chosen = np.lexsort((uses, adjacent))[0]
        uses[chosen] += 1
    return [WAVE_COLOURS[index] for index in colour_at[rows]]


def _draw_isochrones(axes: Axes, events: pd.DataFrame, plane: Plane, block_velocity_m_s: float) -> None:
    """Within waves only: no isochrone crosses a line of block or a gap."""
    from matplotlib.tri import Triangulation

    points_mm, time_ms, wave = plane.points_mm[events.row], events.time_ms.to_numpy(), events.wave.to_numpy()
    if len(points_mm) < 3 or np.linalg.matrix_rank(points_mm - points_mm[0], tol=1e-6) < 2:
        return
    mesh = Triangulation(*points_mm.T)
    first, second = mesh.triangles, np.roll(mesh.triangles, 1, axis=1)
    side_mm = np.linalg.norm(points_mm[first] - points_mm[second], axis=2)
    blocked = np.abs(time_ms[first] - time_ms[second]) > side_mm / block_velocity_m_s
    hidden = (blocked | (wave[first] != wave[second]) | (side_mm > 2.1 * plane.pitch_mm)).any(axis=1)
    levels_ms = np.arange(time_ms.min() + ISOCHRONE_MS, time_ms.max(), ISOCHRONE_MS)
    if len(levels_ms) and not hidden.all():
        mesh.set_mask(hidden)
        axes.tricontour(mesh, time_ms, levels=levels_ms, colors="0.3", linewidths=0.6)


def velocity_law(result: afframe.Result) -> Figure:
    figure = Figure(figsize=(6, 2.8), layout="constrained")
    axes = figure.add_subplot()
    speed = result.tables["activations"].velocity_m_s.dropna().to_numpy()
    shape, scale = result.tables["laws"].loc[0, ["velocity_shape", "velocity_scale_m_s"]]
    edges = np.linspace(0, 2.5 * shape * scale, 41)
    density = np.histogram(speed, edges)[0] / (max(len(speed), 1) * edges[1])
    axes.stairs(density, edges, fill=True, color=WAVE_COLOURS[0], label="activations")
    x = np.linspace(edges[1] / 4, edges[-1], 200)
    law = np.exp((shape - 1) * np.log(x / scale) - x / scale - gammaln(shape)) / scale
    axes.plot(x, law, color="black", label="gamma law")
    axes.set(xlabel="local conduction velocity (m/s)", ylabel="density (s/m)")
    axes.legend(frameon=False)
    return figure


def deflections(recording: afframe.Recording, activations: afframe.Activations) -> Figure:
    """The electrogram with a median number of far-field deflections, and the intervals on all channels."""
    table = activations.tables["deflections"]
    table = table[table.channel.isin(recording.channels)]
    counts = table.channel.value_counts()
    channel = counts.index[len(counts) // 2]
    shown = recording.times_ms <= TRACE_MS
    times_ms, signal = recording.times_ms[shown], recording.signals[recording.channels.index(channel), shown]
    figure = Figure(figsize=(9, 3), layout="constrained")
    trace, histogram = figure.subplots(1, 2, width_ratios=(2.5, 1))
    trace.plot(times_ms, signal, color="0.25", lw=0.8)
    own = table[(table.channel == channel) & (table.time_ms <= TRACE_MS)]
    for kind, colour, marker in (("intrinsic", INTRINSIC, "o"), ("far-field", FAR_FIELD, "x")):
        at_ms = own.time_ms[own.kind == kind]
        trace.plot(at_ms, np.interp(at_ms, times_ms, signal), marker, color=colour, ms=5, label=kind)
    trace.set(xlabel="time (ms)", ylabel="mV")
    trace.set_title(f"channel {channel}", loc="left", fontsize=10, parse_math=False)
    intrinsic_ms = table[table.kind == "intrinsic"].groupby("channel").time_ms.diff().dropna()
    edges_ms = np.linspace(0, 2 * intrinsic_ms.median() if len(intrinsic_ms) else TRACE_MS, 41)
    all_ms = table.groupby("channel").time_ms.diff().dropna()
    histogram.stairs(np.histogram(all_ms, edges_ms)[0], edges_ms, fill=True, color="0.75", label="all deflections")
    histogram.stairs(np.histogram(intrinsic_ms, edges_ms)[0], edges_ms, color=INTRINSIC)
    histogram.set(xlabel="interval (ms)", ylabel="count, all channels")
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    return figure
