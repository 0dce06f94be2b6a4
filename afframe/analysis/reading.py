"""Opens a recording with the reader that recognises its content."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from afframe.analysis.electrodes import Positions, with_layout, with_positions
from afframe.formats import check_size
from afframe.formats.text import from_home
from afframe.model import AfframeError, AfframeWarning, Layout, Recording, unknown_name
from afframe.plugin import Plugins, Registry, expect, located, running
from afframe.storage.recordings import is_recording_file, load_recording

HEAD_BYTES = 65536
COMMON_OPTIONS = ("fs", "kinds", "channels", "positions", "layout", "start_s", "duration_s")
SMALLEST_MV, LARGEST_MV = 0.02, 100
OTHER_FILES = {
    **{b"\x80" + bytes([protocol]): "a pickle, which afframe never loads. Use numpy.savez" for protocol in range(2, 6)},
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it",
    b"%PDF": "a PDF document. Export the data itself",
}


def read(
    path: str | Path,
    fs: float | None = None,
    kinds: str | Sequence[str] | Mapping[str, str] | None = None,
    *,
    channels: Sequence[str] | None = None,
    positions: Positions | None = None,
    layout: str | Layout | None = None,
    start_s: float = 0,
    duration_s: float | None = None,
    plugins: Plugins = (),
    **options: Any,
) -> Recording:
    """Open a recording in any format that a reader recognises.

    Args:
        fs: the rate in Hz, for files that hold none.
        kinds: in place of the inferred kinds: one for all the mapping channels, one for each channel, or a mapping
            from channel to kind.
        channels: the names of those to keep; default: all.
        positions: in mm: a table's path, a mapping from channel to x, y, z, or an array (channels, 3).
        layout: "grid:ROWSxCOLUMNS:PITCH_MM", "basket[:SPLINESxELECTRODES]", "vest[:ROWSxCOLUMNS]", or a Layout.
        start_s: where the segment starts. Its first sample is at 0 ms.
        duration_s: its length; default: to the end.
        options: the reader's parameters.
    """
    path = from_home(path)
    with located(str(path)), within_memory():
        if not (0 <= start_s < np.inf and (duration_s is None or 0 < duration_s < np.inf)):
            raise AfframeError(f"the start must be 0 s or more and the duration above 0; got {start_s}, {duration_s}.")
        if fs is not None and not (isinstance(fs, Real) and 0 < fs < np.inf):
            raise AfframeError(f"fs must be a sampling rate in Hz above 0; got {fs!r}.")
        recording = _opened(path, fs, Registry(plugins), options)
        if fs is not None and not abs(recording.fs - fs) <= 1e-3 * recording.fs:
            raise AfframeError(f"the file states {recording.fs:g} Hz, but fs={fs:g} was given. Leave fs out.")
        if start_s or duration_s is not None:
            recording = _segment(recording, start_s, duration_s)
        if kinds is not None or str(layout).startswith("vest"):
            recording = recording.replace(notes=[note for note in recording.notes if "`kinds` overrides" not in note])
        if kinds is not None:
            recording = recording.replace(kinds=_overridden(recording, kinds))
        if positions is not None:
            recording = with_positions(recording, positions)
        if layout is not None:
            recording = with_layout(recording, layout)
        if channels is not None:
            recording = recording.select([channels] if isinstance(channels, str) else channels)
        _warn_of_odd_size(path, recording)
        return recording


def _warn_of_odd_size(path: Path, recording: Recording) -> None:
    """A wrong unit is a factor of a thousand."""
    swings_mv = np.ptp(recording.signals[:, : round(10 * recording.fs)], axis=1)[np.array(recording.kinds) != "other"]
    usual_mv = np.median(swings_mv[swings_mv > 0]) if (swings_mv > 0).any() else 1
    if not SMALLEST_MV < usual_mv < LARGEST_MV:
        unit = "uV" if usual_mv > 1 else "V"
        message = f"{path}: a typical channel swings by {usual_mv:.3g} mV. If it is in {unit}, state unit={unit}."
        warnings.warn(message, AfframeWarning, stacklevel=3)


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise AfframeError("there is not enough memory to open this file. Export a smaller part of it.") from error


def file_head(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise AfframeError("this is a folder, not a file. Name a file in it." if path.is_dir() else "this is no file.")
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise AfframeError(f"cannot open the file: {error.strerror}.") from error
    if not head:
        raise AfframeError("the file is empty.")
    return head


def best_reader(registry: Registry, kind: str, path: Path, head: bytes) -> Any:
    """Among readers that are equally sure, the user's own wins."""
    readers = registry.all(kind)
    willing = _willing(readers, path, head)
    if willing:
        return max(willing, key=lambda reader: (willing[reader], not reader.__module__.startswith("afframe_plugins")))
    if _willing(registry.all("mesh-reader" if kind == "reader" else "reader"), path, head):
        if kind == "reader":
            raise AfframeError("this is a mesh, not a recording. Open it with afframe.read_mesh, or pass it as --mesh.")
        raise AfframeError("this is a recording or a table, not a mesh.")
    for mark, verdict in OTHER_FILES.items():
        if head.startswith(mark):
            raise AfframeError(f"this is {verdict}.")
    raise AfframeError(f"no {kind} recognises this file. The formats are: {', '.join(readers)}.")


def _willing(readers: Mapping[str, Any], path: Path, head: bytes) -> dict[Any, int]:
    """One reader that trips over another's format must not keep the file from opening."""
    willing = {}
    for reader in readers.values():
        try:
            willing[reader] = int(reader.recognises(path, head))
        except Exception as error:
            message = f"The reader {reader.name!r} failed to look at {path}: {type(error).__name__}: {error}"
            warnings.warn(message, AfframeWarning, stacklevel=2)
    return {reader: sureness for reader, sureness in willing.items() if sureness > 0}


def _opened(path: Path, fs: float | None, registry: Registry, options: dict[str, Any]) -> Recording:
    head = file_head(path)
    if shape := _stored_shape(path):
        if options:
            raise AfframeError(f"afframe's own recordings take no options; got {', '.join(options)}.")
        check_size(*shape)
        return load_recording(path)
    reader_class = best_reader(registry, "reader", path, head)
    for option in sorted(set(options) - set(reader_class.model_fields)):
        if option == "unit":
            raise AfframeError(
                f"reader {reader_class.name!r}: the format fixes the unit, or states it. Leave unit out."
            )
        known = {*reader_class.model_fields, *COMMON_OPTIONS}
        raise AfframeError(f"reader {reader_class.name!r}: {unknown_name('option', option, known)}")
    rate = {"fs": fs} if fs is not None and "fs" in reader_class.model_fields else {}
    reader = registry.create("reader", reader_class, options | rate)
    with running("reader", reader), within_memory():
        recording = reader.read(path)
        expect(recording, Recording)
        check_size(*recording.signals.shape)
    return recording


def _stored_shape(path: Path) -> tuple[int, int] | None:
    """The channels and samples, if this is one of afframe's own recordings."""
    try:
        if not is_recording_file(path):
            return None
        with h5py.File(path, "r") as file:
            channels, samples = file["signals"].shape
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, AttributeError) as error:
        raise AfframeError(f"the file is truncated or damaged: {error}") from error
    return channels, samples


def _segment(recording: Recording, start_s: float, duration_s: float | None) -> Recording:
    total_s, samples = recording.duration_ms / 1000, recording.signals.shape[1]
    first = round(min(start_s, total_s) * recording.fs)
    last = samples if duration_s is None else first + round(min(duration_s, 2 * total_s) * recording.fs)
    if min(last, samples) - first < 2:
        raise AfframeError(f"the segment from {start_s:g} s holds no signal: the recording lasts {total_s:g} s.")
    end_s = min(last, samples) / recording.fs
    notes = [
        f"This is the segment from {first / recording.fs:g} to {end_s:g} s of the file; times count from its start."
    ]
    if last > samples:
        notes.append(f"The file ends at {total_s:g} s, so the segment is shorter than the {duration_s:g} s asked for.")
        warnings.warn(notes[-1], AfframeWarning, stacklevel=3)
    return recording.replace(signals=recording.signals[:, first:last].copy(), notes=[*recording.notes, *notes])


def _overridden(recording: Recording, kinds: str | Sequence[str] | Mapping[str, str]) -> Sequence[str]:
    if isinstance(kinds, str):
        # One kind is meant for the mapping channels, unless there seem to be none.
        kept = {"ecg", "other"} if set(recording.kinds) - {"ecg", "other"} else set()
        return [kind if kind in kept else kinds for kind in recording.kinds]
    if not isinstance(kinds, Mapping):
        if len(kinds) != len(recording.channels):
            raise AfframeError(
                f"kinds has {len(kinds)} entries for {len(recording.channels)} channels. Give one, one for each, "
                "or name the channels."
            )
        return kinds
    for channel in set(kinds) - set(recording.channels):
        raise AfframeError(f"kinds: {unknown_name('channel', channel, recording.channels)}")
    return [kinds.get(channel, kind) for channel, kind in zip(recording.channels, recording.kinds, strict=True)]
