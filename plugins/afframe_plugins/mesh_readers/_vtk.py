"""Runs VTK's readers, which log a fault and carry on where we must stop."""

from __future__ import annotations

import mmap
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import afframe
from afframe.formats import check_mesh_size

from ._cells import check_corners

if TYPE_CHECKING:
    import pyvista


def stated(path: Path, pattern: bytes) -> list[int]:
    """The number that the pattern's one group captures, wherever it occurs in the file."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return [int(digits[:30]) for digits in re.findall(pattern, content)]


def check_stated(path: Path, nodes: int, cells: int, *, values: int = 0) -> None:
    """Refuse counts that are above the limits; `values` is a count that must fit in the file."""
    check_mesh_size(nodes, cells)
    if values > path.stat().st_size:
        raise afframe.AfframeError(f"the header states {values:,} values, more than the file holds: it is truncated.")


def read_with_vtk(path: Path, extension: str) -> pyvista.DataSet:
    import pyvista
    from vtkmodules.util.numpy_support import vtk_to_numpy

    with pyvista.vtk_verbosity("off"), pyvista.VtkErrorCatcher(send_to_logging=False) as log, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            mesh = pyvista.read(path, force_ext=extension)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise afframe.AfframeError(f"the file is truncated or damaged: {error}") from error
    if log.events:
        raise afframe.AfframeError(f"the file is truncated or damaged: {str(log.events[0].alert)[:200]}")
    if isinstance(mesh, pyvista.PolyData):
        arrays = [mesh.GetVerts(), mesh.GetLines(), mesh.GetPolys(), mesh.GetStrips()]
    elif isinstance(mesh, pyvista.UnstructuredGrid):
        arrays = [mesh.GetCells()]
    else:
        raise afframe.AfframeError(f"the file holds {type(mesh).__name__}, not a surface or an unstructured mesh.")
    for cells in filter(None, arrays):
        check_corners(vtk_to_numpy(cells.GetConnectivityArray()), mesh.n_points)
    return mesh
