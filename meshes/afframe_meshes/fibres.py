"""A smooth field of directions on a surface, through given ones."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from afframe_meshes.triangles import dot, edges_of, length, tangent_frames, unit


def interpolate(triangles: np.ndarray, normals: np.ndarray, given: np.ndarray) -> np.ndarray:
    """Fill in the rows of `given` that are zero.

    A fibre has no sign, so it is the tensor f fᵀ that is interpolated, by Laplace's equation.
    """
    given = unit(given - dot(given, normals)[:, None] * normals)
    graph = edges_of(triangles).graph(len(normals))
    # The faint pull to zero keeps a piece with no given direction solvable.
    system = sparse.diags_array(graph.sum(axis=1) + 3.0 * (length(given) > 0.5) + 1e-9) - graph
    solver = splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    tensors = solver.solve((given[:, :, None] * given[:, None, :]).reshape(-1, 9)).reshape(-1, 3, 3)
    first, second = tangent_frames(normals)
    on_first, on_second = (np.einsum("nij,nj->ni", tensors, axis) for axis in (first, second))
    angle = np.arctan2(2 * dot(on_first, second), dot(on_first, first) - dot(on_second, second))[:, None] / 2
    return np.cos(angle) * first + np.sin(angle) * second
