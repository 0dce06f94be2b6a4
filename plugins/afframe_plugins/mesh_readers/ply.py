"""PLY surfaces."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import afframe
from afframe.formats import decode

from ._cells import check_count, dataset
from ._meshio import blocks_of, read_with_meshio
from ._resaved import LibraryReader
from ._vtk import check_stated, stated

if TYPE_CHECKING:
    import pyvista


class Ply(LibraryReader):
    """Stanford PLY, as text or binary, with its properties."""

    name = "ply"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * (decode(head[:64]).split()[:1] == ["ply"])

    def _read_plain(self, path: Path) -> pyvista.DataSet:
        import meshio

        nodes, faces = (sum(stated(path, rb"\nelement +%s +(\d+)" % what)) for what in (b"vertex", b"face"))
        check_stated(path, nodes, faces, values=3 * (nodes + faces))
        if not stated(path, rb"(?s)\Aply.*?format \w+ (\d).*?\nend_header\s"):
            raise afframe.AfframeError("the header has no end: the file is truncated.")
        found = read_with_meshio(meshio.ply.read, path)
        check_count("nodes", nodes, len(found.points))
        check_count("faces", faces, sum(map(len, found.cells)))
        mesh = dataset(found.points, blocks_of(found.cells))
        mesh.point_data.update({name: np.array(values) for name, values in found.point_data.items()})
        return mesh
