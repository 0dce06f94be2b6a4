"""Wavefront OBJ surfaces."""

from __future__ import annotations

import itertools
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import afframe
from afframe.formats import Lines, check_mesh_size, decode

from ._cells import TRIANGLE, dataset, vtk_texts

if TYPE_CHECKING:
    import pyvista


class Obj(afframe.MeshReader):
    """Wavefront OBJ. Polygons become triangles, and several groups become `tags` with `tag_names`."""

    name = "obj"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return bool(re.search(r"(?m)^ *v[ \t]+[-+.\d]\S*[ \t]+\S+[ \t]+\S", decode(head)))

    def read(self, path: Path) -> pyvista.DataSet:
        # VTK's reader splits nodes along the seams of textures and normals, which would cut the tissue.
        points: list[tuple[float, float, float]] = []
        triangles, tags = [], []
        groups: dict[str, int] = {}
        group = ""
        with Lines(path) as lines:
            for line in lines:
                key, *words = line.partition("#")[0].split() or [""]
                try:
                    if key == "v":
                        x, y, z = map(float, words[:3])
                        points.append((x, y, z))
                    elif key == "f":
                        fan = _fan([float(word.partition("/")[0]) for word in words], len(points))
                        triangles += fan
                        tags += [groups.setdefault(group, len(groups))] * len(fan)
                    elif key in ("g", "o"):
                        group = " ".join(words)
                except ValueError:
                    raise afframe.AfframeError(f"line {lines.number} is truncated or damaged.") from None
                check_mesh_size(len(points), len(triangles))
        mesh = dataset(np.array(points), [(TRIANGLE, np.array(triangles))])
        if len(groups) > 1:
            mesh.cell_data["tags"] = np.array(tags)
            mesh.field_data["tag_names"] = vtk_texts(groups)
        return mesh


def _fan(numbers: list[float], nodes: int) -> list[tuple[float, float, float]]:
    """Nodes count from 1, or backwards from the latest."""
    first, second, third, *rest = (number + nodes if number < 0 else number - 1 for number in numbers)
    rim = [second, third, *rest]
    return [(first, a, b) for a, b in itertools.pairwise(rim)]
