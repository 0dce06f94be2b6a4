"""Activation times that the user marked."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from afframe.formats.labels import MS_PER_TIME_UNIT, split_unit
from afframe.formats.tables import Table
from afframe.model import Activations, AfframeError, AfframeWarning, unknown_name

CHANNEL_TITLE = re.compile(r"channel|electrode|lead|label|name", re.IGNORECASE)
TIME_TITLE = re.compile(r"t|(?:activation[ _]?)?times?|lat|activations?|marks?|samples?|", re.IGNORECASE)


def read_marks(path: Path, channels: Sequence[str], fs: float, file: str) -> Activations:
    """A table like activations.csv: `channel`, and `time_ms`, `time_s` or `sample`.

    With a column `file`, only the rows that name `file`, with or without its suffix, are taken.
    """
    table = Table(path)
    titles = [split_unit(title) for title in table.header]
    named = next((column for column, (title, _) in enumerate(titles) if CHANNEL_TITLE.fullmatch(title)), None)
    source = next((column for column, (title, _) in enumerate(titles) if title.lower() == "file"), None)
    timed = [column for column in table.numeric if column != named and TIME_TITLE.fullmatch(titles[column][0])]
    scales = {column: _ms_per_unit(*titles[column], fs) for column in timed}
    column, scale = next(((column, scale) for column, scale in scales.items() if scale), (None, 0.0))
    if named is None or column is None:
        raise AfframeError("the marks need a header with the columns `channel`, and `time_ms`, `time_s` or `sample`.")
    spellings = {plain_name(channel): channel for channel in channels}
    times: dict[str, list[float]] = {}
    untimed: list[tuple[int, str]] = []
    for line, cells in table.rows():
        if source is not None and cells[source] not in (file, Path(file).stem):
            continue
        # afframe's own tables put an apostrophe before a name that a spreadsheet would run.
        channel = cells[named] if cells[named] in channels else spellings.get(plain_name(cells[named].lstrip("'")))
        if channel is None:
            raise AfframeError(f"line {line}: {unknown_name('channel', cells[named], channels)}")
        if np.isinf(table.number(cells, column, line)):
            raise AfframeError(f"line {line}: the time is not finite.")
        time_ms = table.number(cells, column, line) * scale
        times.setdefault(channel, []).extend([] if np.isnan(time_ms) else [time_ms])
        untimed += [(line, channel)] if np.isnan(time_ms) else []
    # One row without a time is how a table says that a channel has no activations.
    if lost := [line for line, channel in untimed if times[channel]]:
        message = f"{path}: marks without a time were left out: {len(lost)}, the first in line {lost[0]}."
        warnings.warn(message, AfframeWarning, stacklevel=2)
    if not times:
        raise AfframeError(f"no row is for {file}.")
    return Activations(times)


def plain_name(name: str) -> str:
    """For matching names that were typed twice."""
    return re.sub(r"[\s_]", "", name).replace("–", "-").casefold()


def _ms_per_unit(title: str, unit: str, fs: float) -> float | None:
    if "sample" in f"{title} {unit}".lower():
        return 1000 / fs
    return MS_PER_TIME_UNIT.get(unit.casefold())
