"""Opens a mesh in any format that a mesh reader recognises."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from afframe.analysis.reading import best_reader, file_head, within_memory
from afframe.formats import check_mesh_size
from afframe.model import AfframeError, AfframeWarning, PluginError, unknown_name
from afframe.plugin import Plugins, Registry, located, running

if TYPE_CHECKING:
    import pyvista

MM_PER_UNIT = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "um": 0.001, "µm": 0.001}


def read_mesh(path: str | Path, unit: str | None = None, *, plugins: Plugins = ()) -> pyvista.DataSet:
    """Open a surface or a volume mesh as a pyvista dataset in mm.

    `unit` is the file's: m, cm, mm or um. Without it, metres and micrometres are recognised from the size, and an
    AfframeWarning says so.
    """
    import pyvista

    path = Path(path)
    with located(str(path)):
        if unit is not None and unit not in MM_PER_UNIT:
            raise AfframeError(unknown_name("unit", unit, MM_PER_UNIT))
        registry = Registry(plugins)
        reader = best_reader(registry, "mesh-reader", path, file_head(path))()
        with running("mesh reader", reader), within_memory():
            mesh = reader.read(path)
            if not isinstance(mesh, pyvista.DataSet):
                raise PluginError(f"it must return a pyvista dataset; got {type(mesh).__name__}.")
        _check(mesh)
    scale = MM_PER_UNIT[unit or _unit_from_size(path, float(np.ptp(mesh.points, axis=0).max()))]
    if scale != 1:
        mesh.points = np.asarray(mesh.points, dtype=float) * scale
    return mesh


def _check(mesh: pyvista.DataSet) -> None:
    if not mesh.n_points or not mesh.n_cells:
        raise AfframeError(f"the file holds no mesh: {mesh.n_points} nodes and {mesh.n_cells} cells.")
    check_mesh_size(mesh.n_points, mesh.n_cells)
    if not np.isfinite(mesh.points).all():
        raise AfframeError("some nodes have coordinates that are not finite. Export the mesh again.")


def _unit_from_size(path: Path, extent: float) -> str:
    """No atrium or torso is under 1 mm or over 2.5 m across. Centimetres look like a small piece of tissue."""
    if extent < 1:
        unit, verdict = "m", "so it was taken to be in metres and scaled to mm"
    elif extent > 2500:
        unit, verdict = "um", "so it was taken to be in micrometres and scaled to mm"
    elif extent < 15:
        unit, verdict = "mm", "which is small for an atrium; it was taken to be in mm, not centimetres"
    else:
        return "mm"
    message = f"{path}: the mesh is {extent:g} across, {verdict}. Give its unit if that is wrong."
    warnings.warn(message, AfframeWarning, stacklevel=3)
    return unit
