"""Gives a recording the positions and the layout that its file lacks."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from afframe.formats import read_positions
from afframe.formats.marks import plain_name
from afframe.model import AfframeError, Layout, Recording, unknown_name

Positions = str | Path | Mapping[str, ArrayLike] | ArrayLike

LAYOUTS = {"grid": "grid:ROWSxCOLUMNS:PITCH_MM", "basket": "basket[:SPLINESxELECTRODES]", "vest": "vest[:ROWSxCOLUMNS]"}
SIZE = re.compile(r"(?:([1-9]\d{0,3})[x×]([1-9]\d{0,3}))?(?::(\d{0,4}\.?\d+)(?:[x×](\d{0,4}\.?\d+))?(?:mm)?)?")
USUAL_SPLINES = 8
NOMINAL_TORSO_MM = (170, 120, 400)  # half its width, half its depth, its height


def with_positions(recording: Recording, positions: Positions) -> Recording:
    """By name where the electrodes have names, else in order: one for each channel, or for each that is no ECG lead."""
    if isinstance(positions, str | Path):
        positions = read_positions(positions)
    named = {str(name): point for name, point in positions.items()} if isinstance(positions, Mapping) else {}
    try:
        points = np.array(list(named.values()) if named else positions, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape[1:] != (3,):
        raise AfframeError("positions must be a file, a mapping from channel to x, y, z, or an array (channels, 3).")
    electrodes = _electrodes(recording)
    by_name = {plain_name(name): point for name, point in zip(named, points, strict=False)}
    table = np.array([_position_of(channel, by_name) for channel in recording.channels])
    only_numbered = list(named) == [str(number + 1) for number in range(len(named))]
    if only_numbered and np.isnan(table[np.isin(recording.channels, electrodes)]).any():
        table[:] = np.nan
        if len(points) not in (len(table), len(electrodes)):
            raise AfframeError(
                f"there are {len(points)} positions for {len(table)} channels, of which {len(electrodes)} are mapping "
                "electrodes. Give one for each, or put each channel's name beside its position."
            )
        table[slice(None) if len(points) == len(table) else np.isin(recording.channels, electrodes)] = points
    if np.isnan(table).all():
        raise AfframeError(f"positions: {unknown_name('channel', next(iter(named), ''), recording.channels)}")
    lacking = [name for name, point in zip(recording.channels, table, strict=True) if np.isnan(point).any()]
    lacking = [name for name in lacking if name in electrodes]
    notes = [f"No position was given for {', '.join(lacking[:12])}{', ...' * (len(lacking) > 12)}."] if lacking else []
    return recording.replace(positions=table, notes=[*recording.notes, *notes])


def with_layout(recording: Recording, layout: str | Layout) -> Recording:
    """Arrange the mapping channels. Labels such as B3 or R02C03 place them; else the file's order does."""
    if isinstance(layout, Layout):
        for channel in set(layout.cells) - set(recording.channels):
            raise AfframeError(f"layout: {unknown_name('channel', channel, recording.channels)}")
        return recording.replace(layout=layout)
    kind, _, rest = str(layout).lower().replace(" ", "").partition(":")
    if kind not in LAYOUTS:
        raise AfframeError(unknown_name("layout", kind, LAYOUTS.values()))
    found = SIZE.fullmatch(rest)
    pitch_mm = (float(found[3]), float(found[4] or found[3])) if found and found[3] else None
    size = (int(found[1]), int(found[2])) if found and found[1] else None
    if found is None or (kind == "grid") != bool(size and pitch_mm and min(pitch_mm) > 0):
        raise AfframeError(f"write the layout as {LAYOUTS[kind]}, as in grid:16x16:1.5 or basket:8x8; got {layout!r}.")
    electrodes = _electrodes(recording)
    if not electrodes:
        raise AfframeError("a layout needs channels that are no ECG leads. State their kind with `kinds`.")
    if kind == "vest":
        return _as_vest(recording, electrodes, size)
    if kind == "basket":
        cells = _cells(electrodes, size, usual_rows=USUAL_SPLINES)
        along_splines = {name: (pole, spline) for name, (spline, pole) in cells.items()}
        return recording.replace(layout=Layout(kind, along_splines, wraps=True))
    cells = _cells(electrodes, size)
    recording = recording.replace(layout=Layout(kind, cells, pitch_mm))
    if recording.positions is not None:
        _check_pitch(recording, min(pitch_mm or (0,)))
        return recording
    flat = [(*np.multiply(cells.get(name, (np.nan, np.nan)), pitch_mm or 1)[::-1], 0) for name in recording.channels]
    return recording.replace(positions=np.where(np.isnan(flat).any(axis=1, keepdims=True), np.nan, flat))


def _check_pitch(recording: Recording, pitch_mm: float) -> None:
    points = np.asarray(recording.positions)
    points = points[np.isfinite(points).all(axis=1)]
    apart_mm = np.median(KDTree(points).query(points, k=2)[0][:, 1]) if len(points) > 1 else pitch_mm
    if not pitch_mm / 3 < apart_mm < 3 * pitch_mm:
        raise AfframeError(
            f"the layout's pitch is {pitch_mm:g} mm, but the positions are {apart_mm:.2g} mm apart. Mend the pitch, or "
            "state the positions' unit in their header, as in `x (cm)`."
        )


def _electrodes(recording: Recording) -> tuple[str, ...]:
    return recording.of_kind("unipolar", "bipolar", "virtual", "body")


def _position_of(channel: str, by_name: Mapping[str, np.ndarray]) -> np.ndarray:
    """A bipole, such as A1-A2 or CS 1-2, lies between its poles."""
    name = plain_name(channel)
    first, _, second = name.partition("-")
    second = second if second in by_name and not second.isdigit() else first.rstrip("0123456789") + second
    if name not in by_name and first in by_name and second in by_name:
        return (by_name[first] + by_name[second]) / 2
    return by_name.get(name, np.full(3, np.nan))


def _as_vest(recording: Recording, electrodes: Sequence[str], size: tuple[int, int] | None) -> Recording:
    cells = _cells(electrodes, size) if size else {}
    kinds = [
        "body" if name in electrodes else kind for name, kind in zip(recording.channels, recording.kinds, strict=True)
    ]
    recording = recording.replace(kinds=kinds, layout=Layout("vest", cells, wraps=bool(cells)))
    if recording.positions is not None:
        return recording
    if size is None:
        raise AfframeError("a vest needs `positions`, or its size, as in vest:8x16.")
    # Top row first; each row starts under the right arm and crosses the chest.
    places = np.array([cells.get(name, (np.nan, np.nan)) for name in recording.channels], dtype=float)
    angle = 2 * np.pi * (places[:, 1] + 0.5) / size[1]
    half_width_mm, half_depth_mm, height_mm = NOMINAL_TORSO_MM
    heights_mm = height_mm * (0.5 - (places[:, 0] + 0.5) / size[0])
    positions = np.column_stack([-half_width_mm * np.cos(angle), -half_depth_mm * np.sin(angle), heights_mm])
    note = "The vest's positions are nominal: evenly spread on a torso 340 mm wide, 240 mm deep and 400 mm high."
    return recording.replace(positions=positions, notes=[*recording.notes, note])


def _cells(names: Sequence[str], size: tuple[int, int] | None, usual_rows: int = 0) -> dict[str, tuple[int, int]]:
    """Channel → (row, column). A letter names a row."""
    cells = _cells_from_labels(names)
    if cells:
        shape = tuple(np.max(list(cells.values()), axis=0) + 1)
        if size is None or (shape[0] <= size[0] and shape[1] <= size[1]):
            return cells
        if shape[0] <= size[1] and shape[1] <= size[0]:
            return {name: (column, row) for name, (row, column) in cells.items()}
    rows, columns = size or (usual_rows, len(names) // usual_rows)
    if rows * columns != len(names):
        wanted = f"{rows} x {columns} needs {rows * columns}" if size else f"{rows} splines need a multiple of {rows}"
        raise AfframeError(
            f"a layout of {wanted} channels, and there are {len(names)} that are no ECG leads. State the right size, "
            "name the channels by place (A1, A2, ... or R01C01, ...), or give those outside it the kind 'other'."
        )
    return {name: divmod(place, columns) for place, name in enumerate(names)}


def _cells_from_labels(names: Sequence[str]) -> dict[str, tuple[int, int]]:
    """Empty unless the labels name a place each. Channels of other catheters are left out."""
    cells = {}
    for name in names:
        if found := re.fullmatch(r"(?i)R(\d{1,3})\W?C(\d{1,3})", name):
            cells[name] = (int(found[1]), int(found[2]))
        elif found := re.fullmatch(r"([A-Z])[ (_-]?(D|\d\d?)(?:-[A-Z]?(D|\d\d?))?\)?", name):
            pole = min(1 if text == "D" else int(text) for text in found.groups()[1:] if text)
            cells[name] = (ord(found[1]) - ord("A") + 1, pole)
    places = np.array(list(cells.values())).reshape(-1, 2)
    if 2 * len(cells) <= len(names) or len(set(cells.values())) < len(cells) or not np.ptp(places, axis=0).all():
        return {}
    places -= np.minimum(places.min(axis=0), 1)
    places[:, 1] //= math.gcd(*places[:, 1]) or 1  # bipoles 1-2, 3-4, ... are neighbours
    return {name: (int(row), int(column)) for name, (row, column) in zip(cells, places, strict=True)}
