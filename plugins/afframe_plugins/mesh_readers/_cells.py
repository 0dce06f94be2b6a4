"""Builds and checks the datasets that mesh readers return."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afframe

if TYPE_CHECKING:
    import pyvista

TRIANGLE = 5


def dataset(points: np.ndarray, blocks: Sequence[tuple[int, np.ndarray]]) -> pyvista.DataSet:
    """A mesh from (VTK cell type, 0-based corners) blocks, in their order: PolyData if all are triangles."""
    import pyvista

    blocks = [(kind, corners) for kind, corners in blocks if len(corners)]
    if not blocks or not len(points):
        raise afframe.AfframeError("the file holds no mesh: it needs both nodes and cells.")
    for _, corners in blocks:
        check_corners(corners, len(points))
    cells = np.concatenate([np.insert(c.astype(np.int64), 0, c.shape[1], axis=1).ravel() for _, c in blocks])
    points = np.ascontiguousarray(points, dtype=float)
    if all(kind == TRIANGLE for kind, _ in blocks):
        return pyvista.PolyData(points, cells)
    kinds = np.concatenate([np.full(len(corners), kind, dtype=np.uint8) for kind, corners in blocks])
    return pyvista.UnstructuredGrid(cells, kinds, points)


def check_corners(corners: np.ndarray, nodes: int) -> None:
    valid = (corners >= 0) & (corners < nodes)
    if corners.dtype.kind == "f":
        valid &= corners == np.floor(corners)
    if not valid.all():
        raise afframe.AfframeError(
            f"a cell names node {corners[~valid][0]:.0f} (counted from 0), but there are {nodes} nodes. "
            "The file is damaged; export it again."
        )


def check_count(what: str, stated: int, found: int) -> None:
    if stated != found:
        raise afframe.AfframeError(
            f"the header states {stated:,} {what}, but there are {found:,}: the file is truncated or was edited."
        )


def stated_count(what: str, text: str | None) -> int:
    if text is None or not (text.strip().isascii() and text.strip().isdigit() and len(text) < 100):
        raise afframe.AfframeError(f"the header does not state the number of {what}. Export the file again.")
    return int(text)


def vtk_texts(names: Iterable[str]) -> list[str]:
    """pyvista stores only ASCII."""
    return [name.encode("ascii", "backslashreplace").decode() for name in names]
