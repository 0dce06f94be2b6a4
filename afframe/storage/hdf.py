"""Nested plain data in HDF5: mappings, arrays, tables and JSON values."""

import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from afframe.model import AfframeError
from afframe.storage.files import atomic

VERSION = 1


@contextmanager
def new_hdf5(path: Path) -> Iterator[h5py.File]:
    """The file is built in memory, since HDF5 crashes the process when the disk fills under it."""
    image = io.BytesIO()
    with h5py.File(image, "w", track_order=True) as file:
        yield file
    with atomic(path) as temporary:
        temporary.write_bytes(image.getbuffer())


def save_tree(path: Path, content: str, tree: Mapping[str, Any]) -> None:
    """Write `tree` as a file of the format "afframe-`content`"."""
    with new_hdf5(path) as file:
        file.attrs.update(format=f"afframe-{content}", version=VERSION)
        _write(file, tree)


def load_tree(path: Path, content: str) -> dict[str, Any]:
    try:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format") != f"afframe-{content}":
                raise AfframeError(f"{path} holds no afframe {content}.")
            if file.attrs["version"] > VERSION:
                raise AfframeError(f"{path} has format version {file.attrs['version']}; upgrade afframe to open it.")
            return _read(file)
    except (OSError, KeyError, RuntimeError, ValueError) as error:
        raise AfframeError(f"{path} is missing, truncated or damaged: {error}") from error


def holds(path: Path, content: str) -> bool:
    try:
        with h5py.File(path, "r") as file:
            return bool(file.attrs.get("format") == f"afframe-{content}")
    except (OSError, KeyError, RuntimeError, ValueError):
        return False


def _write(group: h5py.Group, tree: Mapping[str, Any]) -> None:
    for place, (key, value) in enumerate(tree.items()):
        # Users' names may hold slashes, so the true key is an attribute.
        name = key if isinstance(key, str) and key.isidentifier() else f"item-{place}"
        if isinstance(value, pd.DataFrame):
            item = group.create_group(name, track_order=True)
            _write(item, _table_tree(value))
            item.attrs["type"] = "table"
        elif isinstance(value, Mapping):
            item = group.create_group(name, track_order=True)
            _write(item, value)
        elif isinstance(value, np.ndarray) and value.dtype.kind in "OUT":
            item = group.create_dataset(name, data=value.astype(str).astype(object), dtype=h5py.string_dtype())
        elif isinstance(value, np.ndarray):
            small_integers = value.dtype.itemsize == 1 and value.size > 4096
            item = group.create_dataset(
                name, data=value, fletcher32=bool(value.size and value.ndim), compression=1 if small_integers else None
            )
        elif isinstance(value, float):
            item = group.create_dataset(name, data=value)
            item.attrs["type"] = "number"
        else:
            item = group.create_dataset(name, data=json.dumps(value, default=_plain))
            item.attrs["type"] = "json"
        if name != key:
            item.attrs["key"] = json.dumps(key, default=_plain)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _table_tree(table: pd.DataFrame) -> dict[str, Any]:
    def column(values: pd.Series | pd.Index) -> Any:
        array = values.to_numpy()
        if array.dtype.kind in "biuf":
            return array
        return [None if missing else cell for cell, missing in zip(array, pd.isna(array).tolist(), strict=True)]

    if isinstance(table.index, pd.MultiIndex):
        table = table.reset_index()
    columns = {name: column(values) for name, values in table.items()}
    return {"index": column(table.index), "index_name": table.index.name, "columns": columns}


def _read(group: h5py.Group) -> dict[str, Any]:
    tree = {}
    for name, item in group.items():
        kind = item.attrs["type"] if h5py.h5a.exists(item.id, b"type") else None
        if kind == "table":
            parts = _read(item)
            value: Any = pd.DataFrame(parts["columns"], index=pd.Index(parts["index"], name=parts["index_name"]))
        elif isinstance(item, h5py.Group):
            value = _read(item)
        elif kind == "json":
            value = json.loads(item[()])
        elif kind == "number":
            value = float(item[()])
        else:
            value = item.asstr()[...] if h5py.check_string_dtype(item.dtype) else item[...]
        tree[json.loads(item.attrs["key"]) if h5py.h5a.exists(item.id, b"key") else name] = value
    return tree
