"""EnSite Velocity and Precision waveform exports."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import afframe
from afframe.formats import Lines, check_size, decode, rate_from_times

from ._header import Header
from ._labelled import LabelledReader, check_count, companion, listed

STATUS = re.compile(r"_[dp]s(?![A-Za-z])")
VIRTUAL = re.compile(r"V-En|V\d-\d+")
START = "Export Start Time (secs usecs)"


@dataclass(frozen=True)
class Export:
    """`remarks` are the lines around the table, with commas for delimiters."""

    remarks: list[str]
    titles: list[str]
    times_s: np.ndarray
    traces: np.ndarray


class Ensite(LabelledReader):
    """Displayed, raw, ECG or virtual waveforms. Electrodes get positions from a Locations.csv of the same segment."""

    name = "ensite"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        text = decode(head[:2048])
        return 2 * bool(
            re.match(r'\s*(sep=.\s*)?"?St\. Jude Medical["., ;\t](?!Virtual |Waveform )', text)
            and not re.search(r"(?i)Element\s*:\s*DxL", text)
        )

    def read(self, path: Path) -> afframe.Recording:
        export = _read_export(path)
        if "reliability" in export.titles or "c0x" in export.titles:
            raise afframe.AfframeError("this export holds positions. Open the waveforms beside it, which use them.")
        electrodes = {row[0]: f"{row[1]} {row[2]}" for row in _block(export.remarks, "used channels", 3)}
        element = "".join(export.remarks[:1]) + Header(export.remarks).text("Export Data Element")
        virtual = ["virtual" in element.lower() or bool(VIRTUAL.fullmatch(title)) for title in export.titles]
        raw = [found[1] if (found := re.fullmatch(r"c(\d+)", title)) else None for title in export.titles]
        unused = [
            not trace.any() if is_virtual else bool(electrodes and number and number not in electrodes)
            for trace, is_virtual, number in zip(export.traces, virtual, raw, strict=True)
        ]
        kept = [place for place, skipped in enumerate(unused) if not skipped]
        names = [electrodes.get(number or "", name) for number, name in zip(raw, _names(export.titles), strict=True)]
        fs, notes = _rate(export.times_s)
        if any(unused):
            notes.append(f"Skipped unused channels: {listed(np.array(export.titles)[unused])}.")
        positions = _virtual_positions(export, notes) if any(virtual) else _electrode_positions(path, export, notes)
        return self.recording(
            export.traces[kept] if any(unused) else export.traces,
            fs,
            [names[place] for place in kept],
            default_kind="unipolar",
            stated_kinds=["virtual" if virtual[place] else "unipolar" if raw[place] else None for place in kept],
            positions=None if positions is None else positions[kept],
            notes=notes,
        )


def _read_export(path: Path) -> Export:
    remarks = []
    with Lines(path) as lines:
        for line in lines:
            if table := re.match(r'\s*"?t_dws"?([,;\t])\s*"?t_', line):
                break
            remarks.append(line.replace('"', ""))
        else:
            raise afframe.AfframeError(
                "there is no table of waveforms (t_dws, ...): it is truncated, or another export."
            )
        delimiter = table[1]
        titles = [title.strip(' "') for title in line.rstrip(f'{delimiter} "').split(delimiter)]
        header = Header(remarks)
        stated = header.count("Number of samples (rows)") if "Number of samples (rows)" in header else None
        traces = [
            place for place, title in enumerate(titles) if not title.startswith("t_") and not STATUS.search(title)
        ]
        check_size(len(traces), 1 if stated is None else stated)
        if "Number of waves (columns)" in header and header.count("Number of waves (columns)") != len(traces):
            check_count("columns", header.count("Number of waves (columns)"), len(titles))
        if "t_ref" not in titles:
            raise afframe.AfframeError("the table has no column t_ref, which gives the rate.")
        footer: list[str] = []

        def is_footer(row: str) -> bool:
            footer.extend([row] if row.lstrip(' "')[:1].isalpha() else [])
            return bool(footer)

        values = lines.numbers(len(titles), delimiter, columns=[titles.index("t_ref"), *traces], until=is_footer)
        footer = [line.replace('"', "") for line in (*footer, *lines)]
    if "Number of Timepoints" in Header(footer):
        stated = Header(footer).count("Number of Timepoints")
    if stated is None and not any(line.strip().startswith("EOF") for line in footer):
        raise afframe.AfframeError("the last line is not EOF: the file is truncated. Export it again.")
    check_count("samples", len(values) if stated is None else stated, len(values))
    check_size(len(traces), len(values))
    if delimiter != ",":
        remarks, footer = (
            [line.replace(",", ".").replace(delimiter, ",") for line in part] for part in (remarks, footer)
        )
    return Export(remarks + footer, [titles[place] for place in traces], values[:, 0], values[:, 1:].T)


def _rate(times_s: np.ndarray) -> tuple[float, list[str]]:
    """Early versions restart t_ref at 0 now and then."""
    steps = np.diff(times_s)
    restarts = (steps < 0) & (times_s[1:] == 0)
    notes = []
    if restarts.any() and not restarts.all():
        notes.append(f"The clock restarts after samples {listed(np.flatnonzero(restarts) + 1)}; the parts were joined.")
        times_s = np.r_[0, np.cumsum(np.where(restarts, steps[~restarts].mean(), steps))]
    return rate_from_times(times_s, "s") or 0, notes


def _names(titles: list[str]) -> list[str]:
    """Without the channel number and the filter, unless they tell two traces apart."""
    short = [re.sub(r"(?:_c\d+)?(?:\((?:FLT|RAW)\))?$", "", title, count=1) for title in titles]
    counts = Counter(short)
    return [name if counts[name] == 1 else title for name, title in zip(short, titles, strict=True)]


def _block(remarks: list[str], title: str, width: int) -> list[list[str]]:
    """The rows with numbers in them that follow the line which holds `title`."""
    start = next((place for place, line in enumerate(remarks) if title.lower() in line.lower()), len(remarks))
    rows: list[list[str]] = []
    for place, line in enumerate(remarks[start + 1 :]):
        cells = [cell.strip(' "\t') for cell in line.rstrip(", ").split(",")]
        if len(cells) >= width and any(re.fullmatch(r"-?\d+(\.\d*)?([eE][-+]?\d+)?", cell) for cell in cells[:2]):
            rows.append(cells)
        elif rows or place > 1:
            break
    return rows


def _virtual_positions(export: Export, notes: list[str]) -> np.ndarray | None:
    grid, placed = _block(export.remarks, "Virtual locations", 3), _block(export.remarks, "User placed virtual", 4)
    try:
        if len(grid) == len(export.titles):
            return np.array([row[-3:] for row in grid], dtype=float)
        by_label = {row[0]: row[1:4] for row in placed}
        if by_label.keys() & set(export.titles):
            return np.array([by_label.get(title, ["nan"] * 3) for title in export.titles], dtype=float)
    except ValueError:
        raise afframe.AfframeError("a position of a virtual electrode is not a number. Export it again.") from None
    if grid or placed:
        notes.append(f"Skipped {len(grid or placed)} positions: they do not match the {len(export.titles)} channels.")
    return None


def _electrode_positions(path: Path, export: Export, notes: list[str]) -> np.ndarray | None:
    """Each electrode's median over the segment. A bipole lies between its poles."""
    file = companion(path.parent, "Locations.csv")
    if file is None:
        return None
    try:
        locations = _read_export(file)
        if Header(locations.remarks).text(START) != Header(export.remarks).text(START):
            raise afframe.AfframeError("it is from another segment.")
    except afframe.AfframeError as error:
        notes.append(f"Skipped {file.name}: {error}")
        return None
    median = dict(zip(locations.titles, np.median(locations.traces, axis=1), strict=True))
    bipoles = {row[0]: row[1:3] for row in _block(export.remarks, "used bipol channels", 3)}
    positions = np.full((len(export.titles), 3), np.nan)
    for place, title in enumerate(export.titles):
        if found := re.search(r"(?:^|_)c(\d+)(?:\(\w*\))?$", title):
            poles = bipoles.get(found[1], [""]) if re.search(r"\(\w+-\w+\)", title) else [found[1]]
            points = np.array([[median.get(f"c{pole}{axis}", np.nan) for axis in "xyz"] for pole in poles])
            if points.any(axis=1).all():  # an electrode that was not tracked stays at the origin
                positions[place] = points.mean(axis=0)
    notes.append(f"The positions are each electrode's median in {file.name}.")
    return positions
