"""Opens a mesh in any format that a mesh reader recognises."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from afframe.analysis.reading import best_reader, file_head, within_memory
from afframe.formats import check_mesh_size
from afframe.formats.labels import MM_PER_UNIT
from afframe.formats.positions import unit_from_size
from afframe.formats.text import from_home
from afframe.model import AfframeError, PluginError, unknown_name
from afframe.plugin import Plugins, Registry, located, running

if TYPE_CHECKING:
    import pyvista


def read_mesh(path: str | Path, unit: str | None = None, *, plugins: Plugins = ()) -> pyvista.DataSet:
    """Open a surface or a volume mesh as a pyvista dataset in mm.

    `unit` is the file's: m, cm, mm or um. Without it, metres and micrometres are recognised from the size, and an
    AfframeWarning says so.
    """
    import pyvista

    path = from_home(path)
    with located(str(path)):
        if unit is not None and unit.casefold() not in MM_PER_UNIT:
            raise AfframeError(unknown_name("unit", unit, MM_PER_UNIT))
        registry = Registry(plugins)
        reader = best_reader(registry, "mesh-reader", path, file_head(path))()
        with running("mesh reader", reader), within_memory():
            mesh = reader.read(path)
            if not isinstance(mesh, pyvista.DataSet):
                raise PluginError(f"it must return a pyvista dataset; got {type(mesh).__name__}.")
        _check(mesh)
    scale = MM_PER_UNIT[unit.casefold() if unit else unit_from_size(path, mesh.points, small_mm=15)]
    if scale != 1:
        mesh.points = np.asarray(mesh.points, dtype=float) * scale
    return mesh


def _check(mesh: pyvista.DataSet) -> None:
    if not mesh.n_points or not mesh.n_cells:
        raise AfframeError(f"the file holds no mesh: {mesh.n_points} nodes and {mesh.n_cells} cells.")
    check_mesh_size(mesh.n_points, mesh.n_cells)
    if not np.isfinite(mesh.points).all():
        raise AfframeError("some nodes have coordinates that are not finite. Export the mesh again.")
