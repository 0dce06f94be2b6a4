"""A user's own atria."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

import afframe
from afframe_meshes.imported import cavities, exported, growth, naming, posing, tetrahedra
from afframe_meshes.imported.carried import Carried
from afframe_meshes.triangles import length, pieces

if TYPE_CHECKING:
    import pyvista

_USUAL_EDGE_MM = 0.9
_LARGEST_MM = 1000


class File(afframe.AnatomyBuilder):
    """The tetrahedra in a mesh file, or a wall grown outwards from the endocardial surface in it."""

    name = "file"

    path: Path = Field(description="The mesh, in any format that afframe.read_mesh opens.")
    unit: Literal["m", "cm", "mm", "um"] | None = Field(None, description="The files' unit; else told from the size.")
    edge_mm: float | None = Field(
        None,
        ge=0.1,
        le=2,
        description="Remesh to this mean edge. Left out, it is 0.9, but tetrahedra of up to 1.2 mm are kept.",
    )
    wall_mm: float = Field(1.5, ge=0.5, le=4, description="Thickness of the wall that is grown from a surface.")
    chamber: Literal["auto", "la", "ra"] = Field("auto", description="Which atrium a single chamber is.")
    labels: str = Field("auto", description='The array of region labels; "none" derives regions by rule.')
    region_names: dict[str, str] = Field({}, description='Names for labels, such as {76 = "pulmonary-veins"}.')
    fibres: str = Field("auto", description='The array of fibres; "none" derives them by rule.')
    pose: Literal["fitted", "as-is"] = Field(
        "fitted", description="Move the mesh into afframe's frame, or keep its coordinates, if it has afframe's axes."
    )
    torso: Path | None = Field(None, description="A torso surface in the mesh's frame, in place of the built-in one.")

    def build(self) -> afframe.Anatomy:
        mesh = afframe.read_mesh(self.path, unit=self.unit)
        skin = posing.read_torso(self.torso, self.unit) if self.torso else None
        try:
            return self._anatomy(mesh, skin)
        except afframe.AfframeError as error:
            raise afframe.AfframeError(f"{self.path}: {error}") from error

    def _anatomy(self, mesh: pyvista.DataSet, skin: afframe.Surface | None) -> afframe.Anatomy:
        notes: list[str] = []
        mesh, cells = _simplices(mesh, notes)
        points, is_surface = np.array(mesh.points, dtype=float), cells.shape[1] == 3
        if (size_mm := np.ptp(points, axis=0).max()) > _LARGEST_MM:
            raise afframe.AfframeError(f"the mesh is {size_mm:.0f} mm long, which no atrium is. Set `unit`.")
        own = exported.restore(mesh, points, cells) if not is_surface and exported.is_exported(mesh) else None
        if own is not None and self._asks_no_change():
            return own
        if is_surface:
            tissue = growth.from_surface(points, cells, self.edge_mm or _USUAL_EDGE_MM, self.wall_mm, notes)
        else:
            prepared = tetrahedra.prepare(points, cells, self.edge_mm, _USUAL_EDGE_MM, notes)
            tissue = cavities.from_tetrahedra(*prepared, notes)
        if len(np.unique(pieces(tissue.tetrahedra, len(tissue.points)))) > 1:
            notes.append("The mesh is in two pieces, and no wave passes from one to the other.")

        stated, keep = None if self.chamber == "auto" else self.chamber, self.pose == "as-is" or own is not None
        if tissue.hollow:
            anatomy, fit = naming.name_chambers(tissue, stated, keep, notes)
        else:
            anatomy, fit = naming.name_patch(tissue, stated or "la"), None

        carried = Carried(mesh, tissue, is_surface)
        if (fibres := carried.fibres(self.fibres, notes)) is not None:
            anatomy = replace(anatomy, fibres=np.where(length(fibres)[:, None] > 0, fibres, anatomy.fibres))
        if (labels := carried.labels(self.labels, notes)) is not None:
            names = {} if own is None or self.labels not in ("auto", "region") else dict(enumerate(own.region_names))
            known = {str(label): names[label] for label in np.unique(labels) if label in names}
            anatomy = naming.with_labels(anatomy, tissue.footing, labels, known | self.region_names)
        elif self.region_names:
            raise afframe.AfframeError("region_names is given, but no labels are read. Name their array in `labels`.")

        if own is not None:
            surroundings = own.surroundings if skin is None else {"torso": skin}
            anatomy = replace(anatomy, sites=own.sites, openings=own.openings, surroundings=surroundings)
        elif fit is not None:
            anatomy = posing.pose(anatomy, fit, keep, skin, notes)
        elif skin is not None:
            anatomy = replace(anatomy, surroundings={"torso": skin})
        return replace(anatomy, notes=tuple(notes))

    def _asks_no_change(self) -> bool:
        changes = ("edge_mm", "chamber", "labels", "region_names", "fibres", "torso")
        return all(getattr(self, key) == type(self).model_fields[key].default for key in changes)


def _simplices(mesh: pyvista.DataSet, notes: list[str]) -> tuple[pyvista.DataSet, np.ndarray]:
    """The mesh as tetrahedra if it has solid cells, and otherwise as triangles; and those cells."""
    import pyvista

    if isinstance(mesh, pyvista.PolyData) and mesh.n_cells and mesh.is_all_triangles:
        return mesh, mesh.regular_faces.astype(np.int64)
    grid = mesh.cast_to_unstructured_grid()
    if set(np.unique(grid.celltypes)) - {pyvista.CellType.TETRA}:
        grid = grid.triangulate()
    for kind, corners in ((pyvista.CellType.TETRA, 4), (pyvista.CellType.TRIANGLE, 3)):
        if (wanted := grid.celltypes == kind).any():
            if not wanted.all():
                notes.append(f"Left out {(~wanted).sum()} cells of a lower dimension.")
                grid = grid.extract_cells(np.flatnonzero(wanted))
            return grid, grid.cell_connectivity.reshape(-1, corners).astype(np.int64)
    raise afframe.AfframeError("the mesh has neither tetrahedra nor triangles.")
