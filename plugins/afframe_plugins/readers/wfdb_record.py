"""PhysioNet's WFDB format: a text header and the signal files that it names."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

import afframe
from afframe.formats import check_size, infer_kinds, millivolts_per
from afframe_plugins.readers._wfdb_header import RECORD_LINE, SIGNAL_LINE, checked_header, header_lines


class Wfdb(afframe.Reader):
    """WFDB records (.hea with .dat), as on PhysioNet. Labels tell ECG leads from bipoles.

    The header's comments, which hold details of the patient, are never read.
    """

    name = "wfdb"

    verify: bool = Field(True, description="Refuse a signal whose samples do not add up to the header's checksum.")

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        record, signal = [*header_lines(head), "", ""][:2]
        if path.suffix == ".hea":
            return 2 if RECORD_LINE.fullmatch(record) else 1
        if RECORD_LINE.fullmatch(record) and SIGNAL_LINE.fullmatch(signal) and re.match(r"\S+\.[dm]at\s", signal):
            return 2
        return int(path.suffix == ".dat" and path.with_suffix(".hea").is_file())

    def read(self, path: Path) -> afframe.Recording:
        path = (path.with_suffix(".hea") if path.suffix == ".dat" else path).absolute()
        if path.suffix != ".hea":
            raise afframe.AfframeError("this is a WFDB header, whose name must end in .hea. Rename it.")
        segments, notes = checked_header(path)
        if self.verify:
            for segment in segments:
                _verify_checksums(segment)
        record = _read_record(path, physical=True)
        signals = _at_highest_rate(record.e_p_signal)
        labels = _unique([label or f"signal {number}" for number, label in enumerate(record.sig_name, start=1)])
        kinds = infer_kinds([label or "" for label in record.sig_name], default="bipolar")
        for row, unit in enumerate(record.units):
            scale = millivolts_per(unit or "mV")
            if scale is None:
                kinds[row] = "other"
                notes.append(f"Channel {labels[row]} is in {unit}, which is no voltage, and is not analysed.")
            else:
                signals[row] *= scale
        if any("uncalibrated" in comment.lower() for comment in record.comments or ()):
            notes.append("The header says that the signals are uncalibrated, so voltages are not true millivolts.")
        if len(set(record.samps_per_frame)) > 1:
            notes.append("The channels have different rates: the slower ones were interpolated to the highest.")
        return afframe.Recording(signals, record.fs * max(record.samps_per_frame), kinds, labels, notes=notes)


def _read_record(path: Path, *, physical: bool) -> Any:
    import wfdb

    try:
        return wfdb.rdrecord(
            str(path.with_suffix("")), physical=physical, smooth_frames=False, ignore_skew=not physical
        )
    except MemoryError:
        raise
    except Exception as error:  # the library raises whatever its arithmetic meets
        raise afframe.AfframeError(
            f"the signal files do not match the header ({error}). Get both again from their source."
        ) from error


def _verify_checksums(path: Path) -> None:
    record = _read_record(path, physical=False)
    for number, (samples, stated) in enumerate(zip(record.e_d_signal, record.checksum, strict=True)):
        # Writers that compute no checksum leave 0.
        if stated and (int(samples.sum()) - stated) % 65536:
            raise afframe.AfframeError(
                f"signal {number + 1} in {record.file_name[number]} does not match the checksum in {path.name}: the "
                "file is damaged or belongs to another header. Get both again, or pass verify=False to read it anyway."
            )


def _at_highest_rate(signals: list[np.ndarray]) -> np.ndarray:
    length = max(map(len, signals))
    even: np.ndarray = np.empty((len(signals), length), check_size(len(signals), length))
    for row, signal in enumerate(signals):
        slower = len(signal) < length
        even[row] = (
            np.interp(np.arange(length) * len(signal) / length, range(len(signal)), signal) if slower else signal
        )
    return even


def _unique(labels: list[str]) -> list[str]:
    """WFDB lets signals share a description; those get their place in the header too."""
    return [f"{label} ({row + 1})" if labels.count(label) > 1 else label for row, label in enumerate(labels)]
