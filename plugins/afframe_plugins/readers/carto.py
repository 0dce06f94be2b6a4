"""One point of a CARTO 3 export, with all its channels."""

import re
import warnings
from pathlib import Path

import numpy as np

import afframe
from afframe.formats import Lines, decode, read_xml

from ._carto import RATE_HZ, SAMPLES, read_ecg_export
from ._labelled import LabelledReader, companion

LIMB_ELECTRODES = ("LA", "RA", "LL", "RL")


class Carto(LabelledReader):
    """A point's _ECG_Export.txt or _Point_Export.xml. The mapping catheter gets positions if their file is there."""

    name = "carto"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        text = decode(head[:4096]).lstrip()
        return 2 * (
            text.startswith("ECG_Export_") or (text.startswith("<") and "<Point ID=" in text and "<WOI" in text)
        )

    def read(self, path: Path) -> afframe.Recording:
        with Lines(path) as lines:
            if next(lines, "").lstrip().startswith("<"):
                path = _ecg_file(path)
        export = read_ecg_export(path)
        notes = []
        if export.signals.size and export.signals.shape[1] != SAMPLES:
            notes.append(f"There are {export.signals.shape[1]} samples, and CARTO writes {SAMPLES}: is it truncated?")
            warnings.warn(f"{path}: {notes[0]}", afframe.AfframeWarning, stacklevel=2)
        try:
            positions = _positions(path, export.labels)
        except afframe.AfframeError as error:
            positions = None
            notes.append(f"Skipped the file of electrode positions: {error}")
        return self.recording(
            export.signals,
            RATE_HZ,
            export.labels,
            default_kind="unipolar",
            stated_kinds=[_kind(label) for label in export.labels],
            positions=positions,
            notes=notes,
        )


def _kind(label: str) -> str | None:
    if label in LIMB_ELECTRODES:
        return "other"
    return "unipolar" if re.fullmatch(r"(M|CS|R|20[AB]_)\d+", label) else None


def _ecg_file(point: Path) -> Path:
    element = read_xml(point).find("ECG")
    name = "" if element is None else element.get("FileName", "")
    found = companion(point.parent, name)
    if found is None:
        raise afframe.AfframeError(f"its companion file {name or '_ECG_Export.txt'} is missing. Put it beside it.")
    return found


def _positions(ecg_file: Path, labels: list[str]) -> np.ndarray | None:
    """M1, M2, ... at the annotation, or else their median over the recording. A bipole lies between its poles."""
    stem = re.sub(
        r"_ECG_Export.*", "_NAVISTAR_CONNECTOR_Eleclectrode_Positions", ecg_file.name
    )  # the vendor's spelling
    file = companion(ecg_file.parent, f"{stem}_OnAnnotation.txt") or companion(ecg_file.parent, f"{stem}.txt")
    if file is None:
        return None
    with Lines(file) as lines:
        next(lines, ""), next(lines, "")
        rows = lines.numbers(5).reshape(-1, 5)
    poles = {f"M{pole:g}": np.median(rows[rows[:, 0] == pole, 2:], axis=0) for pole in np.unique(rows[:, 0])}
    unknown = np.full(3, np.nan)
    return np.array([np.mean([poles.get(pole, unknown) for pole in label.split("-")], axis=0) for label in labels])
