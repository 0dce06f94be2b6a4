"""Single and double layers on a triangle mesh, with a density that is linear between the vertices.

Triangles near a point are integrated in closed form, and the
rest at their centroids.
"""

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from afframe.model import Surface

NEAR_EDGES = 2.0
BLOCK_PAIRS = 250_000


def single_layer(surface: Surface, points: np.ndarray) -> np.ndarray:
    """(points, vertices): the integral of each vertex's hat function over 4πr."""
    return _layer(surface, points, double=False)


def double_layer(surface: Surface, points: np.ndarray) -> np.ndarray:
    """(points, vertices): each hat function's solid angle over 4π. A row sums to 1 inside and to 0 outside."""
    return _layer(surface, points, double=True)


def vertex_areas(surface: Surface) -> np.ndarray:
    """The integral of each vertex's hat function."""
    areas = np.linalg.norm(_area_vectors(surface.points[surface.triangles]), axis=1)
    return np.bincount(surface.triangles.ravel(), np.repeat(areas / 3, 3), len(surface.points))


def volume(surface: Surface) -> float:
    corners = surface.points[surface.triangles]
    return float(_dot(corners[:, 0], _area_vectors(corners)).sum() / 3)


def stiffness(surface: Surface) -> np.ndarray:
    """K, such that u·Ku is the integral of the squared surface gradient of u."""
    corners = surface.points[surface.triangles]
    opposite = np.roll(corners, -1, axis=1) - np.roll(corners, 1, axis=1)
    local = opposite @ opposite.transpose(0, 2, 1) / (4 * np.linalg.norm(_area_vectors(corners), axis=1))[:, None, None]
    matrix = np.zeros((len(surface.points),) * 2)
    np.add.at(matrix, (surface.triangles[:, :, None], surface.triangles[:, None, :]), local)
    return matrix


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...k,...k->...", first, second)


def _area_vectors(corners: np.ndarray) -> np.ndarray:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _layer(surface: Surface, points: np.ndarray, double: bool) -> np.ndarray:
    triangles = surface.triangles
    corners = surface.points[triangles].astype(float)
    centroids, area_vectors = corners.mean(axis=1), _area_vectors(corners)
    areas = np.linalg.norm(area_vectors, axis=1)
    edges = np.roll(corners, -1, axis=1) - corners
    lengths = np.linalg.norm(edges, axis=2)
    normals = area_vectors / areas[:, None]
    outwards = np.cross(edges / lengths[..., None], normals[:, None])
    reach = NEAR_EDGES * lengths.max(axis=1)
    thirds = sparse.csr_array(
        (np.full(triangles.size, 1 / 3), (triangles.ravel(), np.repeat(np.arange(len(triangles)), 3))),
        shape=(len(surface.points), len(triangles)),
    )
    matrix = np.empty((len(points), len(surface.points)))
    step = max(1, BLOCK_PAIRS // len(triangles))
    for start in range(0, len(points), step):
        block = points[start : start + step]
        distances = cdist(centroids, block)
        near, point = np.nonzero(distances < reach[:, None])
        distances[near, point] = np.inf
        if double:
            far = (_dot(centroids, area_vectors)[:, None] - area_vectors @ block.T) / (distances**2 * distances)
        else:
            far = areas[:, None] / distances
        values = thirds @ far
        rays = corners[near] - block[point, None]
        exact = _closed_form(rays, normals[near], outwards[near], lengths[near], areas[near], double)
        np.add.at(values, (triangles[near], point[:, None]), exact)
        matrix[start : start + step] = values.T
    return matrix / (4 * np.pi)


def _closed_form(
    rays: np.ndarray, normals: np.ndarray, outwards: np.ndarray, lengths: np.ndarray, areas: np.ndarray, double: bool
) -> np.ndarray:
    """(pairs, 3) integrals. `rays` run from the point to the corners; edge k runs from corner k to corner k + 1."""
    following, opposite = [1, 2, 0], [2, 0, 1]
    ranges = np.sqrt(_dot(rays, rays))
    next_ranges = ranges[:, following]
    height = _dot(rays[:, 0], normals)
    spread = ranges.prod(axis=1) + _dot(_dot(rays, rays[:, following]), ranges[:, opposite])
    solid_angle = 2 * np.arctan2(2 * areas * height, spread)
    # On an edge the logarithm diverges, but its factor is zero.
    edge_log = np.log((ranges + next_ranges + lengths) / np.maximum(ranges + next_ranges - lengths, 1e-14 * lengths))
    edge_distance = _dot(rays, outwards)
    if double:
        constant, edge_moment = solid_angle, -height[:, None] * edge_log
    else:
        constant = _dot(edge_distance, edge_log) - height * solid_angle
        start = (next_ranges**2 - ranges**2 - lengths**2) / (2 * lengths)
        squared_offset = edge_distance**2 + height[:, None] ** 2
        edge_moment = ((start + lengths) * next_ranges - start * ranges + squared_offset * edge_log) / 2
    moment = np.einsum("pe,pek->pk", edge_moment, outwards)
    facing_each_edge = (edge_distance * constant[:, None] - _dot(outwards, moment[:, None])) * lengths
    return facing_each_edge[:, following] / (2 * areas[:, None])
