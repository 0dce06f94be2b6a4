"""NumPy's .npy and .npz."""

import math
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import IO

import numpy as np

import afframe

from ._variables import Variable, VariablesReader

MAGIC = b"\x93NUMPY"
MOST_TEXT_BYTES = 100_000_000
DAMAGE = (ValueError, EOFError, OSError, RuntimeError, SyntaxError, TypeError, zipfile.BadZipFile, zlib.error)


class Numpy(VariablesReader):
    """An array, or an archive of them. Arrays of objects are pickles, and are never loaded."""

    name = "numpy"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * (head.startswith(MAGIC) or (head.startswith(b"PK\x03\x04") and b".npy" in head[:512]))

    def read(self, path: Path) -> afframe.Recording:
        try:
            with path.open("rb") as file:
                is_array = file.read(len(MAGIC)) == MAGIC
            if is_array:
                return self.from_variables(_variables("signals", lambda: path.open("rb"), path.stat().st_size))
            with zipfile.ZipFile(path) as archive:
                variables: dict[str, Variable] = {}
                for entry in archive.infolist():
                    if entry.filename.endswith(".npy"):
                        variables |= _variables(entry.filename[:-4], partial(archive.open, entry), entry.file_size)
                return self.from_variables(variables)
        except (*DAMAGE, tokenize.TokenError) as error:
            raise afframe.AfframeError(f"the file is truncated or damaged: {error!s:.100}") from error


def _variables(name: str, open_file: Callable[[], IO[bytes]], size_bytes: int) -> dict[str, Variable]:
    """The array, or each field of a table of records."""
    with open_file() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        major, _ = np.lib.format.read_magic(file)
        read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
        shape, _, dtype = read_header(file)

    @cache
    def load() -> np.ndarray:
        needed = math.prod(shape) * dtype.itemsize
        if needed > size_bytes:
            raise afframe.AfframeError(f"the header states {shape} values, more than the file holds: it is truncated.")
        if dtype.kind in "SU" and needed > MOST_TEXT_BYTES:
            raise afframe.AfframeError(f"the text in {name!r} is above the limit of {MOST_TEXT_BYTES:,} bytes.")
        with open_file() as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
        return array.astype(str) if dtype.kind == "S" else array

    if dtype.hasobject:
        return {name: Variable(shape, "pickled objects")}
    if dtype.names:
        fields = [field for field in dtype.names if dtype[field].kind in "iuf"]
        return {field: Variable(shape, "numbers", partial(lambda field: load()[field], field)) for field in fields}
    holds = {"i": "numbers", "u": "numbers", "f": "numbers", "S": "text", "U": "text"}.get(dtype.kind)
    return {name: Variable(shape, holds, load) if holds else Variable(shape, f"{dtype.name} values")}
