"""Gmsh meshes."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import afframe
from afframe.formats import decode

from ._cells import dataset
from ._meshio import blocks_of, read_with_meshio
from ._resaved import LibraryReader
from ._vtk import check_stated, stated

if TYPE_CHECKING:
    import pyvista


class Gmsh(LibraryReader):
    """Gmsh 2.2 and 4, as text or binary: the cells of the highest dimension, with physical groups as `tags`."""

    name = "gmsh"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * decode(head[:64]).startswith(("$MeshFormat", "$Comments"))

    def _read_plain(self, path: Path) -> pyvista.DataSet:
        import meshio

        # Version 4 puts the number of blocks first.
        nodes, cells = (sum(stated(path, rb"\$%s\s+(?:\d+ +)?(\d+)" % what)) for what in (b"Nodes", b"Elements"))
        check_stated(path, nodes, cells, values=3 * (nodes + cells))
        found = read_with_meshio(meshio.gmsh.read, path)
        dimension = max([2, *(block.dim for block in found.cells)])
        kept = [place for place, block in enumerate(found.cells) if block.dim == dimension]
        mesh = dataset(found.points, blocks_of(found.cells[place] for place in kept))
        if skipped := sum(len(block) for block in found.cells if block.dim < dimension):
            message = f"{path.name}: {skipped:,} boundary cells of a lower dimension were left out."
            warnings.warn(message, afframe.AfframeWarning, stacklevel=2)
        mesh.point_data.update({name: v for name, v in found.point_data.items() if not name.startswith("gmsh:")})
        for name, blocks in found.cell_data.items():
            if name != "gmsh:geometrical":
                values = np.concatenate([blocks[place] for place in kept])
                mesh.cell_data["tags" if name == "gmsh:physical" else name] = values
        return mesh
