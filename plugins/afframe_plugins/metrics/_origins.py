"""Sites from which every beat spreads outwards."""

import numpy as np
from scipy import sparse

import afframe

LONGEST_TACHYCARDIA_MS = 500
REACH_MM = 15
FEWEST_FOLLOWERS = 6
LEAST_CORRELATION = 0.6
LEAST_DELAY_MS = 3
WIDEST_GAP_RAD = 0.95 * np.pi


def origins(
    recording: afframe.Recording,
    activations: afframe.Activations,
    neighbours: sparse.csr_array,
    cycles_ms: np.ndarray,
    margin_ms: float,
) -> list[np.ndarray]:
    """For each origin, its row and then those of the sites that fire within `margin_ms` of it; the clearest first.

    An origin precedes all the sites of its rate within 15 mm or two steps, they lie all round it, and their delays
    grow with distance. So a wave that enters at the map's edge has none. Sites whose cycle is NaN take no part.
    """
    if recording.positions is None or not recording.simultaneous:
        return []
    positions, trains_ms = recording.positions, list(activations.values())
    usable = (cycles_ms < LONGEST_TACHYCARDIA_MS) & np.isfinite(positions).all(axis=1)
    two_steps = sparse.csr_array(neighbours + neighbours @ neighbours)
    found, taken = [], np.zeros(len(usable), dtype=bool)
    for row in np.flatnonzero(usable).tolist():
        alike = usable & (np.abs(cycles_ms - cycles_ms[row]) <= margin_ms)
        alike[row] = False
        adjacent = (other for other in _linked(neighbours, row) if alike[other])
        if taken[row] or any(_delay_ms(trains_ms[row], trains_ms[other]) < 0 for other in adjacent):
            continue
        distances_mm = np.linalg.norm(positions - positions[row], axis=1)
        near = distances_mm <= REACH_MM
        near[_linked(two_steps, row)] = True
        followers = np.flatnonzero(near & alike)
        if len(followers) < FEWEST_FOLLOWERS or not _surround(positions[followers] - positions[row]):
            continue
        delays_ms = np.array([_delay_ms(trains_ms[row], trains_ms[other]) for other in followers])
        if delays_ms.min() < 0 or np.median(delays_ms) < LEAST_DELAY_MS:
            continue
        correlation = np.corrcoef(np.r_[0, distances_mm[followers]], np.r_[0, delays_ms])[0, 1]
        if correlation >= LEAST_CORRELATION:
            found.append((correlation, np.r_[row, followers[delays_ms <= margin_ms]]))
            taken[followers] = True
    return [rows for _, rows in sorted(found, key=lambda item: -item[0])]


def _linked(links: sparse.csr_array, row: int) -> np.ndarray:
    return links.indices[links.indptr[row] : links.indptr[row + 1]]


def _delay_ms(first_ms: np.ndarray, second_ms: np.ndarray) -> float:
    """The median time from each of the first site's activations to the second's nearest."""
    nearest_ms = second_ms[np.searchsorted((second_ms[1:] + second_ms[:-1]) / 2, first_ms)]
    return float(np.median(nearest_ms - first_ms))


def _surround(offsets_mm: np.ndarray) -> bool:
    """Whether, in the plane that fits them best, the offsets leave no half turn empty."""
    # Directions, so that far electrodes round the curve of a chamber do not tilt the plane.
    directions = offsets_mm / np.maximum(np.linalg.norm(offsets_mm, axis=1, keepdims=True), 1e-9)
    axes = np.linalg.svd(directions - directions.mean(axis=0), full_matrices=False)[2]
    angles = np.sort(np.arctan2(offsets_mm @ axes[1], offsets_mm @ axes[0]))
    return bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() < WIDEST_GAP_RAD)
