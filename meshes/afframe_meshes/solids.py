"""Approximate signed distances to simple solids, negative inside."""

from collections.abc import Sequence

import numpy as np

from afframe_meshes.triangles import length


def ellipsoid(offsets: np.ndarray, semi_axes_mm: Sequence[float]) -> np.ndarray:
    radius = length(offsets / semi_axes_mm)
    return radius * (radius - 1) / np.maximum(length(offsets / np.square(semi_axes_mm)), 1e-9)


def cone(
    positions: np.ndarray, base: np.ndarray, tip: np.ndarray, base_mm: float, tip_mm: float, overhang_mm: float = 0
) -> np.ndarray:
    """A cone with round ends and the given radii, continued as a cylinder for `overhang_mm`."""
    span = float(length(tip - base))
    axis, offsets = (tip - base) / span, positions - base
    along = np.clip(offsets @ axis, 0, span + overhang_mm)
    return length(offsets - along[..., None] * axis) - base_mm - (tip_mm - base_mm) * np.minimum(along / span, 1)


def smooth_min(first: np.ndarray, second: np.ndarray, blend_mm: float) -> np.ndarray:
    """The union, with a fillet."""
    return np.minimum(first, second) - np.maximum(blend_mm - np.abs(first - second), 0) ** 2 / (4 * blend_mm)


def smooth_max(first: np.ndarray, second: np.ndarray, blend_mm: float) -> np.ndarray:
    """The intersection, with a rounded edge."""
    return -smooth_min(-first, -second, blend_mm)
