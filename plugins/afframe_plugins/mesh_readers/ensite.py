"""EnSite geometry."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

import afframe
from afframe.formats import check_mesh_size, decode, read_xml

from ._cells import TRIANGLE, check_corners, check_count, dataset, stated_count, vtk_texts

if TYPE_CHECKING:
    import pyvista


class EnsiteGeometry(afframe.MeshReader):
    """ModelGroups.xml, difNNN.xml and their like. Each volume is one value of `tags`, named in `tag_names`."""

    name = "ensite"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * ("<DIF" in decode(head))

    def read(self, path: Path) -> pyvista.DataSet:
        # The header can name the patient, so nothing is taken from it.
        points, triangles, names, values = [], [], [], []
        nodes = 0
        for volume in read_xml(path).iter("Volume"):
            corners, faces = _triples(volume, "Vertices"), _triples(volume, "Polygons") - 1
            if not len(faces):
                message = f"{path}: the volume {volume.get('name', '')!r} has no polygons and was left out."
                warnings.warn(message, afframe.AfframeWarning, stacklevel=2)
                continue
            check_corners(faces, len(corners))
            points.append(corners)
            triangles.append(faces + nodes)
            names.append(volume.get("name", ""))
            mapped = _numbers(volume.find("Map_data"))
            values.append(mapped if len(mapped) == len(corners) else np.full(len(corners), np.nan))
            nodes += len(corners)
        mesh = dataset(np.vstack([np.empty((0, 3)), *points]), [(TRIANGLE, faces) for faces in triangles])
        mesh.cell_data["tags"] = np.repeat(np.arange(len(names)), [len(faces) for faces in triangles])
        mesh.field_data["tag_names"] = vtk_texts(names)
        if np.isfinite(mapped := np.concatenate(values)).any():
            mesh.point_data["Map_data"] = mapped
        return mesh


def _triples(volume: Element, tag: str) -> np.ndarray:
    element = volume.find(tag)
    if element is None:
        return np.empty((0, 3))
    count = stated_count(tag, element.get("number"))
    check_mesh_size(**{"nodes" if tag == "Vertices" else "cells": count})
    numbers = _numbers(element)
    check_count(f"numbers in {tag}", 3 * count, len(numbers))
    return numbers.reshape(-1, 3)


def _numbers(element: Element | None) -> np.ndarray:
    try:
        return np.array([] if element is None else (element.text or "").split(), dtype=float)
    except ValueError as error:
        raise afframe.AfframeError(f"the file is damaged: {error!s:.80}.") from None
