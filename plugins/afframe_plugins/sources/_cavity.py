"""The blood in a chamber: a closed, coarse surface just inside its open endocardium."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

import afframe
from afframe_plugins.sources._geometry import dot, sphere, unit


@dataclass(frozen=True, eq=False)
class Cavity:
    """What can be seen from the chamber's centre. Openings are capped; veins and appendages are mostly left out."""

    centre: np.ndarray
    surface: afframe.Surface

    @property
    def long_axis(self) -> np.ndarray:
        axis = np.linalg.svd(self.surface.points - self.centre, full_matrices=False)[2][0]
        return axis * np.sign(axis[np.abs(axis).argmax()])


def find_cavity(anatomy: afframe.Anatomy, chamber: str, vertices: int) -> Cavity | None:
    """None where the endocardium encloses nothing, as on a slab."""
    corners = anatomy.points[anatomy.endocardium[chamber]].astype(float)
    middles = corners.mean(axis=1)
    area_vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
    centre = np.average(middles, axis=0, weights=np.linalg.norm(area_vectors, axis=1))
    ranges = np.linalg.norm(middles - centre, axis=1)
    if ranges.min() < 3 or (dot(middles - centre, area_vectors)[:, 0] / ranges**3).sum() < 0.6 * 4 * np.pi:
        return None
    ball = sphere(vertices)
    radii = np.full(vertices, np.inf)
    np.minimum.at(radii, KDTree(ball.points).query(unit(middles - centre))[1], ranges)
    return Cavity(centre, afframe.Surface(centre + ball.points * _capped(radii, ball)[:, None], ball.triangles))


def require_cavity(anatomy: afframe.Anatomy, chamber: str, vertices: int, device: str) -> Cavity:
    cavity = find_cavity(anatomy, chamber, vertices)
    if cavity is None:
        raise afframe.AfframeError(
            f"{device} needs a hollow chamber, and the endocardium of {chamber!r} encloses none. "
            "On a slab or a patch, use the source 'grid' or 'catheter'."
        )
    return cavity


def _capped(radii: np.ndarray, ball: afframe.Surface) -> np.ndarray:
    """Span the directions that meet no wall, and cut the spikes that reach into veins."""
    starts, ends = ball.triangles.ravel(), np.roll(ball.triangles, 1, axis=1).ravel()
    mean = sparse.csr_array((1 / np.bincount(starts)[starts], (starts, ends)))
    # The reciprocal of the radius is linear on a plane, so the caps come out nearly flat.
    nearness, gaps = 1 / radii, np.flatnonzero(np.isinf(radii))
    if len(gaps):
        system = sparse.eye_array(len(gaps)) - mean[gaps][:, gaps]
        nearness[gaps] = spsolve(system.tocsc(), (mean @ nearness)[gaps])
    for _ in range(20):
        nearness = np.maximum(nearness, (mean @ nearness) / (1 + 20 / len(radii)))
    return 1 / nearness
