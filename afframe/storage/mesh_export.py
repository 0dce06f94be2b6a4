"""An anatomy as a VTU file, or as openCARP's three files."""

from __future__ import annotations

import json
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from afframe.model import Anatomy
from afframe.storage.files import atomic

if TYPE_CHECKING:
    import pyvista

FORMAT_VERSION = 1
OPENCARP_SUFFIXES = (".pts", ".elem", ".lon")


def anatomy_grid(anatomy: Anatomy) -> pyvista.UnstructuredGrid:
    """The wall with all that the `file` anatomy needs to read it back.

    Point data: `region`, `depth`, and `endocardium` and `epicardium` (the place in "chambers" of the surface that
    the node lies on, or -1). Cell data: `fibres`. Field data: `afframe`, JSON with the names and everything else.
    """
    import pyvista

    grid = pyvista.UnstructuredGrid({pyvista.CellType.TETRA: anatomy.tetrahedra}, np.array(anatomy.points, dtype=float))
    grid.point_data["region"] = anatomy.regions.astype(np.int32)
    grid.point_data["depth"] = anatomy.depth.astype(np.float32)
    chambers = list(dict.fromkeys([*anatomy.endocardium, *anatomy.epicardium]))
    for name, surfaces in (("endocardium", anatomy.endocardium), ("epicardium", anatomy.epicardium)):
        chamber_of_node = np.full(len(anatomy.points), -1, dtype=np.int8)
        for chamber, triangles in surfaces.items():
            chamber_of_node[triangles] = chambers.index(chamber)
        grid.point_data[name] = chamber_of_node
    grid.cell_data["fibres"] = anatomy.fibres.astype(np.float32)
    description = {
        "version": FORMAT_VERSION,
        "chambers": chambers,
        "region_names": anatomy.region_names,
        "sites": dict(anatomy.sites),
        "openings": {name: asdict(opening) for name, opening in anatomy.openings.items()},
        "conduction": dict(anatomy.conduction),
        "surroundings": {name: asdict(surface) for name, surface in anatomy.surroundings.items()},
    }
    grid.field_data["afframe"] = [json.dumps(description, default=lambda array: array.tolist())]
    grid.set_active_scalars("region")
    return grid


def write_vtu(path: Path, anatomy: Anatomy) -> None:
    with atomic(path) as temporary:
        temporary.touch()  # VTK only logs a path that it cannot open
        anatomy_grid(anatomy).save(temporary)


def write_opencarp(path: Path, anatomy: Anatomy) -> None:
    """Write `path` with the suffixes .pts (in micrometres, as openCARP expects), .elem and .lon.

    An element's tag is the place in `region_names` of the region that most of its nodes are in.
    """
    corners = anatomy.regions[anatomy.tetrahedra]
    votes = (corners[:, :, None] == corners[:, None, :]).sum(axis=2)
    tags = corners[np.arange(len(corners)), votes.argmax(axis=1)]
    tables = (
        (anatomy.points * 1000, "%.3f", len(anatomy.points)),
        (np.column_stack([anatomy.tetrahedra, tags]), "Tt %d %d %d %d %d", len(tags)),
        (anatomy.fibres, "%.6f", 1),
    )
    with ExitStack() as stack:
        for suffix, (rows, pattern, header) in zip(OPENCARP_SUFFIXES, tables, strict=True):
            temporary = stack.enter_context(atomic(path.with_suffix(suffix)))
            np.savetxt(temporary, rows, fmt=pattern, header=str(header), comments="")
