"""Runs meshio's readers, which meet a damaged file with any kind of exception."""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

import afframe

# meshio's name → VTK's type and the corners, which come first in a curved cell.
CELLS = {
    "triangle": (5, 3),
    "quad": (9, 4),
    "tetra": (10, 4),
    "hexahedron": (12, 8),
    "wedge": (13, 6),
    "pyramid": (14, 5),
}
POLYGON = 7


def read_with_meshio(read: Callable[[str], Any], path: Path) -> Any:
    with contextlib.redirect_stderr(io.StringIO()) as log, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            mesh = read(str(path))
        except Exception as error:
            raise afframe.AfframeError(f"the file is truncated or damaged: {error!r:.200}") from error
    if "not closed" in log.getvalue():
        raise afframe.AfframeError("a section has no end: the file is truncated.")
    if mesh.points.ndim != 2 or mesh.points.shape[1] != 3:
        raise afframe.AfframeError("the nodes do not have three coordinates: the file is truncated or damaged.")
    return mesh


def blocks_of(cells: Iterable[Any]) -> list[tuple[int, np.ndarray]]:
    blocks = []
    for block in cells:
        kind, corners = CELLS.get(block.type.rstrip("0123456789"), (POLYGON, None))
        blocks.append((kind, np.asarray(block.data)[:, :corners]))
    return blocks
