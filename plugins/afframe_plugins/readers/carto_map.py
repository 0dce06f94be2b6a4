"""The points of a CARTO 3 map."""

import re
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import afframe
from afframe.formats import Lines, check_size, decode, read_xml

from ._carto import RATE_HZ, SAMPLES, read_ecg_export
from ._labelled import companion, listed
from ._map import Electrogram, map_recording

INVALID = -10000
NUMBER, POSITION = 2, slice(4, 7)
MEASURED = {"system_unipolar_mv": 10, "system_bipolar_mv": 11, "system_lat_ms": 12}
FIELDS = 13


class CartoMap(afframe.Reader):
    """A map's _car.txt or _Points_Export.xml, with the points' files beside it. One channel a point."""

    name = "carto-map"

    electrogram: Electrogram = "bipolar"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        text = decode(head[:4096]).lstrip()
        return 2 * bool(re.match(r"VERSION_\d+_\d+\s", text) or (text.startswith("<") and "<Points " in text))

    def read(self, path: Path) -> afframe.Recording:
        if path.name.lower().endswith("_points_export.xml"):
            name = path.name[: -len("_points_export.xml")] + "_car.txt"
            if (car := companion(path.parent, name)) is None:
                raise afframe.AfframeError(f"its companion file {name} is missing. Put it in the same folder.")
            path = car
        map_name, points = _points(path)
        check_size(len(points), SAMPLES)
        files = {file.name.lower(): file for file in path.parent.iterdir()}
        stems = dict.fromkeys([re.sub(r"(?i)_car\.txt$", "", path.name), map_name])
        signals, skipped = {}, defaultdict(list)
        for point in points:
            try:
                signals[point] = self._signal(files, [f"{stem}_{point}".lower() for stem in stems])
            except afframe.AfframeError as error:
                skipped[str(error)].append(point)
        samples = Counter(map(len, signals.values())).most_common(1)[0][0] if signals else 0
        for point in [point for point, signal in signals.items() if len(signal) != samples]:
            skipped["the ECG export is not as long as the others'."].append(point)
            del signals[point]
        notes = [f"Skipped {listed(names)}: {reason}" for reason, names in skipped.items()]
        exported = (re.fullmatch(rf"{re.escape(map_name.lower())}_(p\d+)_ecg_export\.txt", name) for name in files)
        if unlisted := sorted({found[1].upper() for found in exported if found} - set(points)):
            notes.append(f"Skipped {listed(unlisted)}: they are not in {path.name}, which may be truncated.")
        if not signals:
            raise afframe.AfframeError(f"no point of the map has a signal. {' '.join(notes[:3])}")
        rows = np.array([points[point] for point in signals])
        rows[rows == INVALID] = np.nan
        info = {name: rows[:, field] for name, field in MEASURED.items()}
        stacked = np.array(list(signals.values()))
        return map_recording(stacked, RATE_HZ, self.electrogram, list(signals), rows[:, POSITION], info, notes)

    def _signal(self, files: dict[str, Path], stems: list[str]) -> np.ndarray:
        def find(ending: str) -> Path | None:
            return next((files[stem + ending] for stem in stems if stem + ending in files), None)

        described = find("_point_export.xml")
        element = read_xml(described).find("ECG") if described else None
        stated = {} if element is None else element.attrib
        file = files.get(stated.get("FileName", "").lower()) or find("_ecg_export.txt")
        if file is None:
            raise afframe.AfframeError("the companion file _ECG_Export.txt is missing from the folder.")
        export = read_ecg_export(file)
        channel = export.mapping.get(self.electrogram) or stated.get(f"{self.electrogram.title()}MappingChannel")
        if channel not in export.labels or not export.signals.size:
            raise afframe.AfframeError(f"the export does not name or hold the {self.electrogram} mapping channel.")
        return export.signals[export.labels.index(channel)].copy()


def _points(path: Path) -> tuple[str, dict[str, list[float]]]:
    """The map's name, and each point's leading fields."""
    points, widest, fields = {}, 0, []
    with Lines(path) as lines:
        map_name = "".join(next(lines, "").strip().split(maxsplit=1)[1:])
        for fields in (line.split() for line in lines):
            if fields[:1] == ["P"]:
                widest = max(widest, len(fields))
                try:
                    row = [0.0, *(float(fields[field]) for field in range(1, FIELDS))]
                except (ValueError, IndexError):
                    raise afframe.AfframeError(f"line {lines.number} is truncated or damaged.") from None
                points[f"P{fields[NUMBER]}"] = row
    if fields[:1] == ["P"] and len(fields) < widest and not path.read_bytes().rstrip(b"\0").endswith((b"\n", b"\r")):
        raise afframe.AfframeError("the last line is truncated. Export the map again.")
    if not points:
        raise afframe.AfframeError("the map has no points. Open its .mesh with afframe.read_mesh for the anatomy.")
    return map_name, points
