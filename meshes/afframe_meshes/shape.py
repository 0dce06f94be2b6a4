"""The smooth surfaces of the two atria, from their dimensions."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from afframe_meshes.dimensions import dimensions
from afframe_meshes.solids import cone, ellipsoid, smooth_max, smooth_min
from afframe_meshes.triangles import cut_away, dot, length, pieces, unit

_VOXEL_MM = 1.2
_OVERHANG_MM = 4  # a sleeve is built past its rim, and then cut square


def mid_wall(chamber: str, wall_mm: float, clearance_mm: float) -> tuple[np.ndarray, np.ndarray]:
    """The surface halfway through a wall, open at the valve and veins, with normals out of the chamber.

    Where the chambers would meet, this one's endocardium stays `clearance_mm` from the surface halfway between them.
    """
    from skimage.measure import marching_cubes

    def level(positions: np.ndarray) -> np.ndarray:
        own, other = _cavity(chamber, positions), _cavity("ra" if chamber == "la" else "la", positions)
        return smooth_max(own, clearance_mm - (other - own) / 2, 3.0) - wall_mm / 2

    origin = np.array([-66.0, -66.0, -66.0])
    points, triangles, _, _ = marching_cubes(_sampled(level, origin, 112), 0.0, spacing=(_VOXEL_MM,) * 3)
    points, triangles = points + origin, triangles.astype(np.int64)
    for opening in openings_of(chamber).values():
        points, triangles = cut_away(points, triangles, _past_rim(points, triangles, opening, wall_mm))
    return points, triangles


def deformation(scale: float, seed: int, variation: float) -> Callable[[np.ndarray], np.ndarray]:
    """A smooth, one-to-one map from the mean atria to one patient's. Seed 0 only scales.

    It stretches along random axes and adds shear waves about as long as the atria. Neither changes volumes.
    """
    rng = np.random.default_rng(seed)
    variation = variation if seed else 0.0
    axes = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    stretches = np.exp(variation * rng.uniform(0.04, 0.1) * np.array([1, 0, -1]))
    across = unit(rng.normal(size=(8, 3)))
    pushes = 1.3 * variation * unit(np.cross(across, rng.normal(size=(8, 3))))
    wavenumbers, phases = 2 * np.pi / rng.uniform(70, 130, 8), rng.uniform(0, 2 * np.pi, 8)

    def deform(positions: np.ndarray) -> np.ndarray:
        positions = np.asarray(positions, dtype=float)
        for direction, push, wavenumber, phase in zip(across, pushes, wavenumbers, phases, strict=True):
            positions = positions + np.sin(wavenumber * positions @ direction + phase)[..., None] * push
        return scale * (positions @ axes * stretches) @ axes.T

    return deform


def openings_of(chamber: str) -> dict[str, Any]:
    return {name: entry for name, entry in dimensions("atria")["openings"].items() if entry["chamber"] == chamber}


def _sampled(level: Callable[[np.ndarray], np.ndarray], origin: np.ndarray, voxels: int) -> np.ndarray:
    """`level` on a grid: exact near its zero, and from a coarser grid elsewhere."""
    step = 4
    blocks = np.moveaxis(np.indices((voxels // step,) * 3), 0, -1)
    values = level(origin + (step * blocks + (step - 1) / 2) * _VOXEL_MM).astype(np.float32)
    values = values.repeat(step, axis=0).repeat(step, axis=1).repeat(step, axis=2)
    near = np.abs(values) < 1.2 * step * _VOXEL_MM
    values[near] = level((origin + np.argwhere(near) * _VOXEL_MM).astype(np.float32))
    return values


def _cavity(chamber: str, positions: np.ndarray) -> np.ndarray:
    """About the distance to the endocardium, negative in the blood: a body, an appendage and the sleeves, blended."""
    atria = dimensions("atria")
    body = atria["chambers"][chamber]
    distance = ellipsoid((positions - body["centre"]) @ unit(np.array(body["axes"])).T, body["semi_axes_mm"])
    for opening in openings_of(chamber).values():
        distance = smooth_max(distance, -_room_for_rim(positions, opening), atria["blend_mm"])
    spine, radii = np.array(body["appendage"]["spine"], dtype=float), body["appendage"]["radii_mm"]
    segments = zip(pairwise(spine), pairwise(radii), strict=True)
    appendage = np.min([cone(positions, *ends, *widths) for ends, widths in segments], axis=0)
    distance = smooth_min(distance, appendage, atria["blend_mm"])
    for opening in openings_of(chamber).values():
        centre, axis = np.array(opening["centre"]), unit(np.array(opening["axis"]))
        ostium = centre - opening["sleeve_mm"] * axis
        sleeve = cone(positions, ostium, centre, opening["ostium_mm"] / 2, opening["diameter_mm"] / 2, _OVERHANG_MM)
        distance = smooth_min(distance, sleeve, atria["blend_mm"])
    return distance


def _room_for_rim(positions: np.ndarray, opening: dict[str, Any]) -> np.ndarray:
    """The distance to a short cylinder that the body must leave free, so that the cut meets the sleeve alone."""
    axis, offsets = unit(np.array(opening["axis"])), positions - opening["centre"]
    height = offsets @ axis
    return np.maximum(-height - 3, length(offsets - height[..., None] * axis) - opening["diameter_mm"] / 2 - 6)


def _past_rim(points: np.ndarray, triangles: np.ndarray, opening: dict[str, Any], wall_mm: float) -> np.ndarray:
    """Positive beyond the rim's plane, on this opening's own sleeve only."""
    centre, axis = np.array(opening["centre"]), unit(np.array(opening["axis"]))
    height = dot(points - centre, axis)
    tip = length(points - centre - (_OVERHANG_MM + (opening["diameter_mm"] + wall_mm) / 2) * axis).argmin()
    edges = np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])
    piece = pieces(edges[(height[edges] > 0).all(axis=1)], len(points))
    return np.where(piece == piece[tip], height, -np.abs(height))
