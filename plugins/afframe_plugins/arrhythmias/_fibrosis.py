"""Seeded texture: patches, collagen clefts and the separation of the wall's layers."""

import numpy as np
from scipy.spatial import KDTree

from afframe_plugins.arrhythmias._wall import Wall

CLEFT_LENGTH_MM = 5.0
CLEFT_AREA_MM2 = 9.0  # the wall that one cleft stands for, whatever the mesh
PATCH_FIBROSIS = 0.45
BRIDGE_SIZE_MM = 4.0
BRIDGE_SHARE = 0.03


def patches(points: np.ndarray, size_mm: float, rng: np.random.Generator) -> np.ndarray:
    """A smooth random field of unit variance whose hills are about `size_mm` across. It ignores the mesh."""
    waves = rng.normal(size=(3, 48))
    waves *= rng.uniform(0.6, 1.6, 48) * np.pi / size_mm / np.linalg.norm(waves, axis=0)
    phases = (points @ waves + rng.uniform(0, 2 * np.pi, 48)).astype(np.float32)
    return np.asarray(np.cos(phases).sum(axis=1) / np.sqrt(24))


def highest(field: np.ndarray, share: float) -> np.ndarray:
    return field >= np.quantile(field, 1 - share) if share else np.zeros(len(field), dtype=bool)


def separation(wall: Wall, dissociated: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(elements,) True in the mid-wall of the dissociated nodes, but for scattered muscle bridges."""
    tetrahedra = wall.anatomy.tetrahedra
    parted = dissociated & ~highest(patches(wall.points, BRIDGE_SIZE_MM, rng), BRIDGE_SHARE)
    outer = (wall.anatomy.depth > 0.5)[tetrahedra]
    return np.asarray(parted[tetrahedra].all(axis=1) & outer.any(axis=1) & ~outer.all(axis=1))


def clefts(wall: Wall, fibrosis: np.ndarray, dissociated: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(elements,) True where a sheet of collagen along the fibres parts the muscle.

    Waves zigzag round the clefts. Each goes through the wall, or through one layer where the layers are apart.
    """
    anatomy, nodes = wall.anatomy, wall.nodes
    areas_mm2 = np.linalg.norm(wall.areas[nodes], axis=1)
    expected = -np.log1p(-fibrosis[nodes]) * areas_mm2 / CLEFT_AREA_MM2 * (1 + dissociated[nodes])
    feet = np.repeat(nodes, rng.poisson(expected))
    removed = np.zeros(len(anatomy.tetrahedra), dtype=bool)
    if not len(feet):
        return removed

    normal = wall.areas[feet] / np.linalg.norm(wall.areas[feet], axis=1, keepdims=True)
    centre = wall.points[feet] + normal + rng.normal(0, 0.2, (len(feet), 3))
    middles = sum(wall.points[corner] for corner in anatomy.tetrahedra.T) / 4
    tree = KDTree(middles, leafsize=64, balanced_tree=False, compact_nodes=False)
    across = np.cross(anatomy.fibres[tree.query(centre)[1]], normal)
    outer_layer = rng.random(len(feet)) < 0.5
    outer = anatomy.depth > 0.5
    for place, found in enumerate(tree.query_ball_point(centre, CLEFT_LENGTH_MM / 2, return_sorted=False)):
        elements = np.array(found, dtype=int)
        corners = anatomy.tetrahedra[elements]
        side = (wall.points[corners] - centre[place]) @ across[place] > 0
        cut = side.any(axis=1) & ~side.all(axis=1)
        if dissociated[feet[place]]:
            cut &= (outer[corners] == outer_layer[place]).any(axis=1)
        removed[elements[cut]] = True
    return removed
