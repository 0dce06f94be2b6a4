"""Reads back a VTU file that afframe wrote."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np

import afframe
from afframe_meshes import layers
from afframe_meshes.triangles import unit

if TYPE_CHECKING:
    import pyvista

_NEWEST_VERSION = 1


def is_exported(mesh: pyvista.DataSet) -> bool:
    """Whether afframe wrote it, and no other program has since cut or renumbered it, as far as counts can tell."""
    if not (
        "afframe" in mesh.field_data and {"region", "depth"} <= set(mesh.point_data) and "fibres" in mesh.cell_data
    ):
        return False
    return list(mesh.field_data.get("counts", ())) == [mesh.n_points, mesh.n_cells]


def restore(mesh: pyvista.DataSet, points: np.ndarray, tetrahedra: np.ndarray) -> afframe.Anatomy:
    layers.check_node_count(len(points), "Coarsen it first")
    if layers.volumes(points, tetrahedra).min() <= 0:
        raise afframe.AfframeError("it has flat or inverted tetrahedra. Set edge_mm, so that it is meshed again.")
    try:
        described = json.loads(mesh.field_data["afframe"][0])
        if described["version"] > _NEWEST_VERSION:
            raise afframe.AfframeError("a newer afframe wrote this file. Update afframe.")
        inner, outer = (
            {name: _triangles(mesh.field_data[f"{name}-{side}"], len(points)) for name in described["chambers"]}
            for side in ("endocardium", "epicardium")
        )
        return afframe.Anatomy(
            points=points,
            tetrahedra=tetrahedra.astype(np.int32),
            fibres=unit(np.array(mesh.cell_data["fibres"], dtype=float)),
            depth=np.array(mesh.point_data["depth"], dtype=float),
            regions=np.array(mesh.point_data["region"], dtype=np.int16),
            region_names=tuple(map(str, described["region_names"])),
            endocardium=inner,
            epicardium=outer,
            sites={name: _triple(position) for name, position in described["sites"].items()},
            openings={
                name: afframe.Opening(
                    o["chamber"], _triple(o["centre_mm"]), _triple(o["axis"]), float(o["diameter_mm"])
                )
                for name, o in described["openings"].items()
            },
            conduction={
                name: (float(along), float(across)) for name, (along, across) in described["conduction"].items()
            },
            surroundings={
                name: afframe.Surface(np.array(s["points"], dtype=float), _triangles(s["triangles"], len(s["points"])))
                for name, s in described["surroundings"].items()
            },
        )
    except (ValueError, KeyError, TypeError, AttributeError, IndexError) as error:
        raise afframe.AfframeError(f"its field 'afframe' is damaged ({error!r}). Export the anatomy again.") from error


def _triple(values: list[float]) -> tuple[float, float, float]:
    x, y, z = values
    return float(x), float(y), float(z)


def _triangles(values: np.ndarray, count: int) -> np.ndarray:
    triangles = np.array(values, dtype=np.int32).reshape(-1, 3)
    if not ((triangles >= 0) & (triangles < count)).all():
        raise ValueError("a surface names nodes that the mesh lacks")
    return triangles
