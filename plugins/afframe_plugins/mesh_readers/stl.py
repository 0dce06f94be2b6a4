"""STL surfaces."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import afframe
from afframe.formats import Lines, check_mesh_size, decode

from ._cells import TRIANGLE, check_count, dataset

if TYPE_CHECKING:
    import pyvista

HEADER_BYTES = 84
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


class Stl(afframe.MeshReader):
    """STL, as text or binary. Corners at one place become one node."""

    name = "stl"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        whole = len(head) > HEADER_BYTES and path.stat().st_size == HEADER_BYTES + _facets(head) * FACET.itemsize
        return 2 if whole or _is_text(head) else path.suffix.lower() == ".stl"

    def read(self, path: Path) -> pyvista.DataSet:
        with path.open("rb") as file:
            head = file.read(1024)
        corners = _text_corners(path) if _is_text(head) else _binary_corners(path, _facets(head))
        points, first, nodes = np.unique(corners + 0.0, axis=0, return_index=True, return_inverse=True)
        order = np.argsort(first)
        return dataset(points[order], [(TRIANGLE, np.argsort(order)[nodes].reshape(-1, 3))])


def _facets(head: bytes) -> int:
    return int.from_bytes(head[80:HEADER_BYTES], "little")


def _is_text(head: bytes) -> bool:
    """Binary files may start with "solid" too."""
    text = decode(head[:1024]).lower()
    return text.lstrip().startswith("solid") and "facet" in text and "\0" not in text


def _binary_corners(path: Path, facets: int) -> np.ndarray:
    check_mesh_size(cells=facets)
    check_count("triangles", facets, max(path.stat().st_size - HEADER_BYTES, 0) // FACET.itemsize)
    return np.fromfile(path, FACET, facets, offset=HEADER_BYTES)["corners"].reshape(-1, 3)


def _text_corners(path: Path) -> np.ndarray:
    corners, words = [], [""]
    with Lines(path) as lines:
        for line in lines:
            words = line.lower().split() or words
            if words[0] == "vertex":
                try:
                    x, y, z = map(float, words[1:])
                except ValueError:
                    raise afframe.AfframeError(f"line {lines.number}: a vertex needs three numbers.") from None
                corners.append((x, y, z))
    if not words[0].startswith("end") or words[0] in ("endloop", "endfacet") or len(corners) % 3:
        raise afframe.AfframeError("the file does not end with whole facets and `endsolid`: it is truncated.")
    return np.array(corners).reshape(-1, 3)
