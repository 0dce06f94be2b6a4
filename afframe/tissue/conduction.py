"""Each element's conductivities, from the speeds of the substrate and of the anatomy's regions."""

import numpy as np

from afframe.model import Anatomy, Substrate
from afframe.plugin import CellModel
from afframe.tissue.calibration import Calibration
from afframe.tissue.elements import elements_of

# The intracellular conductivity that drives the potentials goes with the square of the speed, up to this healthy
# value. It is not taken from the calibrated diffusivity, which makes up for the mesh.
INTRACELLULAR_S_M, AT_SPEED_M_S = 0.14, 0.9
REMODELLING_GRAIN = 0.05


def region_speeds_m_s(anatomy: Anatomy, substrate: Substrate) -> np.ndarray:
    """(regions, 2), along and across the fibres."""
    factors = np.array([anatomy.conduction.get(name, (1.0, 1.0)) for name in anatomy.region_names])
    return factors * (substrate.speed_along_m_s, substrate.speed_across_m_s)


def diffusivities(anatomy: Anatomy, cell: CellModel, substrate: Substrate) -> tuple[np.ndarray, tuple[str, ...]]:
    """(2, elements) in mm²/ms, and a warning if the mesh is too coarse for the commonest region."""
    remodelling = round(float(np.median(substrate.remodelling)) / REMODELLING_GRAIN) * REMODELLING_GRAIN
    calibration = Calibration(anatomy, cell, remodelling)
    speeds = region_speeds_m_s(anatomy, substrate)
    counts = np.bincount(anatomy.regions, minlength=len(speeds))
    found: dict[tuple[float, ...], tuple[np.ndarray, str]] = {}
    by_region = np.zeros_like(speeds)
    for region in np.argsort(-counts, kind="stable"):
        pair = tuple(speeds[region])
        if counts[region] and min(pair) > 0:
            found[pair] = found.get(pair) or calibration.diffusivities(*pair)
            by_region[region] = found[pair][0]
    warnings = tuple(warning for _, warning in list(found.values())[:1] if warning)
    return _per_element(anatomy, substrate, by_region), warnings


def intracellular_conductivities(anatomy: Anatomy, substrate: Substrate) -> np.ndarray:
    """(2, elements) in S/m."""
    speeds = region_speeds_m_s(anatomy, substrate)
    by_region = INTRACELLULAR_S_M * (speeds / np.maximum(speeds.max(axis=1, keepdims=True), AT_SPEED_M_S)) ** 2
    return _per_element(anatomy, substrate, by_region)


def _per_element(anatomy: Anatomy, substrate: Substrate, by_region: np.ndarray) -> np.ndarray:
    elements = elements_of(anatomy)
    return np.array([elements.per_element(values[anatomy.regions]) for values in by_region.T]) * substrate.coupling
