"""The torso and the lungs round a pair of atria."""

from functools import cache

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.spatial import KDTree

import afframe
from afframe_meshes.dimensions import dimensions
from afframe_meshes.remeshing import Remesher, Template
from afframe_meshes.solids import cone, ellipsoid, smooth_max
from afframe_meshes.triangles import length

_VOXEL_MM = 9.0


def surroundings(atria_mm: np.ndarray) -> dict[str, afframe.Surface]:
    """The torso, and lungs that leave room for these atrial nodes and for the ventricles."""
    lungs, ventricles = dimensions("torso")["lungs"], dimensions("torso")["ventricles"]
    grid, body, skin = _body()
    origin, surfaces = grid[0, 0, 0], {"torso": afframe.Surface(skin.points.copy(), skin.triangles.copy())}
    sample = atria_mm[np.unique(np.rint(atria_mm / 5) @ [1, 1e3, 1e6], return_index=True)[1]]
    atria = np.minimum(KDTree(sample).query(grid, distance_upper_bound=60)[0], 60)
    heart = np.minimum(atria, cone(grid, *np.array(ventricles["spine"], dtype=float), *ventricles["radii_mm"]))
    room = smooth_max(body + lungs["chest_wall_mm"], lungs["base_z"] - grid[..., 2], 30)
    for name in ("left-lung", "right-lung"):
        lung = smooth_max(ellipsoid(grid - lungs[name]["centre"], lungs[name]["semi_axes_mm"]), room, 20)
        surfaces[name] = _surface(smooth_max(lung, lungs["heart_clearance_mm"] - heart, 30), origin, lungs["nodes"])
    return surfaces


@cache
def _body() -> tuple[np.ndarray, np.ndarray, afframe.Surface]:
    """A grid of positions, their distances to the skin, and the skin."""
    torso = dimensions("torso")["torso"]
    origin = np.array([min(torso["x_from"]), min(torso["y_from"]), min(torso["z"])]) - 2.3 * _VOXEL_MM
    far = np.array([max(torso["x_to"]), max(torso["y_to"]), max(torso["z"])]) + 3 * _VOXEL_MM
    grid = origin + _VOXEL_MM * np.moveaxis(np.indices(((far - origin) / _VOXEL_MM).astype(int)), 0, -1)
    distance = torso_distance(grid)
    return grid, distance, _surface(distance, origin, torso["nodes"])


def torso_distance(positions: np.ndarray) -> np.ndarray:
    """About the distance to the skin, negative inside."""
    torso = dimensions("torso")["torso"]
    bottom, top, height = torso["z"][0], torso["z"][-1], positions[..., 2]
    limits = np.array([[torso["x_from"], torso["y_from"]], [torso["x_to"], torso["y_to"]]]).transpose(2, 0, 1)
    low, high = np.moveaxis(PchipInterpolator(torso["z"], limits)(np.clip(height, bottom, top)), -2, 0)
    offsets = positions[..., :2] - (low + high) / 2
    radius = np.linalg.norm(2 * offsets / (high - low), ord=torso["roundness"], axis=-1)
    side = length(offsets) * (1 - 1 / np.maximum(radius, 1e-9))
    return smooth_max(side, np.maximum(bottom - height, height - top), 25)


def _surface(level: np.ndarray, origin: np.ndarray, nodes: int) -> afframe.Surface:
    from skimage.measure import label, marching_cubes

    parts = label(level < 0)
    level = np.where(parts == np.bincount(parts[parts > 0]).argmax(), level, np.abs(level))
    points, triangles, _, _ = marching_cubes(level, 0.0, spacing=(_VOXEL_MM,) * 3)
    points, triangles = points + origin, triangles.astype(np.int64)
    mesh = Remesher(points, triangles, Template(points, triangles, 2 * _VOXEL_MM))
    mesh.equalise_to_count(nodes)
    return afframe.Surface(mesh.points, mesh.triangles.astype(np.int32))
