"""The files of one CARTO 3 point."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import afframe
from afframe.formats import Lines

from ._header import Header

RATE_HZ = 1000
SAMPLES = 2500


@dataclass(frozen=True)
class EcgExport:
    """`mapping` names the point's own "unipolar" and "bipolar" channel, where the file does."""

    labels: list[str]
    signals: np.ndarray
    mapping: dict[str, str]


def read_ecg_export(path: Path) -> EcgExport:
    with Lines(path) as lines:
        next(lines, "")
        gain_mv = Header([next(lines, "")], "=").quantity("Raw ECG to MV (gain)")[0]
        line = next(lines, "")
        mapping = {}
        if "=" in line:
            named = re.findall(r"(Unipolar|Bipolar) Mapping Channel=(.*?)\s*(?=\w+ (?:Mapping )?Channel=|$)", line)
            mapping = {kind.lower(): channel for kind, channel in named}
            line = next(lines, "")
        *titles, rest = re.split(r"\(\d+\)", line)
        if not titles or rest.strip():
            raise afframe.AfframeError(f"line {lines.number} does not name the channels: the file is truncated.")
        return EcgExport([title.strip() for title in titles], lines.numbers(len(titles)).T * gain_mv, mapping)
