"""The points of an EnSite Precision map."""

import math
import re
from pathlib import Path

import numpy as np

import afframe
from afframe.formats import Lines, check_size, decode, infer_kinds

from ._header import Header
from ._labelled import check_count
from ._map import map_recording


class EnsiteMap(afframe.Reader):
    """One DxL_N.csv: the roving electrogram of each point, at the catheter's position."""

    name = "ensite-map"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        text = decode(head[:2048])
        return 2 * bool("St. Jude Medical" in text and re.search(r"(?i)Element\s*:\s*DxL", text))

    def read(self, path: Path) -> afframe.Recording:
        remarks: list[str] = []
        with Lines(path) as lines:
            # The title occurs twice: among each point's facts, and above the samples.
            rate_is_known = False
            for line in lines:
                if rate_is_known and line.startswith("rov trace:"):
                    break
                rate_is_known |= line.startswith("Sample rate")
                remarks.append(line)
            else:
                raise afframe.AfframeError("there are no waveforms: it is truncated, or was exported without them.")
            header = Header(remarks)
            numbers = [cell.strip() for cell in header.text("pt number").strip(",").split(",")]
            count, fs = len(numbers), header.quantity("Sample rate")[0]
            samples = math.ceil(fs * header.quantity("Exported seconds")[0] - 1e-6)
            check_size(count, samples)
            values = lines.numbers(count + 1, ",", columns=range(1, count + 1), until=lambda row: row[0].isalpha())
        check_count("samples", samples, len(values))
        positions = np.column_stack([_row(header, f"roving {axis}", count) for axis in "xyz"])
        info = {
            "system_lat_ms": 1000 * (_row(header, "rov LAT", count) - _row(header, "ref LAT", count)),
            "system_peak_to_peak_mv": _row(header, "peak2peak", count),
            "system_utilised": _row(header, "utilized", count),
        }
        kinds = infer_kinds(line.rstrip(", ").split(",")[1:] or [""])
        kind = "bipolar" if 2 * kinds.count("bipolar") >= len(kinds) else "unipolar"
        notes = ["Skipped the reference and spare traces."]
        if part := re.search(r"file (\d+) of (\d+)", "\n".join(remarks)):
            notes += [f"This is file {part[1]} of the map's {part[2]}."] * (part[2] != "1")
        return map_recording(values.T, fs, kind, [f"P{number}" for number in numbers], positions, info, notes)


def _row(header: Header, key: str, count: int) -> np.ndarray:
    """One number a point; NaN where the export has none."""
    if key not in header:
        return np.full(count, np.nan)
    cells = header.text(key).removeprefix(",").split(",")
    check_count(f"points for {key!r}", count, len(cells))
    return np.array([cell if re.fullmatch(r"\s*-?\d+\.?\d*(e[-+]?\d+)?\s*", cell) else "nan" for cell in cells], float)
