"""An output folder, in which afframe replaces only what it wrote itself."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import pandas as pd
from filelock import FileLock, Timeout

from afframe.model import AfframeError
from afframe.storage.files import atomic, json_text, write_text
from afframe.storage.tables import csv_text

JOURNAL = ".afframe-files"


class OutputFolder:
    """Use it in a `with` block. One that ends well removes what earlier runs wrote and this one did not.

    A journal holds the hash of each file, noted before the file appears, so a killed run leaves none unaccounted for.
    A file that the user has edited since is theirs. A folder belongs to the `command` that first wrote to it.
    """

    def __init__(self, path: str | Path, command: str = "") -> None:
        self.path = Path(path)
        self._header = json.dumps({"command": command})
        self._earlier: dict[str, set[str]] = {}
        self._written: dict[str, str] = {}
        self._is_new = not self.path.exists()
        self._lock = FileLock(self.path / f"{JOURNAL}.lock", timeout=0)

    def __enter__(self) -> Self:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
            journal = self.path / JOURNAL
            lines = journal.read_bytes().splitlines() if journal.exists() else []
        except Timeout as error:
            raise AfframeError(f"another run is writing to {self.path}; choose another folder.") from error
        except OSError as error:
            raise AfframeError(f"cannot use {self.path} as the output folder: {error.strerror}.") from error
        if lines and lines[0].startswith(b'{"command"') and lines[0] != self._header.encode():
            self._lock.release()
            owner = lines[0].decode(errors="replace").split('"')[-2]
            raise AfframeError(f"{self.path} holds the results of `afframe {owner}`; choose another output folder.")
        for line in lines:
            with suppress(ValueError, TypeError):
                name, digest = json.loads(line)
                if (self.path / name).resolve().is_relative_to(self.path.resolve()):
                    self._earlier.setdefault(name, set()).add(digest)
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                self._remove_stale()
                write_text(self.path / JOURNAL, "\n".join([self._header, *map(json.dumps, self._written.items())]))
        finally:
            self._lock.release()
        lock = Path(self._lock.lock_file)
        if failure is not None and self._is_new and {*self.path.iterdir()} <= {lock}:
            with suppress(OSError):
                lock.unlink(missing_ok=True)
                self.path.rmdir()

    def check(self, names: Iterable[str | Path]) -> None:
        """Refuse now, before any work, if one of these files could not be written later."""
        for name in names:
            path = self.path / name
            if (path.exists() or path.is_symlink()) and not self._is_ours(Path(name).as_posix()):
                raise AfframeError(
                    f"{path} is in the way: afframe did not write it, or it was changed since. "
                    "Move it, or choose another output folder."
                )

    def keep_earlier(self) -> None:
        """Count what earlier runs wrote as this run's too, so that it stays."""
        self._written = {
            name: _digest(self.path / name) for name in self._earlier if self._is_ours(name)
        } | self._written

    def discard(self, name: str) -> None:
        """Remove an earlier run's file, so that it cannot pass for this run's."""
        if self._is_ours(name):
            (self.path / name).unlink()

    @contextmanager
    def writing(self, name: str | Path) -> Iterator[Path]:
        """Yield a temporary path, which becomes the file `name` if the block ends well."""
        self.check([name])
        key = Path(name).as_posix()
        with atomic(self.path / name) as temporary:
            yield temporary
            self._written[key] = _digest(temporary)
            with (self.path / JOURNAL).open("a", encoding="utf-8") as journal:
                journal.write(f"{'' if journal.tell() else self._header}\n{json.dumps([key, self._written[key]])}")

    def write_text(self, name: str | Path, text: str) -> None:
        with self.writing(name) as temporary:
            temporary.write_text(text, encoding="utf-8", newline="")

    def write_json(self, name: str | Path, value: Any) -> None:
        self.write_text(name, json_text(value))

    def write_csv(self, name: str | Path, table: pd.DataFrame, *, index: bool = False) -> None:
        self.write_text(name, csv_text(table, index=index))

    def _is_ours(self, name: str) -> bool:
        path = self.path / name
        known = self._earlier.get(name, set()) | {self._written.get(name)}
        return known != {None} and path.is_file() and not path.is_symlink() and _digest(path) in known

    def _remove_stale(self) -> None:
        for name in self._earlier.keys() - self._written.keys():
            with suppress(OSError):
                self.discard(name)
                for parent in Path(name).parents[:-1]:
                    (self.path / parent).rmdir()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
