"""Potentials in piecewise homogeneous conductors, by linear boundary elements collocated at the vertices."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from afframe.fields.layers import double_layer, single_layer, vertex_areas, volume
from afframe.model import AfframeError, Surface


def unbounded_transfer(
    sensors_mm: np.ndarray, sources_mm: np.ndarray, conductivity_s_m: float, radius_mm: float = 0.0
) -> np.ndarray:
    """(sensors, sources) in mV per µA in an endless medium: 1 / (4πσ √(r² + radius²)).

    The radius stands for a sensor's size: this is the mean over a ring of that radius that faces the source.
    """
    values = cdist(sensors_mm, sources_mm, "sqeuclidean")
    values += radius_mm**2
    np.sqrt(values, out=values)
    return np.divide(1 / (4 * np.pi * conductivity_s_m), values, out=values)


class VolumeConductor:
    """Closed surfaces that do not cross, each given as (surface, conductivity inside, conductivity outside).

    The first surface's outside reaches to infinity. Where that is air (0), the currents must sum to zero and only
    differences of potential have a meaning. Vertices are numbered through the surfaces in order.
    """

    def __init__(self, boundaries: Sequence[tuple[Surface, float, float]]) -> None:
        for surface, inside, outside in boundaries:
            _require_closed(surface)
            if min(inside, outside) < 0 or max(inside, outside) <= 0:
                raise AfframeError(f"conductivities must not be negative or both 0; got {inside} and {outside} S/m.")
        self._boundaries = tuple(boundaries)
        self._outermost_s_m = boundaries[0][2]
        self._vertices = np.vstack([surface.points for surface, _, _ in boundaries])
        system = _against_own_value(self._secondary_sources(self._vertices))
        system[np.diag_indices_from(system)] += self._outermost_s_m
        if self._outermost_s_m == 0:
            system += boundaries[0][1] / len(system)  # fixes the free constant
        self._inverse = linalg.inv(system, overwrite_a=True)

    def surface_transfer(self, sources_mm: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """(vertices of the first surface, sources) in mV per µA; or (sensors, sources) for `weights` on them."""
        rows = self._inverse[: len(self._boundaries[0][0].points)]
        return (rows if weights is None else weights @ rows) @ self._primary(sources_mm)

    def transfer(self, sensors_mm: np.ndarray, sources_mm: np.ndarray, radius_mm: float = 0.0) -> np.ndarray:
        """(sensors, sources) in mV per µA, for sensors within the conductor. See `unbounded_transfer`."""
        secondary = self._secondary_sources(sensors_mm)
        conductivity = self._outermost_s_m + secondary.sum(axis=1, keepdims=True)
        direct = unbounded_transfer(sensors_mm, sources_mm, 1.0, radius_mm)
        return (direct + np.linalg.multi_dot([secondary, self._inverse, self._primary(sources_mm)])) / conductivity

    def _secondary_sources(self, points: np.ndarray) -> np.ndarray:
        return np.hstack(
            [(inside - outside) * double_layer(surface, points) for surface, inside, outside in self._boundaries]
        )

    def _primary(self, sources_mm: np.ndarray) -> np.ndarray:
        """1 / 4πr at each vertex. On inner surfaces, which sources may touch, its mean round the vertex."""
        first, *inner = (surface for surface, _, _ in self._boundaries)
        means = [(single_layer(surface, sources_mm) / vertex_areas(surface)).T for surface in inner]
        return np.vstack([unbounded_transfer(first.points, sources_mm, 1.0), *means])


def insulated_transfer(driven: Surface, insulated: Surface) -> np.ndarray:
    """(insulated vertices, driven vertices): potentials on a surface that no current crosses, from those on another.

    Either may enclose the other: a heart in a torso, or a chamber round a balloon. Between them the medium is
    homogeneous and has no sources.
    """
    _require_closed(driven)
    _require_closed(insulated)
    points, count = np.vstack([driven.points, insulated.points]), len(driven.points)
    side = 1 if volume(driven) > volume(insulated) else -1
    from_driven, from_insulated = double_layer(driven, points), double_layer(insulated, points)
    enclosure = from_driven[count:] if side == 1 else from_insulated[:count]
    if enclosure.sum(axis=1).min() < 0.5:
        raise AfframeError("one surface must lie wholly inside the other.")
    system = _against_own_value(side * np.hstack([from_driven, -from_insulated]))
    currents_and_potentials = np.hstack([single_layer(driven, points), -system[:, count:]])
    return linalg.solve(currents_and_potentials, system[:, :count])[count:]


def _against_own_value(weights: np.ndarray) -> np.ndarray:
    """The matrix of Σ w_ij (u_i − u_j): it needs no vertex's own solid angle, and is exact for a constant."""
    totals = weights.sum(axis=1)
    weights *= -1
    weights[np.diag_indices_from(weights)] += totals
    return weights


def _require_closed(surface: Surface) -> None:
    starts, ends = surface.triangles.ravel().astype(np.int64), np.roll(surface.triangles, -1, axis=1).ravel()
    count = np.int64(len(surface.points))
    paired = np.array_equal(np.sort(starts * count + ends), np.sort(ends * count + starts))
    if not paired or volume(surface) <= 0 or len(np.unique(starts)) != count:
        raise AfframeError("a conductor's surface must be closed, use all its points and have normals that point out.")
