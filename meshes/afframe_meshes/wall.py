"""One chamber's wall: a surface with a column of four nodes through each vertex."""

from dataclasses import dataclass

import numpy as np

import afframe
from afframe_meshes import layers
from afframe_meshes.triangles import (
    area_vectors,
    dot,
    length,
    sum_at_corners,
    triple,
    unit,
    vertex_normals,
)

_LEAST_AREA_SHARE = 0.35


@dataclass(frozen=True, eq=False)
class Wall:
    """`triangles` face out of the chamber, and serve `endocardium` and `epicardium` alike."""

    chamber: str
    triangles: np.ndarray
    endocardium: np.ndarray
    epicardium: np.ndarray

    @property
    def middle(self) -> np.ndarray:
        return (self.endocardium + self.epicardium) / 2


def grow(chamber: str, points: np.ndarray, triangles: np.ndarray, inward_mm: float, outward_mm: float) -> Wall:
    """Offset a surface both ways. Where a fold is too tight for that, the wall is thinner."""
    order, triangles = layers.renumbered(points, triangles)
    points = points[order]
    normals, vectors = vertex_normals(points, triangles, smoothing=1), area_vectors(points, triangles)
    valence = np.bincount(triangles.ravel())
    share = np.ones(len(points))
    for _ in range(60):
        steps = share[:, None] * normals
        endocardium, epicardium = points - inward_mm * steps, points + outward_mm * steps
        kept = np.minimum(*(dot(area_vectors(side, triangles), vectors) for side in (endocardium, epicardium)))
        crushed = kept < _LEAST_AREA_SHARE * dot(vectors, vectors)
        if not crushed.any():
            break
        share[np.unique(triangles[crushed])] *= 0.9
        share = np.minimum(
            share, sum_at_corners(triangles, share[triangles].mean(axis=1), len(points)) / valence + 0.03
        )
    return Wall(chamber, triangles, endocardium, epicardium)


def measure_opening(chamber: str, rim_mm: np.ndarray) -> afframe.Opening:
    """From a rim's points in the order that outward triangles run. The diameter is that of a disc of equal area."""
    following = np.roll(rim_mm, -1, axis=0)
    centre = np.average((rim_mm + following) / 2, axis=0, weights=length(following - rim_mm))
    area = np.cross(following - centre, rim_mm - centre).sum(axis=0) / 2
    return afframe.Opening(chamber, triple(centre), triple(unit(area)), float(2 * np.sqrt(length(area) / np.pi)))
