"""Results of costly stages, kept under a hash of everything that they depend on."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import platformdirs
from filelock import FileLock

from afframe.model import AfframeError, AfframeWarning

T = TypeVar("T")
# Only files with such names are ever listed or deleted, wherever AFFRAME_CACHE points.
OWN_FILE = re.compile(r"([0-9a-f]{32}|\.partial-[0-9a-f]{12})\.\w+")
STAGES = ("anatomy", "calibration", "truth", "potentials", "recording", "analysis", "picture")


def cache_folder() -> Path:
    return Path(os.environ.get("AFFRAME_CACHE") or platformdirs.user_cache_dir("afframe")).expanduser()


def content_key(*parts: Any) -> str | None:
    """A hash of arrays, bytes and JSON values. A part that is None cannot be told from another, so neither can this."""
    digest = hashlib.sha256()
    for part in parts:
        if part is None:
            return None
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode())
            digest.update(part.tobytes())
        else:
            digest.update(part if isinstance(part, bytes) else json.dumps(part, sort_keys=True, default=str).encode())
        digest.update(b"\0")
    return digest.hexdigest()[:32]


class Entry:
    """One cached file. A damaged one counts as absent, and a failed write is a warning. No key means no file."""

    def __init__(self, stage: str, key: str | None, suffix: str = ".h5") -> None:
        self.path = None if key is None else cache_folder() / stage / f"{key}{suffix}"

    def load(self, load: Callable[[Path], T]) -> T | None:
        if self.path is not None and self.path.is_file():
            with suppress(AfframeError, OSError, KeyError, TypeError, ValueError):
                return load(self.path)
        return None

    def save(self, save: Callable[[Path, T], None], value: T) -> None:
        """`save` must write the file whole or not at all."""
        if self.path is not None:
            try:
                save(self.path, value)
            except AfframeError as error:
                reason = str(error).rpartition(": ")[2]
                warnings.warn(f"The cache {cache_folder()} cannot be written: {reason}", AfframeWarning, stacklevel=1)

    def get(self, make: Callable[[], T], save: Callable[[Path, T], None], load: Callable[[Path], T]) -> T:
        value = self.load(load)
        if value is None:
            value = make()
            self.save(save, value)
        return value

    @contextmanager
    def reserved(self) -> Iterator[None]:
        """Make other processes wait instead of doing the same work. Nothing else relies on this lock."""
        with ExitStack() as stack:
            if self.path is not None:
                with suppress(OSError, NotImplementedError):
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                    stack.enter_context(FileLock(self.path.with_suffix(".lock")))
            yield


def cached_files(stage: str) -> list[Path]:
    return sorted(path for path in (cache_folder() / stage).glob("*") if OWN_FILE.fullmatch(path.name))
