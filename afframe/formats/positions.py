"""Electrode positions from a table."""

import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from afframe.formats.labels import MM_PER_UNIT, split_unit
from afframe.formats.limits import MAX_CHANNELS
from afframe.formats.tables import Table
from afframe.formats.text import from_home
from afframe.model import AfframeError, AfframeWarning

NAME_TITLES = re.compile(r"(?:channel|electrode|lead|name|label|ch|id)s?[\W_]*(?:name|label|id|no|number)?", re.I)


def read_positions(path: str | Path) -> dict[str, np.ndarray]:
    """Electrode → x, y, z in mm, in the file's order.

    The table has the columns x, y and z (0 if it is left out), and may have a header and a column of names. Without
    names the electrodes are "1", "2", ... The unit is the header's, or else is recognised from the size.
    """
    path = from_home(path)
    try:
        table = Table(path)
        named, axes = _columns(table)
        names: list[str] = []
        rows: list[list[float]] = []
        for line, cells in table.rows():
            if len(rows) == MAX_CHANNELS:
                raise AfframeError(f"there are more rows than the limit of {MAX_CHANNELS:,} electrodes.")
            names.append(str(len(rows) + 1) if named is None else cells[named])
            rows.append([table.number(cells, axis, line) for axis in axes] + [0.0] * (3 - len(axes)))
        points = np.array(rows).reshape(-1, 3)
        points[~np.isfinite(points).all(axis=1)] = np.nan
        if np.isnan(points).all():
            raise AfframeError("no row holds a whole position.")
        for name, count in Counter(names).items():
            if count > 1:
                raise AfframeError(f"the electrode {name!r} is listed {count} times. Give each one position.")
    except AfframeError as error:
        raise AfframeError(f"{path}: {error}") from error
    units = [split_unit(table.header[axis])[1].casefold() for axis in axes]
    stated = next((unit for unit in units if unit in MM_PER_UNIT), None) or unit_from_size(path, points)
    points[:, : len(axes)] *= [MM_PER_UNIT.get(unit, MM_PER_UNIT[stated]) for unit in units]
    return dict(zip(names, points, strict=True))


def unit_from_size(path: Path, points: np.ndarray, small_mm: float = 8) -> str:
    """No atrium, torso or array is under 1 mm or over 2.5 m across. Centimetres cannot be told from a small thing."""
    extent = float((np.nanmax(points, axis=0) - np.nanmin(points, axis=0)).max())
    if 0 < extent < 1:
        unit, verdict = "m", "so they were taken to be in metres and scaled to mm"
    elif extent > 2500:
        unit, verdict = "um", "so they were taken to be in micrometres and scaled to mm"
    elif 0 < extent < small_mm:
        unit, verdict = "mm", "which is small; they were taken to be in mm, not centimetres"
    else:
        return "mm"
    message = f"{path}: the coordinates span {extent:g}, {verdict}. State their unit if that is wrong."
    warnings.warn(message, AfframeWarning, stacklevel=3)
    return unit


def _columns(table: Table) -> tuple[int | None, list[int]]:
    """The column of names, and those of the coordinates."""
    titles = [split_unit(title)[0].lower() for title in table.header]
    axes = [titles.index(axis) for axis in "xyz" if axis in titles]
    named = next((column for column, title in enumerate(titles) if NAME_TITLES.fullmatch(title)), None)
    if named is None and table.text:
        named = table.text[0]
    if not {"x", "y"} <= set(titles):
        axes = [column for column in table.numeric if column != named]
        if named is None and len(axes) == 4:
            named = axes.pop(0)
    if len(axes) not in (2, 3):
        raise AfframeError(f"there are {len(axes)} columns of numbers. Name the columns: channel, x, y, z.")
    return named, axes
