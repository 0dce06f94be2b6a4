"""The variables of an HDF5 file, such as MATLAB's v7.3."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import afframe

from ._variables import MOST_VARIABLES, Variable

MAGIC = b"\x89HDF\r\n\x1a\n"
DEEPEST = 12
MOST_CHARACTERS = 10_000_000


@contextmanager
def hdf5_variables(path: Path) -> Iterator[dict[str, Variable]]:
    """They can be loaded inside the block. Links, and data kept in other files, are not followed."""
    import h5py

    try:
        with h5py.File(path, "r") as file:
            if str(file.attrs.get("format", "")).startswith("afframe-"):
                raise afframe.AfframeError("this is a result, not a recording. A study's are cases/CASE/SOURCE.h5.")
            variables: dict[str, Variable] = {}
            _add(variables, "", file, set(), 0)
            yield variables
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        raise afframe.AfframeError(f"the file is truncated or damaged: {error!s:.120}") from error


def _add(variables: dict[str, Variable], name: str, item: Any, seen: set[Any], depth: int) -> None:
    import h5py

    if len(variables) > MOST_VARIABLES:
        raise afframe.AfframeError(f"the file is above the limit of {MOST_VARIABLES:,} variables.")
    prefix = f"{name}." if name else ""
    for key in item.attrs:
        if not key.startswith(("MATLAB_", "H5")) and item.attrs.get_id(key).dtype.kind in "iufOS":
            variables[prefix + key] = _known(np.asarray(item.attrs[key]))
    if isinstance(item, h5py.Group):
        if item.id not in seen and depth < DEEPEST:
            seen.add(item.id)
            for key in item:
                if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    _add(variables, prefix + key, item[key], seen, depth + 1)
    elif isinstance(item, h5py.Dataset) and item.shape is not None and not item.attrs.get("MATLAB_empty"):
        variables[name] = _dataset(item)


def _dataset(item: Any) -> Variable:
    import h5py

    matlab_class = item.attrs.get("MATLAB_class", b"")
    shape = item.shape[::-1] if matlab_class else item.shape  # MATLAB stores columns first
    if item.external or item.is_virtual:
        return Variable(shape, "data in other files")
    if "MATLAB_object_decode" in item.attrs:
        return Variable(shape, "MATLAB objects")
    if matlab_class != b"char" and item.dtype.kind in "iuf":
        return Variable(shape, "numbers", lambda: np.asarray(item[()]).T if matlab_class else np.asarray(item[()]))
    if item.nbytes > MOST_CHARACTERS:
        return Variable(shape, "long texts")
    if matlab_class == b"char":
        return _known(np.array(_rows(item), dtype=object))
    if h5py.check_string_dtype(item.dtype):
        return _known(np.asarray(item[()]))
    if h5py.check_ref_dtype(item.dtype) is h5py.Reference:
        cells = [item.file[reference] for reference in item[()].ravel()]
        if all(cell.attrs.get("MATLAB_empty") or _is_short_text(cell) for cell in cells):
            texts = ["" if cell.attrs.get("MATLAB_empty") else _rows(cell)[0] for cell in cells]
            return _known(np.array(texts, dtype=object))
    return Variable(shape, "cells, records or complex values")


def _is_short_text(item: Any) -> bool:
    return item.attrs.get("MATLAB_class") == b"char" and 0 < getattr(item, "size", 0) < 1000 and not item.external


def _rows(item: Any) -> list[str]:
    return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(item[()]).T]


def _known(array: np.ndarray) -> Variable:
    if array.dtype.kind in "iuf":
        return Variable(array.shape, "numbers", lambda: array)
    texts = [text.decode("utf-8", "replace") if isinstance(text, bytes) else str(text) for text in array.ravel()]
    return Variable((len(texts),), "text", lambda: np.array(texts, dtype=object))
