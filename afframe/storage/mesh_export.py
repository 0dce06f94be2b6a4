"""An anatomy as a VTU file, or as openCARP's three files."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from afframe.model import Anatomy
from afframe.storage.files import atomic, write_text

if TYPE_CHECKING:
    import pyvista

FORMAT_VERSION = 1
OPENCARP_SUFFIXES = (".pts", ".elem", ".lon")


def anatomy_grid(anatomy: Anatomy) -> pyvista.UnstructuredGrid:
    """The wall with all that the `file` anatomy needs to read it back.

    Point data: `region` and `depth`. Cell data: `fibres`. Field data: each chamber's triangles, such as
    `la-endocardium`, and `afframe`, which is JSON with the regions' names and everything else.
    """
    import pyvista

    grid = pyvista.UnstructuredGrid({pyvista.CellType.TETRA: anatomy.tetrahedra}, np.array(anatomy.points, dtype=float))
    grid.point_data["region"] = anatomy.regions.astype(np.int32)
    grid.point_data["depth"] = anatomy.depth.astype(np.float32)
    for side, surfaces in (("endocardium", anatomy.endocardium), ("epicardium", anatomy.epicardium)):
        for chamber, triangles in surfaces.items():
            grid.field_data[f"{chamber}-{side}"] = triangles.astype(np.int32)
    grid.cell_data["fibres"] = anatomy.fibres.astype(np.float32)
    description = {
        "version": FORMAT_VERSION,
        "chambers": list(anatomy.endocardium),
        "region_names": anatomy.region_names,
        "sites": dict(anatomy.sites),
        "openings": {name: asdict(opening) for name, opening in anatomy.openings.items()},
        "conduction": dict(anatomy.conduction),
        "surroundings": {name: asdict(surface) for name, surface in anatomy.surroundings.items()},
    }
    grid.field_data["afframe"] = [json.dumps(description, default=lambda array: array.tolist())]
    grid.field_data["counts"] = np.array([grid.n_points, grid.n_cells])  # tells when the mesh was cut since
    grid.set_active_scalars("region")
    return grid


def write_vtu(path: Path, anatomy: Anatomy) -> None:
    write_vtk_xml(path, anatomy_grid(anatomy))


def write_vtk_xml(path: Path, mesh: pyvista.UnstructuredGrid | pyvista.PolyData) -> None:
    """The file is built in memory, since VTK crashes the process when the disk fills under it."""
    from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter, vtkXMLUnstructuredGridWriter

    writer = vtkXMLPolyDataWriter() if mesh.IsA("vtkPolyData") else vtkXMLUnstructuredGridWriter()
    writer.SetInputData(mesh)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    write_text(path, writer.GetOutputString())


def write_opencarp(path: Path, anatomy: Anatomy) -> None:
    """Write the one of openCARP's files that the suffix names: .pts (in micrometres), .elem or .lon."""
    if path.suffix == ".pts":
        rows, pattern, header = anatomy.points * 1000, "%.3f", len(anatomy.points)
    elif path.suffix == ".elem":
        rows, pattern, header = _tagged(anatomy), "Tt %d %d %d %d %d", len(anatomy.tetrahedra)
    else:
        rows, pattern, header = anatomy.fibres, "%.6f", 1
    with atomic(path) as temporary:
        np.savetxt(temporary, rows, fmt=pattern, header=str(header), comments="")


def _tagged(anatomy: Anatomy) -> np.ndarray:
    """Each element's nodes, and the place in `region_names` of the region that most of them are in."""
    corners = anatomy.regions[anatomy.tetrahedra]
    votes = (corners[:, :, None] == corners[:, None, :]).sum(axis=2)
    return np.column_stack([anatomy.tetrahedra, corners[np.arange(len(corners)), votes.argmax(axis=1)]])
