"""Chooses a reader by a file's content."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from afframe.model import AfframeError, Recording, unknown_name
from afframe.plugin import Plugins, Registry, expect, located, running
from afframe.storage.recordings import is_recording_file, load_recording

HEAD_BYTES = 65536


def read(
    path: str | Path,
    fs: float | None = None,
    kinds: str | Sequence[str] | Mapping[str, str] | None = None,
    *,
    plugins: Plugins = (),
    **options: Any,
) -> Recording:
    """Open a recording in any format that a reader recognises.

    `fs` is the rate in Hz, for files that hold none. `kinds` overrides the inferred kinds: one for all channels but
    the ECG, one for each, or a mapping from channel to kind. `options` go to the reader.
    """
    path = Path(path)
    with located(str(path)):
        head = file_head(path)
        if is_recording_file(path):
            recording = load_recording(path)
        else:
            registry = Registry(plugins)
            reader_class = best_reader(registry, "reader", path, head)
            if fs is not None and "fs" in reader_class.model_fields:
                options["fs"] = fs
            reader = registry.create("reader", reader_class, options)
            with running("reader", reader):
                recording = reader.read(path)
                expect(recording, Recording)
        if fs is not None and abs(recording.fs - fs) > 1e-3 * recording.fs:
            raise AfframeError(f"the file states {recording.fs:g} Hz, but fs={fs:g} was given. Leave fs out.")
        return recording if kinds is None else recording.replace(kinds=_overridden(recording, kinds))


@contextmanager
def within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise AfframeError("there is not enough memory to open this file. Export a smaller part of it.") from error


def file_head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError as error:
        raise AfframeError(f"cannot open the file: {error.strerror}.") from error
    if not head:
        raise AfframeError("the file is empty.")
    return head


def best_reader(registry: Registry, kind: str, path: Path, head: bytes) -> Any:
    readers = registry.all(kind)
    sureness = {name: int(reader.recognises(path, head)) for name, reader in readers.items()}
    if not any(sureness.values()):
        raise AfframeError(f"no {kind} recognises this file. The formats are: {', '.join(readers)}.")
    return readers[max(sureness, key=sureness.__getitem__)]


def _overridden(recording: Recording, kinds: str | Sequence[str] | Mapping[str, str]) -> Sequence[str]:
    if isinstance(kinds, str):
        only_ecg = set(recording.kinds) == {"ecg"}
        return [kind if kind == "ecg" and not only_ecg else kinds for kind in recording.kinds]
    if not isinstance(kinds, Mapping):
        return kinds
    for channel in set(kinds) - set(recording.channels):
        raise AfframeError(f"kinds: {unknown_name('channel', channel, recording.channels)}")
    return [kinds.get(channel, kind) for channel, kind in zip(recording.channels, recording.kinds, strict=True)]
