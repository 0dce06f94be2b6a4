"""Streams the voltage through a source's lead field.

The whole matrix (sensors × nodes) would cost more than the solver. Seen from any sensor but the nearest, a compact
piece of wall has only a few independent patterns, so each piece is projected on those first.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from afframe.model import Anatomy, Placement, PluginError, Substrate
from afframe.tissue.conduction import intracellular_conductivities
from afframe.tissue.elements import elements_of
from afframe.tissue.solver import FRAME_MS

PIECE_NODES = 1024
# Patterns are kept down to this share of one sensor's field over the piece.
TOLERANCE = 1e-3
FIRST_SKETCH, SPARE_SKETCH = 32, 6
SAMPLING_HZ = 1000 / FRAME_MS


def membrane_currents(anatomy: Anatomy, substrate: Substrate) -> sparse.csr_array:
    """The symmetric matrix from the voltage in mV to the current in µA that leaves the cells at each node."""
    coupling = elements_of(anatomy).coupling(*intracellular_conductivities(anatomy, substrate))
    return sparse.csr_array(coupling - sparse.diags_array(coupling.sum(axis=1)))


class LeadField:
    """A recorder. `potentials_mv` is (sensors, samples) from 0 ms, at `SAMPLING_HZ`."""

    def __init__(
        self, anatomy: Anatomy, substrate: Substrate, placement: Placement, currents: sparse.csr_array | None = None
    ) -> None:
        currents = membrane_currents(anatomy, substrate) if currents is None else currents
        rng = np.random.default_rng(0)
        self._pieces = [slice(start, start + PIECE_NODES) for start in range(0, len(anatomy.points), PIECE_NODES)]
        factors = [_factors(currents[piece], anatomy.points, placement.transfer, rng) for piece in self._pieces]
        self._patterns = [patterns for patterns, _ in factors]
        self._gains = np.vstack([gains for _, gains in factors])
        self._bounds = np.cumsum([0, *(patterns.shape[1] for patterns in self._patterns)])
        self._batches: list[np.ndarray] = []

    def take(self, voltage_mv: np.ndarray, times_ms: np.ndarray) -> None:
        frames = voltage_mv[np.searchsorted(times_ms, 0) :]
        amounts = np.empty((len(frames), len(self._gains)), dtype=np.float32)
        for piece, patterns, first, last in zip(
            self._pieces, self._patterns, self._bounds, self._bounds[1:], strict=False
        ):
            np.matmul(frames[:, piece], patterns, out=amounts[:, first:last])
        self._batches.append(amounts @ self._gains)

    @property
    def potentials_mv(self) -> np.ndarray:
        return np.ascontiguousarray(np.vstack(self._batches).T)


def _factors(
    currents: sparse.csr_array,
    points: np.ndarray,
    transfer: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal patterns (the piece's nodes, rank), and what each adds to the sensors (rank, sensors)."""
    reached, columns = np.unique(currents.indices, return_inverse=True)
    nodes = currents.shape[0]
    if not len(reached):
        return np.empty((nodes, 0), np.float32), np.empty((0, len(transfer(points[:1]))), np.float32)
    local = sparse.csr_array((currents.data, columns, currents.indptr), shape=(nodes, len(reached)))
    field = np.asarray(transfer(points[reached]))
    if field.ndim != 2 or field.shape[1] != len(reached) or not np.isfinite(field).all():
        raise PluginError(f"`transfer` must give finite values in the shape (sensors, points); got {field.shape}.")
    # The currents sum to zero, so a sensor's mean adds nothing but rounding.
    field = (field - field.mean(axis=1, keepdims=True)).astype(np.float32, copy=False).T
    spreads = np.sqrt(np.einsum("ij,ij->j", field, field)) + np.float32(1e-30)
    sensors, size = field.shape[1], FIRST_SKETCH
    while True:
        mixes = rng.standard_normal((sensors, size)) if size < sensors else np.eye(sensors)
        sketch = local @ (field @ (mixes / spreads[:, None]).astype(np.float32))
        sketch -= sketch.mean(axis=0)
        powers, directions = np.linalg.eigh(sketch.T @ sketch)
        kept = powers > TOLERANCE**2 * powers.sum() / sensors
        if size >= sensors or kept.sum() <= size - SPARE_SKETCH:
            break
        size *= 2
    # With the constant among the patterns, a uniform voltage gives no signal whatever was cut.
    patterns = np.column_stack([np.full(nodes, nodes**-0.5), sketch @ (directions[:, kept] / np.sqrt(powers[kept]))])
    return patterns.astype(np.float32), (local.T @ patterns).astype(np.float32).T @ field
