"""Runs VTK's readers in a process of their own: on a damaged file they may carry on, or crash."""

from __future__ import annotations

import mmap
import re
import subprocess
import sys
import tempfile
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


def read_with_vtk(path: Path, form: str) -> pyvista.DataSet:
    """`form` is "legacy", "PolyData" or "UnstructuredGrid"."""
    import pyvista
    from vtkmodules.util.numpy_support import vtk_to_numpy

    with tempfile.TemporaryDirectory() as folder:
        copy = _sound_copy(path, form, folder)
        with pyvista.vtk_verbosity("off"), pyvista.VtkErrorCatcher(send_to_logging=False), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            mesh = pyvista.read(copy)
    is_surface = isinstance(mesh, pyvista.PolyData)
    arrays = [mesh.GetVerts(), mesh.GetLines(), mesh.GetPolys(), mesh.GetStrips()] if is_surface else [mesh.GetCells()]
    for cells in filter(None, arrays):
        if not cells.IsValid():
            raise afframe.AfframeError("the list of cells is truncated or damaged. Export the mesh again.")
        check_corners(vtk_to_numpy(cells.GetConnectivityArray()), mesh.n_points)
    return mesh


def _sound_copy(path: Path, form: str, folder: str) -> Path:
    command = [sys.executable, "-P", str(Path(__file__).with_name("_vtk_copy.py")), form, str(path), folder]
    patience_s = 120 + path.stat().st_size / 1e6
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=patience_s)
    except subprocess.TimeoutExpired:
        raise afframe.AfframeError(f"VTK did not finish reading in {patience_s:.0f} s: is the file damaged?") from None
    if "ImportError" in done.stderr or "ModuleNotFoundError" in done.stderr:
        raise afframe.AfframeError(f"VTK cannot be started: {done.stderr.splitlines()[-1]}")
    complaint = re.search(r"(?:ERR|WARN)\| (?:vtk\w+ \(\w+\): )?([^\n\x1b]{0,160})", done.stderr + done.stdout)
    if complaint or done.returncode:
        detail = complaint[1] if complaint else "VTK's reader crashed on it"
        raise afframe.AfframeError(f"the file is truncated or damaged: {detail.rstrip('.')}.")
    for copy in Path(folder).iterdir():
        return copy
    raise afframe.AfframeError("the file holds neither polydata nor an unstructured grid.")
