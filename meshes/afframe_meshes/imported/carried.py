"""The labels and fibres that a user's file holds, carried to the new mesh from the nearest old node or cell."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import KDTree

import afframe
from afframe_meshes.imported.tissue import Tissue
from afframe_meshes.triangles import length, unit

if TYPE_CHECKING:
    import pyvista

_LABEL_NAME = re.compile(r"region|label|tag|material|atrium|chamber|physical", re.IGNORECASE)
_FIBRE_NAME = re.compile(r"fib(re|er)|^lon$|^f0$", re.IGNORECASE)
_MOST_LABELS = 200


class Carried:
    def __init__(self, mesh: pyvista.DataSet, tissue: Tissue, is_surface: bool) -> None:
        self._mesh, self._tissue = mesh, tissue
        # A surface's data belongs to the endocardium, and holds through the wall.
        self._nodes = tissue.points[tissue.footing] if is_surface else tissue.points
        self._arrays = {name: (np.asarray(mesh.cell_data[name]), True) for name in mesh.cell_data}
        self._arrays |= {name: (np.asarray(mesh.point_data[name]), False) for name in mesh.point_data}

    def labels(self, wanted: str, notes: list[str]) -> np.ndarray | None:
        """Each node's label, or None where the file has none worth keeping."""
        usable = [name for name, (values, _) in self._arrays.items() if _are_labels(values)]
        if wanted == "auto":
            chambers = len(self._tissue.endocardia) if self._tissue.hollow else 1
            likely = [name for name in usable if _LABEL_NAME.search(name)]
            wanted = next((name for name in likely if len(np.unique(self._arrays[name][0])) > chambers), "none")
        if wanted == "none":
            notes.append("Regions are derived by rule; no labels of the file are used.")
            return None
        _check_choice("labels", wanted, usable, f"at most {_MOST_LABELS} different whole numbers")
        notes.append(f"Regions are the file's labels in {wanted!r}.")
        return self._at(wanted, self._nodes).astype(np.int64)

    def fibres(self, wanted: str, notes: list[str]) -> np.ndarray | None:
        """Each element's unit fibre, or zeros where the file gives none for it."""
        usable = [name for name, (values, _) in self._arrays.items() if values.shape[1:] == (3,)]
        names = [] if wanted == "none" else [wanted]
        if wanted == "auto":
            names = [name for name in usable if _FIBRE_NAME.search(name)]
            if self._tissue.hollow and (dummies := [name for name in names if _is_constant(self._arrays[name][0])]):
                notes.append(f"The fibres in {dummies[0]!r} all point one way, so they are taken for placeholders.")
                names = [name for name in names if name not in dummies]
        if not names:
            notes.append("Fibres are derived by rule.")
            return None
        _check_choice("fibres", names[0], usable, "three numbers a node or cell")
        inner, outer = (next((name for name in names if side in name.lower()), names[0]) for side in ("endo", "epi"))
        tetrahedra = self._tissue.tetrahedra
        centres = self._nodes[tetrahedra].mean(axis=1)
        fibres = self._at(inner, centres).astype(float)
        if outer != inner:
            deep = self._tissue.depth[tetrahedra].mean(axis=1) > 0.5
            fibres[deep] = self._at(outer, centres[deep])
        fibres[~np.isfinite(fibres).all(axis=1)] = 0
        missing = (length(fibres) == 0).mean()
        gaps = f"; they are derived by rule in the {missing:.1%} of elements that have none" if missing else ""
        notes.append(f"Fibres are the file's, from {' and '.join(map(repr, dict.fromkeys([inner, outer])))}{gaps}.")
        return unit(fibres)

    def _at(self, name: str, positions: np.ndarray) -> np.ndarray:
        values, on_cells = self._arrays[name]
        places = self._mesh.cell_centers().points if on_cells else self._mesh.points
        return values[KDTree(places).query(positions)[1]]


def _are_labels(values: np.ndarray) -> bool:
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not (np.abs(values) < 2**31).all():
        return False
    return bool((values % 1 == 0).all()) and len(np.unique(values)) <= _MOST_LABELS


def _is_constant(vectors: np.ndarray) -> bool:
    directions = unit(np.nan_to_num(vectors.astype(float), posinf=0, neginf=0))
    spread = np.linalg.eigvalsh(directions.T @ directions)
    return bool(spread[1] <= 0.01 * spread[2])


def _check_choice(key: str, wanted: str, usable: list[str], kind: str) -> None:
    if wanted not in usable:
        choices = ", ".join(repr(name) for name in [*usable, "auto", "none"])
        raise afframe.AfframeError(f"{key}: the file has no array {wanted!r} with {kind}. Valid: {choices}.")
