"""Finds the chambers inside a wall of tetrahedra, and so its endocardium and epicardium."""

from itertools import pairwise, product

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull, KDTree

import afframe
from afframe_meshes.imported.surface_repair import without_pinches
from afframe_meshes.imported.tetrahedra import boundary
from afframe_meshes.imported.tissue import Tissue
from afframe_meshes.layers import volumes
from afframe_meshes.triangles import (
    area_vectors,
    dot,
    edges_of,
    length,
    pieces,
    split,
    sum_at_corners,
    unit,
    vertex_normals,
)

_SMALLEST_CAVITY_MM = 5.0  # the radius of a ball that must fit
_THICKEST_PATCH_MM = 10.0
_ENCLOSED_SHARE = 0.8
_OUTSIDE = 0


def from_tetrahedra(points: np.ndarray, tetrahedra: np.ndarray, notes: list[str]) -> Tissue:
    faces = boundary(points, tetrahedra)
    centres, normals = points[faces].mean(axis=1), unit(area_vectors(points, faces))
    side = _chamber_of_faces(points, tetrahedra, faces, centres, normals)
    hollow = bool(side.any())
    areas = length(area_vectors(points, faces))
    if hollow:
        side = _tidied(faces, side, areas)
    else:
        if volumes(points, tetrahedra).sum() / areas.sum() > _THICKEST_PATCH_MM / 2:
            raise afframe.AfframeError(
                "the tetrahedra fill a solid, such as a blood pool, rather than a wall. Give its surface instead."
            )
        thinnest = np.linalg.eigh(np.cov(points.T))[1][:, 0]
        side = (normals @ thinnest * np.sign(thinnest[np.abs(thinnest).argmax()]) < -0.5).astype(int)
        notes.append("The tetrahedra enclose no chamber: their lower side is taken as the endocardium.")
    chambers = [chamber for chamber in np.unique(side) if chamber != _OUTSIDE]
    endocardia = [_largest(without_pinches(faces[side == chamber, ::-1]), len(points)) for chamber in chambers]
    lining = np.vstack(endocardia)
    inner = np.unique(lining)
    to_inner, nearest = KDTree(points[inner]).query(points)
    footing = inner[nearest]
    # The cut faces of a rim span the wall, so they say nothing about depth.
    is_opposite = dot(normals, vertex_normals(points, lining, smoothing=2)[footing[faces[:, 0]]]) > 0.3
    opposite = faces[(side == _OUTSIDE) & is_opposite]
    outer = faces[side == _OUTSIDE] if hollow else opposite
    to_outer = KDTree(points[np.setdiff1d(opposite, inner)]).query(points)[0]
    return Tissue(
        points=points,
        tetrahedra=tetrahedra,
        depth=to_inner / (to_inner + to_outer + 1e-12),
        footing=footing,
        endocardia=endocardia,
        epicardia=[outer[np.isin(footing[outer[:, 0]], endocardium)] for endocardium in endocardia],
        hollow=hollow,
    )


def _chamber_of_faces(
    points: np.ndarray, tetrahedra: np.ndarray, faces: np.ndarray, centres: np.ndarray, normals: np.ndarray
) -> np.ndarray:
    """Flood the free space from the outside and from each cavity's middle. The floods meet in the openings."""
    from skimage.segmentation import watershed

    voxel_mm = max(1.0, np.ptp(points, axis=0).max() / 128)
    origin = points.min(axis=0) - 3 * voxel_mm
    shape = tuple(np.ceil(np.ptp(points, axis=0) / voxel_mm).astype(int) + 7)

    def voxels(positions: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(np.rint((positions - origin) / voxel_mm).astype(int).T)

    skin, skin_faces = points, faces
    while (long := (edges := edges_of(skin_faces)).lengths(skin) > voxel_mm).any():
        skin, skin_faces = split(skin, skin_faces, edges, long)
    wall = np.zeros(shape, dtype=bool)
    wall[voxels(np.vstack([skin, skin[skin_faces].mean(axis=1), points[tetrahedra].mean(axis=1)]))] = True
    clearance = ndimage.distance_transform_edt(~wall) * voxel_mm
    seeds = _cavity_seeds(wall, clearance)
    if not seeds.any():
        return np.zeros(len(faces), dtype=int)
    beyond = seeds.max() + 1
    seeds[_outside_hull(points[np.unique(faces)], origin, voxel_mm, shape) & ~wall] = beyond
    basins = watershed(-clearance, seeds, mask=~wall)
    # A face takes the flood that lies in front of it; wall voxels take the nearest flood's.
    basins = basins[tuple(ndimage.distance_transform_edt(basins == 0, return_distances=False, return_indices=True))]
    return basins[voxels(centres + 1.2 * voxel_mm * normals)] % beyond


def _cavity_seeds(wall: np.ndarray, clearance: np.ndarray) -> np.ndarray:
    """The insides, numbered from 1, of up to two roomy spaces that the wall encloses."""
    from skimage.segmentation import watershed

    enclosed = _enclosure(wall) >= _ENCLOSED_SHARE
    room, seeds = np.where(enclosed, clearance, 0), np.zeros(wall.shape, dtype=np.int32)
    least_mm = max(_SMALLEST_CAVITY_MM, 0.45 * room.max())
    while seeds.max() < 2 and room.max() >= least_mm:
        deepest = np.unravel_index(room.argmax(), room.shape)
        parts = ndimage.label((clearance > 0.6 * room[deepest]) & enclosed)[0]
        own = parts == parts[deepest]
        # A space that is joined to an earlier one by a wide way belongs to that chamber.
        if not seeds[own].any():
            seeds[own] = seeds.max() + 1
        room[own] = 0
    # A valve can be wider than a flat chamber is deep. The flood from outside must not get in by it.
    return watershed(-clearance, seeds, mask=enclosed & (clearance > _SMALLEST_CAVITY_MM / 2))


def _enclosure(wall: np.ndarray) -> np.ndarray:
    """For each voxel, the share of 26 straight lines from it that meet the wall. The grid's border is empty."""
    solid, blocked = ndimage.binary_dilation(wall), np.zeros(wall.shape, dtype=np.int8)
    directions = [np.array(steps) for steps in product((-1, 0, 1), repeat=3) if any(steps)]
    for direction in directions:
        axis, shadow = int(np.abs(direction).argmax()), solid.copy()
        slices = np.moveaxis(shadow, axis, 0)[:: direction[axis]]
        first, second = np.delete(direction, axis)
        for earlier, later in pairwise(slices):
            later |= np.roll(earlier, (first, second), axis=(0, 1))
            later[[0, -1]] = later[:, [0, -1]] = False
        blocked += shadow
    return blocked / len(directions)


def _outside_hull(points: np.ndarray, origin: np.ndarray, voxel_mm: float, shape: tuple[int, ...]) -> np.ndarray:
    """Each face of the convex hull bounds each column of voxels from above or from below."""
    x, y, z = (origin[axis] + voxel_mm * np.arange(shape[axis]) for axis in range(3))
    bottom, top = np.full(shape[:2], -np.inf), np.full(shape[:2], np.inf)
    for a, b, c, offset in ConvexHull(points).equations:
        height = -(a * x[:, None] + b * y + offset) / np.copysign(max(abs(c), 1e-9), c)
        bottom, top = (np.maximum(bottom, height), top) if np.signbit(c) else (bottom, np.minimum(top, height))
    return (z < bottom[..., None]) | (z > top[..., None])


def _tidied(faces: np.ndarray, side: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Smooth the borders between sides by votes, and give small islands to what surrounds them."""
    edges = edges_of(faces)
    pairs = np.column_stack([edges.left, edges.right])[~edges.on_rim]
    for _ in range(2):
        votes = np.eye(side.max() + 1)[side]
        for _ in range(4):
            votes = sum_at_corners(faces, votes, faces.max() + 1)[faces].sum(axis=1)
        side = votes.argmax(axis=1)
        island = pieces(pairs[side[pairs[:, 0]] == side[pairs[:, 1]]], len(faces))
        small = np.bincount(island, areas) < 0.02 * areas.sum()
        surrounding = np.zeros(len(small), dtype=int)
        for own, other in (pairs.T, pairs.T[::-1]):
            shore = small[island[own]] & ~small[island[other]]
            surrounding[island[own[shore]]] = side[other[shore]]
        side = np.where(small[island], surrounding[island], side)
    return side


def _largest(triangles: np.ndarray, count: int) -> np.ndarray:
    piece = pieces(triangles, count)[triangles[:, 0]]
    return triangles[piece == np.bincount(piece).argmax()]
