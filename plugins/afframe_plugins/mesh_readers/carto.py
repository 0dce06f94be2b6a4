"""CARTO 3 surfaces."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import afframe
from afframe.formats import Lines, check_mesh_size, decode

from ._cells import TRIANGLE, check_count, dataset, stated_count, vtk_texts

if TYPE_CHECKING:
    import pyvista

INVALID = -10000
REMOVED_GROUP = -1000000


class CartoMesh(afframe.MeshReader):
    """A CARTO 3 .mesh, with each of its colourings that holds a value as point data."""

    name = "carto"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return 2 * decode(head[:256]).lstrip().startswith("#TriangulatedMeshVersion")

    def read(self, path: Path) -> pyvista.DataSet:
        attributes, sections = _sections(path)
        nodes = stated_count("vertices", attributes.get("NumVertex"))
        cells = stated_count("triangles", attributes.get("NumTriangle"))
        vertices = _table("vertices", sections.get("VerticesSection", []), nodes, 3)
        triangles = _table("triangles", sections.get("TrianglesSection", []), cells, 7)
        kept = triangles[:, 6] != REMOVED_GROUP
        if not kept.all():
            message = f"{path}: {np.count_nonzero(~kept):,} triangles that were cut out in CARTO were left out."
            warnings.warn(message, afframe.AfframeWarning, stacklevel=2)
        mesh = dataset(vertices[:, :3], [(TRIANGLE, triangles[kept, :3])])
        if "VerticesColorsSection" in sections:
            colours = _table("rows of colours", sections["VerticesColorsSection"], nodes, 1)
            names = vtk_texts(attributes.get("ColorsNames", "").replace("µ", "u").split())
            for name, values in zip(names, colours.T, strict=False):  # there is one more value than names
                if (values != INVALID).any():
                    mesh.point_data[name] = np.where(values == INVALID, np.nan, values)
        return mesh


def _sections(path: Path) -> tuple[dict[str, str], dict[str, list[str]]]:
    attributes: dict[str, str] = {}
    sections: dict[str, list[str]] = {}
    section = ""
    with Lines(path) as lines:
        for line in lines:
            if title := re.match(r"\s*\[(\w+)\]", line):
                section = title[1]
            elif "=" in line and not line.lstrip().startswith(";"):
                key, _, value = (part.strip() for part in line.partition("="))
                if section != "GeneralAttributes":
                    sections.setdefault(section, []).append(value)
                    continue
                attributes[key] = value
                if key in ("NumVertex", "NumTriangle"):
                    check_mesh_size(**{"nodes" if key == "NumVertex" else "cells": stated_count(key, value)})
    return attributes, sections


def _table(what: str, rows: list[str], count: int, least_columns: int) -> np.ndarray:
    check_count(what, count, len(rows))
    try:
        table = np.array([row.split() for row in rows], dtype=float, ndmin=2)
    except ValueError:
        table = np.empty((0, 0))
    if table.shape[1] < least_columns:
        raise afframe.AfframeError(f"the {what} are missing, truncated or damaged. Export the mesh again.")
    return table
