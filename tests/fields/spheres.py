"""Exact potentials in spheres, and the boundary elements' errors against them."""

import numpy as np
from scipy.special import eval_legendre

from afframe import Surface
from afframe.fields import VolumeConductor, insulated_transfer
from afframe_plugins.sources._geometry import sphere

OUTER_MM, INNER_MM, BULK_S_M = 100.0, 50.0, 0.2


def ball(radius_mm, vertices):
    unit = sphere(vertices)
    return Surface(radius_mm * unit.points, unit.triangles)


def dipole(place_mm, direction=(0.6, 0.0, 0.8)):
    """Two poles 0.1 mm apart, and their currents in µA."""
    return np.array(place_mm) + 0.05 * np.outer([1, -1], direction), np.array([1.0, -1.0])


def exact_on_the_outer_sphere(points, poles, currents, core_s_m):
    """The Legendre series for an insulated sphere with a concentric core, the poles in either part.

    By reciprocity each term is the field at the pole of a current fed in on the skin.
    """
    n = np.arange(1, 80)[:, None]
    core = INNER_MM / OUTER_MM
    reflected = n * (BULK_S_M - core_s_m) / (n * core_s_m + (n + 1) * BULK_S_M)
    fed = (2 * n + 1) / (4 * np.pi * BULK_S_M * OUTER_MM * (n - (n + 1) * reflected * core ** (2 * n + 1)))
    potentials = 0
    for pole, current in zip(poles, currents, strict=True):
        depth = np.linalg.norm(pole) / OUTER_MM
        radial = depth**n * (1 + reflected * min(1, core / depth) ** (2 * n + 1))
        cosines = points @ pole / (OUTER_MM**2 * depth)
        potentials += current * (fed * radial * eval_legendre(n, cosines)).sum(axis=0)
    return potentials


def relative_error(found, exact):
    found, exact = found - found.mean(axis=0), exact - exact.mean(axis=0)
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


def sphere_error(vertices, core_s_m, depth_mm):
    skin = ball(OUTER_MM, vertices)
    core = [] if core_s_m == BULK_S_M else [(ball(INNER_MM, vertices), core_s_m, BULK_S_M)]
    poles, currents = dipole((0, 0, depth_mm))
    found = VolumeConductor([(skin, BULK_S_M, 0.0), *core]).surface_transfer(poles) @ currents
    return relative_error(found, exact_on_the_outer_sphere(skin.points, poles, currents, core_s_m))


def tank_agreement(folder):
    """Correlation and relative error of the cage-to-tank transfer, both sides mean-referenced."""
    tank = np.load(folder / "torso-tank" / "utah_tank_cage.npz")
    surfaces = []
    for name in ("cage", "tank"):
        points, faces = tank[f"{name}_points"], tank[f"{name}_faces"]
        surfaces.append(Surface(points, faces if np.linalg.det(points[faces]).sum() > 0 else faces[:, ::-1]))
    found = insulated_transfer(*surfaces)[tank["electrode_nodes"]] @ tank["cage_potentials"]
    measured = tank["tank_potentials"]
    correlation = np.corrcoef((found - found.mean(axis=0)).ravel(), (measured - measured.mean(axis=0)).ravel())[0, 1]
    return correlation, relative_error(found, measured)
