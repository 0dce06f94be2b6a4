"""The torso as a flat map: leads projected on an upright cylinder, which is cut open and unrolled."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from afframe.model import AfframeError


@dataclass(frozen=True, eq=False)
class Unwrapping:
    """A map as seen from outside the body. Call it on values (leads, ...) to get (rows, columns, ...).

    Row 0 is the highest lead and the last row the lowest. The seam is under the right arm: the first half of the
    columns is the chest, from the patient's right to left, and the second half the back, from left to right.
    Column c is centred (c + 0.5) / columns of a turn from the seam, and the last column is next to the first.

    Attributes:
        weights: (rows, columns, leads), the interpolation.
        places: (leads, 2), each lead's fractional (row, column); columns run from -0.5 to `columns` - 0.5.
        pitch_mm: the distance between rows and between columns on the cylinder.
        covered: (rows, columns), False where no lead is near, so that the map there is a guess.
    """

    weights: np.ndarray
    places: np.ndarray
    pitch_mm: tuple[float, float]
    covered: np.ndarray

    def __call__(self, values: ArrayLike) -> np.ndarray:
        return np.tensordot(self.weights, np.asarray(values), axes=1)


def unwrap(positions_mm: ArrayLike, shape: tuple[int, int] = (30, 65)) -> Unwrapping:
    """The map of any vest, from its leads' positions (x to the patient's left, y to the back, z to the head).

    The cubic spline is fitted on the cylinder itself, so it is as smooth across the seam as anywhere else.
    """
    return _unwrapped(_checked(positions_mm).tobytes(), *shape)


@lru_cache(maxsize=4)
def _unwrapped(coordinates: bytes, rows: int, columns: int) -> Unwrapping:
    positions, shape = np.frombuffer(coordinates).reshape(-1, 3), (rows, columns)
    if rows < 2 or columns < 3:
        raise AfframeError(f"a torso map needs at least 2 rows and 3 columns; got {shape}.")
    across = positions[:, :2] - (positions[:, :2].min(axis=0) + positions[:, :2].max(axis=0)) / 2
    radius_mm = np.linalg.norm(across, axis=1).mean()
    turns = np.arctan2(-across[:, 1], -across[:, 0]) / (2 * np.pi) % 1
    below_mm = positions[:, 2].max() - positions[:, 2]
    pitch_mm = (float(below_mm.max() / (rows - 1)), float(2 * np.pi * radius_mm / columns))

    def on_cylinder(turn: np.ndarray, drop_mm: np.ndarray) -> np.ndarray:
        return np.column_stack([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn), drop_mm / radius_mm])

    row, column = np.indices(shape).reshape(2, -1)
    leads, pixels = on_cylinder(turns, below_mm), on_cylinder((column + 0.5) / columns, row * pitch_mm[0])
    # The trace of smoothing lets two leads share a place.
    spline = RBFInterpolator(leads, np.eye(len(leads)), kernel="cubic", degree=1, smoothing=1e-9)
    tree = KDTree(leads)
    spacing = np.median(tree.query(leads, k=5)[0][:, -1])
    unwrapping = Unwrapping(
        weights=spline(pixels).reshape(rows, columns, -1),
        places=np.column_stack([below_mm / pitch_mm[0], turns * columns - 0.5]),
        pitch_mm=pitch_mm,
        covered=(tree.query(pixels)[0] <= 1.5 * spacing).reshape(shape),
    )
    for shared in (unwrapping.weights, unwrapping.places, unwrapping.covered):
        shared.flags.writeable = False
    return unwrapping


def _checked(positions_mm: ArrayLike) -> np.ndarray:
    positions = np.asarray(positions_mm, dtype=float)
    if positions.ndim != 2 or positions.shape[1] != 3 or len(positions) < 8 or not np.isfinite(positions).all():
        raise AfframeError("a torso map needs the finite positions (x, y, z) of at least 8 leads.")
    spread = np.linalg.svd(positions - positions.mean(axis=0), compute_uv=False)
    if spread[2] <= 1e-3 * spread[0]:
        raise AfframeError("the leads lie in one plane. A torso map needs their 3D positions round the body.")
    return positions
