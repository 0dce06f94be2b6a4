"""CSV, TSV and space-separated tables of samples."""

import re
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

import afframe
from afframe.formats import Table, decode, is_personal, millivolts_per, split_unit

from ._labelled import listed
from ._plain import COUNTER, MOST_CHANNELS_UNASKED, RATE, PlainReader, time_unit

STATED_RATE = re.compile(rf"(?i)\b(?:{RATE})(?:[\W_]*(k?hz)\W?)?[\s:=,;\"]+(\d+(?:[.,]\d+)?)\s*(k?hz)?")
STATED_UNIT = re.compile(r"(?i)\b(?:units?|in)[\s:=,;\"]+([mnuµμ]?V|[a-z]*volts?)\b")
HEADER_OF_SAMPLES = re.compile(r"(?i)(channel|label|name|lead|electrode)s?|")
NO_TABLE = re.compile(r"<[?!]|<html|<VTKFile|<DIF|\{|# vtk|#Triang|ply\s|solid\s|\$Mesh")
CARDIOLAB_HINT = " If this is a CardioLab export, its companion .inf file is missing from the folder."


class Samples(PlainReader):
    """One channel a column, or a row. A time column in s or ms gives the rate; units may follow the names."""

    name = "table"

    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where the numbers do not show it.")

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        text = decode(head).strip("\0\x1a \n")
        if re.search(r"[\0-\x08]", text) or NO_TABLE.match(text):
            return 0
        if path.suffix.lower() in (".csv", ".tsv"):
            return 1
        words = re.split(r"[\s,;|\"]+", text[-2000:])
        numbers = sum(bool(re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", word)) for word in words)
        return path.suffix.lower() not in (".pts", ".elem", ".lon", ".obj", ".hea") and 2 * numbers > len(words)

    def read(self, path: Path) -> afframe.Recording:
        table = Table(path, self.decimal)
        notes: list[str] = []
        titles, values = self._series(table, notes)
        times, unit_of_time, channels = _set_apart(titles, values, notes)
        if times is None and (clock := _clock_column(table)) is not None:
            times, unit_of_time = _clock_times_s(table, clock), "s"
        hint = CARDIOLAB_HINT if path.suffix.lower() == ".txt" and not any(titles) else ""
        fs = self.rate(_stated_rate(table.titles), times, unit_of_time, hint)
        if times is not None and not unit_of_time and self.fs is None:
            notes.append(f"The times state no unit; they were read so as to give {fs:g} Hz. `fs` overrides.")
        if not channels:
            raise afframe.AfframeError("the table holds no signal beside its times.")
        first = channels[0]
        signals = values[first:] if channels == list(range(first, len(values))) else values[channels]
        common = next((f[1] for line in table.titles if (f := STATED_UNIT.search(line)) and millivolts_per(f[1])), "")
        labels, units = zip(*(split_unit(titles[channel]) for channel in channels), strict=True)
        kinds = self.in_millivolts(signals, [unit or common for unit in units], labels, notes)
        return self.recording(signals, fs, labels, default_kind="unipolar", stated_kinds=kinds, notes=notes)

    def _series(self, table: Table, notes: list[str]) -> tuple[list[str], np.ndarray]:
        """Each series' title and values, whichever way the table runs."""
        clock = _clock_column(table)
        # Text where the header promises a quantity is a fault, which reading it as numbers names.
        text = [c for c in table.text if c == clock or not split_unit(table.header[c])[1]]
        columns = [c for c, title in enumerate(table.header) if c in table.numeric or (title and c not in text)]
        values = table.numbers(columns)
        titles = [table.header[column] for column in columns]
        labels = [cells[0] for _, cells in table.rows()] if text == [0] and clock is None else None
        if labels and {split_unit(title)[0].lower() for title in titles} == {"x", "y", "z"}:
            raise afframe.AfframeError("this is a table of positions. Pass it as positions (--positions).")
        if numbered := not any(table.header) and _counts_columns(values):
            titles = ["" if np.isnan(number) else f"{number:g}" for number in values[0]]
            values, labels = values[1:], labels and labels[1:]
        if self._runs_in_rows(values, titles if not numbered else [], labelled=bool(labels), timed=clock is not None):
            labels = labels or [""] * len(values)
            if HEADER_OF_SAMPLES.fullmatch(labels[0]) and _rises_evenly(values[0]):
                labels[0] = "time"
            has_row_numbers = any(titles) and not titles[0]
            return labels, np.ascontiguousarray(values[:, int(has_row_numbers) :])
        if skipped := [table.header[c] or f"column {c + 1}" for c in text if c != clock]:
            notes.append(f"Skipped, as they hold text: {listed(skipped)}.")
        return titles, values.T

    def _runs_in_rows(self, values: np.ndarray, titles: list[str], labelled: bool, timed: bool) -> bool:
        rows, columns = values.shape
        if self.channels_in is not None:
            return self.channels_in == "rows"
        if timed or any(time_unit(title) is not None for title in titles):
            return False
        if labelled and rows < columns:
            return True
        if any(titles) or (_rises_evenly(values[:, 0]) and rows > columns):
            # A header above a few long rows may name samples, not channels.
            return columns > MOST_CHANNELS_UNASKED and rows < columns and self.is_by_rows(rows, columns)
        return self.is_by_rows(rows, columns)


def _set_apart(titles: list[str], values: np.ndarray, notes: list[str]) -> tuple[np.ndarray | None, str, list[int]]:
    """The times, their unit, and the series that are channels."""
    clocks, channels, skipped = [], [], []
    for place, (title, series) in enumerate(zip(titles, values, strict=True)):
        unit = time_unit(title)
        if len(title) == 1 and not _rises_evenly(series):  # a channel may be called T, S or N
            channels.append(place)
        elif unit is not None or (place == 0 and not title and _rises_evenly(series)):
            clocks.append((series, unit or "", bool(title)))
        elif is_personal(title) or COUNTER.fullmatch(title):
            skipped.append(title)
        else:
            channels.append(place)
    if clocks and not clocks[0][2]:
        notes.append("The first series has no name and rises evenly, so it was not taken as a channel.")
    if skipped:
        notes.append(f"Skipped, as they are no signals: {listed(skipped)}.")
    times, unit, _ = max(clocks, key=lambda clock: (bool(clock[1]), clock[2]), default=(None, "", False))
    return times, unit, channels


def _rises_evenly(series: np.ndarray) -> bool:
    """Loosely, so that times with a gap are still seen as times, and refused."""
    if len(series) < 3 or not np.isfinite(series).all():
        return False
    steps = np.diff(series)
    return bool(steps.min() >= 0 and np.mean(steps > 0) > 0.3 and np.percentile(steps, 90) < 3.5 * steps.mean())


def _counts_columns(values: np.ndarray) -> bool:
    """Whether the first row only numbers the columns, as pandas and spreadsheets do."""
    numbers = values[0, int(np.isnan(values[0, 0])) :]
    counting = len(numbers) > 1 and numbers[0] in (0, 1) and (np.diff(numbers) == 1).all()
    rest = values[1:50, -len(numbers) :]
    unlike = (rest != np.round(rest)).any() or (len(numbers) > 2 and not (np.diff(rest) == 1).all(axis=1).any())
    return bool(counting and len(values) > 1 and unlike)


def _clock_column(table: Table) -> int | None:
    """The column of times such as 10:02:58.001, with or without a date."""
    _, cells = next(table.rows(), (0, []))
    return next((column for column in table.text if cells and re.search(r"\d:\d\d\b", cells[column])), None)


def _clock_times_s(table: Table, column: int) -> np.ndarray:
    times_s = []
    for line, cells in table.rows():
        found = re.search(r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)", cells[column])
        if found is None:
            raise afframe.AfframeError(f"line {line}, column {column + 1}: this is not a time like the others.")
        times_s.append(3600 * int(found[1] or 0) + 60 * int(found[2]) + float(found[3].replace(",", ".")))
    return np.unwrap(times_s, period=3600)


def _stated_rate(titles: list[str]) -> float | None:
    for line in titles:
        if (found := STATED_RATE.search(line)) and not re.fullmatch(r"[1-9]\d?[.,]\d{3}", found[2]):
            return float(found[2].replace(",", ".")) * (1000 if (found[1] or found[3] or "").lower() == "khz" else 1)
    return None
