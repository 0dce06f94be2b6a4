"""GE CardioLab (Prucka) text exports."""

import itertools
import re
from pathlib import Path

import afframe
from afframe.formats import Lines, check_size, decode

from ._header import Header
from ._labelled import LabelledReader, check_count, companion

SIGNATURE = "points for each channel"


class CardioLab(LabelledReader):
    """Either of NAME.inf and NAME.txt. The values are in mV, or mmHg for pressures."""

    name = "cardiolab"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        if path.suffix.lower() == ".txt" and (inf := companion(path.parent, f"{path.stem}.inf")):
            with inf.open("rb") as file:
                head = file.read(4096)
        return 2 * (SIGNATURE in decode(head[:4096]).lower())

    def read(self, path: Path) -> afframe.Recording:
        inf = companion(path.parent, f"{path.stem}.inf") if path.suffix.lower() == ".txt" else path
        txt = companion(path.parent, f"{path.stem}.txt")
        if txt is None or inf is None:
            missing = path.with_suffix(".inf" if txt else ".txt").name
            raise afframe.AfframeError(f"its companion file {missing} is missing. Put it in the same folder.")
        header, labels = _described(inf)
        count, samples = header.count("Number of Channel"), header.count("Points for Each Channel")
        check_size(count, samples)
        check_count("channels", count, len(labels))
        with Lines(txt) as lines:
            values = lines.numbers(count)
        check_count(f"samples in {txt.name}", samples, len(values))
        kinds = ["other" if re.fullmatch(r"P\d", label) else None for label in labels]  # the pressure inputs
        fs = header.quantity("Data Sampling Rate")[0]
        return self.recording(values.T, fs, labels, default_kind="bipolar", stated_kinds=kinds)


def _described(inf: Path) -> tuple[Header, list[str]]:
    with Lines(inf) as lines:
        header = Header(itertools.takewhile(lambda line: not re.match(r"(?i)\s*channel number", line), lines), "=")
        return header, [re.sub(r"^\s*\d+", "", line).strip() for line in lines]
