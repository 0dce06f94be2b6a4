"""The European Data Format."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

import afframe
from afframe.formats import check_size, millivolts_per

from ._labelled import LabelledReader, check_count, listed

EDF, BDF = b"0       ", b"\xffBIOSEMI"
BLOCK_BYTES = 256


class Edf(LabelledReader):
    """EDF, EDF+ and BDF. Of channels at several rates, those at one rate are read."""

    name = "edf"

    fs: float | None = Field(None, gt=0, le=1e6, description="Which rate to read; default: that of most voltages.")

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * (head.startswith((EDF, BDF)) and b"\n" not in head[:BLOCK_BYTES])

    def read(self, path: Path) -> afframe.Recording:
        import edfio

        read = edfio.read_bdf if _check_header(path) == BDF else edfio.read_edf
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self._recording(read(path, header_encoding="latin-1"))
        except (ValueError, IndexError, ArithmeticError) as error:
            # The library's message could quote the patient's fields.
            raise afframe.AfframeError("the header or the annotations are damaged. Export the file again.") from error

    def _recording(self, file: Any) -> afframe.Recording:
        if file.reserved.endswith("+D") and not file.is_continuous:
            raise afframe.AfframeError("the recording has gaps (EDF+D). Export one unbroken segment.")
        voltages = [signal for signal in file.signals if _scale(signal)] or file.signals
        rates = Counter(sorted((signal.sampling_frequency for signal in voltages), reverse=True))
        if not rates:
            raise afframe.AfframeError("the file holds annotations and no signal.")
        fs = self.fs or rates.most_common(1)[0][0]
        kept = [signal for signal in file.signals if abs(signal.sampling_frequency - fs) <= 1e-3 * fs]
        if not kept:
            raise afframe.AfframeError(f"no channel is at {fs:g} Hz; the file has {listed(rates)} Hz. Leave fs out.")
        skipped = [f"{s.label} ({s.sampling_frequency:g} Hz)" for s in file.signals if not any(s is k for k in kept)]
        notes = [f"Skipped, as their rate is not {fs:g} Hz (`fs` chooses): {listed(skipped)}."] if skipped else []
        if unitless := [signal.label for signal in kept if not signal.physical_dimension.strip()]:
            notes.append(f"Taken as mV, since no unit is stated: {listed(unitless)}.")
        samples = kept[0].samples_per_data_record * file.num_data_records
        signals: np.ndarray = np.empty((len(kept), samples), check_size(len(kept), samples))
        for row, signal in zip(signals, kept, strict=True):
            if signal.digital_min == signal.digital_max or signal.physical_min == signal.physical_max:
                notes.append(f"{signal.label} is not calibrated: its range is empty, so its values are counts.")
            row[:] = signal.data * (_scale(signal) or 1)
        labels = [signal.label.strip() for signal in kept]
        kinds = [None if _scale(signal) else "other" for signal in kept]
        rate_hz = kept[0].sampling_frequency
        return self.recording(signals, rate_hz, labels, default_kind="unipolar", stated_kinds=kinds, notes=notes)


def _scale(signal: Any) -> float | None:
    return millivolts_per(signal.physical_dimension.replace("Â", "").strip() or "mV")


def _check_header(path: Path) -> bytes:
    """The library would read a truncated file as a shorter one. Returns the version field."""
    with path.open("rb") as file:
        header = file.read(BLOCK_BYTES)
        try:
            records, count = int(header[236:244]), int(header[252:256])
            check_size(count, 1)
            fields = file.read(BLOCK_BYTES * count)[216 * count :]
            per_record = [int(fields[8 * signal : 8 * signal + 8]) for signal in range(count)]
        except ValueError:
            raise afframe.AfframeError("the header is truncated or damaged. Export the file again.") from None
    check_size(count, min(per_record))
    record_bytes = sum(per_record) * (3 if header.startswith(BDF) else 2)
    found = max(path.stat().st_size - BLOCK_BYTES * (count + 1), 0) // record_bytes
    stated = found if records == -1 else records  # -1: the recorder did not close the file
    check_size(count, stated * sum(per_record) // count)
    check_count("data records", stated, found)
    return header[:8]
