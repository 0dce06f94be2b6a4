"""The scar or opening that a re-entry circles."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from afframe_plugins.arrhythmias._wall import Wall

BAND_MM = 2.0


def lap_mm(wall: Wall, beyond_mm: np.ndarray, out_mm: float = BAND_MM) -> float:
    """The way round an obstacle, `out_mm` from it: the area of a band over its width."""
    band = (beyond_mm > out_mm - BAND_MM) & (beyond_mm <= out_mm + BAND_MM)
    return float(np.linalg.norm(wall.areas[band], axis=1).sum() / (2 * BAND_MM))


def with_sleeves(wall: Wall, distance_mm: np.ndarray, width_mm: float) -> np.ndarray:
    """The nodes within a distance, and those that they cut off from the rest of the chamber."""
    nodes = np.flatnonzero(np.isfinite(distance_mm))
    living = wall.edges[(distance_mm[wall.edges] > width_mm).all(axis=1)]
    parts = connected_components(wall.graph(living), directed=False)[1][nodes]
    return nodes[parts != np.bincount(parts).argmax()]


def widened(
    wall: Wall, place: np.ndarray, circuit_mm: float, least_mm: float = 0, out_mm: float = BAND_MM
) -> np.ndarray | None:
    """The place, grown until the way round it is long enough."""
    distance_mm = wall.distances_mm(place)
    for width_mm in np.arange(least_mm, distance_mm[np.isfinite(distance_mm)].max(), 0.5):
        if lap_mm(wall, distance_mm - width_mm, out_mm) >= circuit_mm:
            return with_sleeves(wall, distance_mm, width_mm)
    return None


def middle_mm(wall: Wall, obstacle: np.ndarray) -> np.ndarray:
    """The centre of the obstacle's edge."""
    inside = np.isin(wall.edges, obstacle)
    return np.asarray(wall.points[np.unique(wall.edges[inside[:, 0] != inside[:, 1]])].mean(axis=0))
