"""Bard (Boston Scientific) LabSystem Pro text exports."""

from pathlib import Path

import numpy as np

import afframe
from afframe.formats import Lines, check_size, decode, millivolts_per

from ._header import Header
from ._labelled import LabelledReader, check_count

FULL_SCALE_COUNTS = 32768


class Bard(LabelledReader):
    """A LabSystem Pro text export. A count is the channel's range over 32768."""

    name = "bard"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        text = decode(head[:4096]).lower()
        return 2 * ("[header]" in text and "channels exported" in text)

    def read(self, path: Path) -> afframe.Recording:
        with Lines(path) as lines:
            general, *channels = _headers(lines)
            count, samples = general.count("Channels exported"), general.count("Samples per channel")
            check_size(count, samples)
            check_count("channels", count, len(channels))
            counts = lines.numbers(count, ",")
        check_count("samples", samples, len(counts))
        fs = (general if "Sample Rate" in general else channels[0]).quantity("Sample Rate")[0]
        for number, channel in enumerate(channels, start=1):
            if "Sample rate" in channel and channel.quantity("Sample rate")[0] != fs:
                raise afframe.AfframeError(f"channel {number} is not sampled at the export's {fs:g} Hz. Leave it out.")
        ranges = [channel.quantity("Range") for channel in channels]
        scales = [millivolts_per(unit or "mV") for _, unit in ranges]
        counts *= np.array([size * (scale or 1) for (size, _), scale in zip(ranges, scales, strict=True)])
        counts /= FULL_SCALE_COUNTS
        labels = [channel.text("Label") for channel in channels]
        kinds = [None if scale else "other" for scale in scales]
        return self.recording(counts.T, fs, labels, default_kind="bipolar", stated_kinds=kinds)


def _headers(lines: Lines) -> list[Header]:
    """The export's, then each channel's."""
    blocks: list[list[str]] = [[]]
    for line in lines:
        if line.strip().lower().startswith("[data]"):
            return [Header(block) for block in blocks]
        if line.strip().lower().startswith("channel #"):
            blocks.append([])
        blocks[-1].append(line)
    raise afframe.AfframeError("there is no [Data] section: the file is truncated. Export it again.")
