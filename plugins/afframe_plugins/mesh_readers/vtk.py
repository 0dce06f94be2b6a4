"""VTK's legacy and XML formats."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import afframe
from afframe.formats import decode

from ._cells import check_count
from ._resaved import LibraryReader
from ._vtk import check_stated, read_with_vtk, stated

if TYPE_CHECKING:
    import pyvista


class LegacyVtk(LibraryReader):
    """Legacy VTK polydata and unstructured grids, as text or binary."""

    name = "vtk"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * decode(head[:256]).lower().startswith("# vtk datafile")

    def _read_plain(self, path: Path) -> pyvista.DataSet:
        nodes = stated(path, rb"(?i)\nPOINTS +(\d+)")
        if not nodes:
            raise afframe.AfframeError("the file has no POINTS: it is truncated, or holds an image and no mesh.")
        cells = stated(path, rb"(?i)\n(?:CELLS|POLYGONS|TRIANGLE_STRIPS|LINES|VERTICES) +(\d+)")
        counts = stated(path, rb"(?i)\n(?:[A-Z_]+ +\d+|POINTS|CELL_TYPES|POINT_DATA|CELL_DATA) +(\d+)\s")
        check_stated(path, max(nodes), max(cells, default=0), values=max(counts, default=0))
        mesh = read_with_vtk(path, "legacy")
        check_count("nodes", nodes[0], mesh.n_points)
        return mesh


class XmlVtk(LibraryReader):
    """VTP and VTU."""

    name = "vtk-xml"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * ("<VTKFile" in decode(head))

    def _read_plain(self, path: Path) -> pyvista.DataSet:
        with path.open("rb") as file:
            prologue, _, rest = file.read(65536).partition(b"<VTKFile")
        if (
            b"<!DOCTYPE" in prologue
            or b"<!--" in prologue.rpartition(b"-->")[2]
            or b"<?" in prologue.rpartition(b"?>")[2]
        ):
            raise afframe.AfframeError("the file declares a document type or XML entities, which are never expanded.")
        kind = re.match(rb"""[^>]*?\btype\s*=\s*["'](\w+)""", rest)
        if kind is None or kind[1] not in (b"PolyData", b"UnstructuredGrid"):
            raise afframe.AfframeError(
                "the file holds neither PolyData nor an UnstructuredGrid. Save one as VTP or VTU."
            )
        nodes = sum(stated(path, rb"""NumberOfPoints\s*=\s*["']\s*(\d+)"""))
        cells = sum(stated(path, rb"""NumberOf(?:Cells|Polys|Strips|Lines|Verts)\s*=\s*["']\s*(\d+)"""))
        tuples = stated(path, rb"""NumberOfTuples\s*=\s*["']\s*(\d+)""")
        check_stated(path, nodes, max([cells, *tuples]))
        mesh = read_with_vtk(path, kind[1].decode())
        check_count("nodes", nodes, mesh.n_points)
        return mesh
