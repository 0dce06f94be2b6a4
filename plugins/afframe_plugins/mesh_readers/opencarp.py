"""openCARP's text meshes."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import afframe
from afframe.formats import Lines, check_mesh_size

from ._cells import check_count, dataset, stated_count

if TYPE_CHECKING:
    import pyvista

# openCARP's name → VTK's type and the number of corners.
ELEMENTS = {"Ln": (3, 2), "Tr": (5, 3), "Qd": (9, 4), "Tt": (10, 4), "Hx": (12, 8), "Pr": (13, 6), "Py": (14, 5)}
BATCH_ELEMENTS = 100_000


class OpenCarp(afframe.MeshReader):
    """Any of NAME.pts, NAME.elem and NAME.lon. The cell data are `tags`, and `fibres` and `sheets` if given."""

    name = "opencarp"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return path.suffix.lower() in (".pts", ".elem", ".lon")

    def read(self, path: Path) -> pyvista.DataSet:
        with _part(path, ".pts") as lines:
            nodes = stated_count("nodes", next(lines, None))
            check_mesh_size(nodes=nodes)
            points = lines.numbers(3)
            check_count("nodes", nodes, len(points))
        with _part(path, ".elem") as lines:
            cells = stated_count("elements", next(lines, None))
            check_mesh_size(cells=cells)
            runs = list(_element_runs(lines))
            check_count("elements", cells, sum(len(tags) for _, _, tags in runs))
            mesh = dataset(points, [(kind, corners) for kind, corners, _ in runs])
        mesh.cell_data["tags"] = np.concatenate([tags for _, _, tags in runs])
        if not path.with_suffix(".lon").exists():
            message = f"{path}: there is no {path.with_suffix('.lon').name}, so the mesh has no fibres."
            warnings.warn(message, afframe.AfframeWarning, stacklevel=2)
            return mesh
        with _part(path, ".lon") as lines:
            vectors = _vectors(lines)
            check_count("elements in the .elem file", cells, len(vectors))
        for name, start in (("fibres", 0), ("sheets", 3))[: vectors.shape[1] // 3]:
            mesh.cell_data[name] = np.ascontiguousarray(vectors[:, start : start + 3])
        return mesh


@contextmanager
def _part(path: Path, suffix: str) -> Iterator[Lines]:
    part = path if path.suffix.lower() == suffix else path.with_suffix(suffix)
    if not part.is_file():
        raise afframe.AfframeError(f"its companion file {part.name} is missing. Put it in the same folder.")
    try:
        with Lines(part) as lines:
            yield lines
    except afframe.AfframeError as error:
        raise afframe.AfframeError(f"in {part.name}: {error}") from error


def _element_runs(lines: Lines) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Type, corners and tags of each run of like elements."""
    for name, run in itertools.groupby(lines.numbered(), key=lambda line: line[1].lstrip()[:2]):
        if name not in ELEMENTS:
            raise afframe.AfframeError(f"line {lines.number}: {name!r} is none of the elements {', '.join(ELEMENTS)}.")
        kind, corners = ELEMENTS[name]
        while batch := list(itertools.islice(run, BATCH_ELEMENTS)):
            place = f"lines {batch[0][0]} to {batch[-1][0]}"
            problem = f"{place}: each {name} needs {corners} nodes and a tag. The file is truncated or damaged."
            try:
                rows = np.loadtxt([line.lstrip()[2:] + " 0" for _, line in batch], np.int64, comments=None, ndmin=2)
            except ValueError:
                raise afframe.AfframeError(problem) from None
            if rows.shape[1] not in (corners + 1, corners + 2):  # the added 0 stands in for a missing tag
                raise afframe.AfframeError(problem)
            yield kind, rows[:, :corners], rows[:, corners]


def _vectors(lines: Lines) -> np.ndarray:
    """The first line is the number of vectors an element, or already the first row."""
    first = next(lines, "").split()
    if first in (["1"], ["2"]):
        return lines.numbers(3 * int(first[0]))
    try:
        row = np.array(first, dtype=float).reshape(1, 3 if len(first) == 3 else 6)
    except ValueError:
        raise afframe.AfframeError("the first line must be 1 or 2, or hold 3 or 6 numbers.") from None
    return np.vstack([row, lines.numbers(row.size).reshape(-1, row.size)])
