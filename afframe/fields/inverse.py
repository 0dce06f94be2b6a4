"""Tikhonov's regularised inverse, with its weight chosen from the data."""

import numpy as np
from scipy import linalg

from afframe.fields.layers import stiffness, vertex_areas
from afframe.model import Surface

WEIGHTS = np.logspace(-12, 0, 121)


def regularised_inverse(transfer: np.ndarray, measured: np.ndarray, surface: Surface) -> tuple[np.ndarray, float]:
    """The matrix (vertices, sensors) that recovers potentials on `surface`, and the weight that was chosen.

    It minimises |transfer u − measured|² + λ ∫ |∇u|², with one λ for all samples of `measured` (sensors, samples),
    chosen by generalised cross-validation. The weight is λ as a share of the largest squared singular value.
    """
    areas = vertex_areas(surface)
    # A slight cost on the size of u, since its gradient leaves a constant free.
    penalty = stiffness(surface) + np.diag(areas / areas.sum())
    spread = linalg.solve(penalty, transfer.T, assume_a="pos")
    gains, modes = linalg.eigh(transfer @ spread)
    gains = np.maximum(gains, 0)
    power = np.einsum("sm,sm->m", modes, measured @ measured.T @ modes)
    left_out = WEIGHTS[:, None] / (gains / gains[-1] + WEIGHTS[:, None])
    weight = float(WEIGHTS[np.argmin(left_out**2 @ power / left_out.sum(axis=1) ** 2)])
    return spread @ (modes / (gains + weight * gains[-1])) @ modes.T, weight
