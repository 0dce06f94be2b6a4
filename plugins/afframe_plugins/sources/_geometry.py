"""Small pieces of geometry that the devices share."""

import numpy as np
from scipy.spatial import ConvexHull

import afframe


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Row by row, as a column."""
    return (first * second).sum(axis=-1, keepdims=True)


def tangents(normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two unit vectors at right angles to `normal` and each other. The first is level, or x where all are."""
    level = np.cross([0.0, 0.0, 1.0], normal)
    first = unit(level if np.linalg.norm(level) > 0.1 else np.array([1.0, 0.0, 0.0]) - normal[0] * normal)
    return first, np.cross(normal, first)


def sphere(count: int) -> afframe.Surface:
    """The unit sphere, with `count` evenly spread vertices."""
    height = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    points = np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])
    triangles = ConvexHull(points).simplices
    inverted = np.linalg.det(points[triangles]) < 0
    triangles[inverted] = triangles[inverted, ::-1]
    return afframe.Surface(points, triangles)


def cast(surface: afframe.Surface, origin: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(rays, vertices): weights that interpolate where each ray from `origin` last leaves a closed surface."""
    corners = surface.points[surface.triangles] - origin
    duals = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, 1, axis=1))
    volumes = dot(corners[:, 0], duals[:, 0])[:, 0]
    facing = np.flatnonzero(volumes > 1e-9)
    duals = duals[facing] / volumes[facing, None, None]
    weights = np.zeros((len(directions), len(surface.points)))
    for start in range(0, len(directions), 256):
        shares = unit(directions[start : start + 256]) @ duals.transpose(1, 2, 0)
        nearness = np.where(shares.min(axis=0) >= -1e-12, shares.sum(axis=0), np.inf)
        rays, hit = np.arange(len(nearness)), nearness.argmin(axis=1)
        if np.isinf(nearness[rays, hit]).any():
            raise afframe.AfframeError("an electrode misses the body. The torso must be closed and hold the atria.")
        weights[start + rays[:, None], surface.triangles[facing[hit]]] = (shares[:, rays, hit] / nearness[rays, hit]).T
    return weights


def spread_out(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The rows of `count` points, each the farthest from those before it."""
    chosen = [int(rng.integers(len(points)))]
    gaps = np.full(len(points), np.inf)
    coordinates = np.ascontiguousarray(points.T)
    while len(chosen) < count:
        gaps = np.minimum(gaps, ((coordinates - coordinates[:, chosen[-1], None]) ** 2).sum(axis=0))
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)
