"""Text exports of the EnSite Array (non-contact) system, revisions 3 and 4."""

import itertools
import re
from pathlib import Path

import numpy as np
from pydantic import Field

import afframe
from afframe.formats import Lines, check_size, decode

from ._header import Header
from ._labelled import LabelledReader, check_count

RATE_HZ = 1200
WAVE = re.compile(r"\s*Wave\s+\d+\s*=\s*(.*)")
COORDINATES = re.compile(r"=\s*\(\s*(-?\d+\.?\d*)\s+(-?\d+\.?\d*)\s+(-?\d+\.?\d*)\s*\)")


class EnsiteArray(LabelledReader):
    """Virtual electrograms, with their positions and the other displayed waves in revision 4."""

    name = "ensite-array"

    fs: float = Field(RATE_HZ, gt=0, le=1e6, description="The sampling rate in Hz, which the file does not state.")

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * bool(re.match(r"\s*St\. Jude Medical (Virtual|Waveform)\s+data export", decode(head[:1024])))

    def read(self, path: Path) -> afframe.Recording:
        with Lines(path) as lines:
            remarks = list(itertools.takewhile(lambda line: line.strip() != "Begin data", lines))
            header = Header(remarks)
            waves = [found[1].strip() for line in remarks if (found := WAVE.match(line))]
            titled = "Number of waves (columns)" in header
            count = header.count("Number of waves (columns)" if titled else "Number of signals (columns)")
            samples = header.count("Number of samples (rows)")
            check_size(count, samples)
            if titled:
                check_count("waves", count, len(waves))
                next(lines, "")
            values = lines.numbers(count, until=lambda line: line.strip() == "EOF")
        check_count("samples", samples, len(values))
        if "fs" not in self.model_fields_set and _samples_at_usual_rate(header) not in (None, samples, samples + 1):
            raise afframe.AfframeError(f"the start and end times do not fit {RATE_HZ} Hz. Pass the rate as fs (--fs).")
        waves = waves if titled else ["Virtual"] * count
        virtual = [wave.startswith("Virtual") for wave in waves]
        numbers = np.cumsum(virtual)
        labels = [f"Virtual {n}" if is_virtual else w for w, is_virtual, n in zip(waves, virtual, numbers, strict=True)]
        points = [found.groups() if (found := COORDINATES.search(wave)) else ("nan",) * 3 for wave in waves]
        positions = np.array(points, dtype=float)
        known = None if np.isnan(positions).all() else positions
        return self.recording(values.T, self.fs, labels, default_kind="unipolar", positions=known)


def _samples_at_usual_rate(header: Header) -> int | None:
    """Times are hours:minutes:seconds:sample."""
    ends = []
    for end in ("Beginning", "Ending"):
        found = re.fullmatch(r"(\d\d?):(\d\d):(\d\d):(\d{1,4})", header.text(f"{end} sample number (time)"))
        if found is None:
            return None
        hours, minutes, seconds, sample = map(int, found.groups())
        ends.append((3600 * hours + 60 * minutes + seconds) * RATE_HZ + sample)
    return (ends[1] - ends[0]) % (86400 * RATE_HZ) + 1
