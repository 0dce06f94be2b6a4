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

SMALLEST_OPENING_MM = 4.0
_LEAST_AREA_SHARE = 0.35


@dataclass(frozen=True, eq=False)
class Wall:
    """`triangles` face out of the chamber, and serve `endocardium` and `epicardium` alike."""

    triangles: np.ndarray
    endocardium: np.ndarray
    epicardium: np.ndarray

    @property
    def middle(self) -> np.ndarray:
        return (self.endocardium + self.epicardium) / 2


def grow(points: np.ndarray, triangles: np.ndarray, thickness_mm: float) -> Wall:
    """Offset a mid-wall surface both ways. Where a fold is too tight for that, the wall is thinner."""
    order, triangles = layers.renumbered(points, triangles)
    points = points[order]
    normals, valence = vertex_normals(points, triangles, smoothing=1), np.bincount(triangles.ravel())
    share = np.ones(len(points))
    for _ in range(60):
        offsets = thickness_mm / 2 * share[:, None] * normals
        if not (tight := crushed(points, triangles, offsets)).any():
            break
        share[np.unique(triangles[tight])] *= 0.9
        around = sum_at_corners(triangles, share[triangles].mean(axis=1), len(points)) / valence
        share = np.minimum(share, around + 0.03)
    return Wall(triangles, points - offsets, points + offsets)


def crushed(points: np.ndarray, triangles: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The triangles whose prisms, from `points - offsets` to `points + offsets`, would pinch or lean too far."""
    directions = unit(offsets)[triangles]
    sides = (area_vectors(side, triangles)[:, None] for side in (points - offsets, points + offsets))
    kept = np.minimum(*(dot(side, directions).min(axis=1) for side in sides))
    return kept < _LEAST_AREA_SHARE * length(area_vectors(points, triangles))


def measure_opening(chamber: str, rim_mm: np.ndarray) -> afframe.Opening:
    """From a rim's points in the order that outward triangles run. The diameter is that of a disc of equal area."""
    following = np.roll(rim_mm, -1, axis=0)
    centre = np.average((rim_mm + following) / 2, axis=0, weights=length(following - rim_mm))
    area = np.cross(following - centre, rim_mm - centre).sum(axis=0) / 2
    return afframe.Opening(chamber, triple(centre), triple(unit(area)), float(2 * np.sqrt(length(area) / np.pi)))
