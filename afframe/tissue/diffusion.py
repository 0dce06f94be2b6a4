"""The diffusion operator in the form that the kernel reads, and the time step that it allows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from afframe.tissue.lanes import WIDTH

# Run length → the relative cost of loading one vector of neighbours in runs of that length.
RUN_COSTS = {16: 1.0, 4: 2.0, 1: 7.0}
LARGEST_WEIGHT = np.iinfo(np.int16).max
STABILITY_MARGIN = 0.95
# Less extrapolation makes diffusion lag. A mean lag of this much costs about 0.5 % in speed.
LONGEST_MEAN_LAG_MS = 0.008
# This share of the nodes may be made heavier before the step is shortened.
HEAVIER_SHARE = 0.002


@dataclass(frozen=True)
class Packed:
    """Block b has the slots `starts[b]` to `starts[b + 1]`. A slot gives each of the block's nodes one neighbour.

    Consecutive nodes often have consecutive neighbours (the layers of a wall, the rows of a lattice), so `sources`
    holds only the first neighbour of each `run` of nodes. Weights are 16-bit, since memory bounds the speed.
    """

    run: int
    starts: np.ndarray
    sources: np.ndarray
    weights: np.ndarray
    scales: np.ndarray


class Diffusion:
    """dv_i/dt = Σ w_ij (v_j − v_i) / m_i."""

    def __init__(self, coupling: sparse.csr_array, mass_mm3: np.ndarray) -> None:
        self._rates = sparse.csr_array(sparse.diags_array(1 / np.where(mass_mm3 > 0, mass_mm3, 1)) @ coupling)
        self._stiffness = _local_stiffness(self._rates)

    def allows(self, step_ms: float) -> bool:
        lag_ms = step_ms * (0.5 - self.extrapolation(step_ms).mean())
        heavier = step_ms * self._stiffness > 2 * STABILITY_MARGIN
        return bool(lag_ms <= LONGEST_MEAN_LAG_MS and heavier.mean() <= HEAVIER_SHARE)

    def extrapolation(self, step_ms: float) -> np.ndarray:
        """Per node, 1/2 for Adams-Bashforth, falling to 0 for Euler's rule, which is stable at twice the stiffness."""
        return np.clip(STABILITY_MARGIN / np.maximum(step_ms * self._stiffness, 1e-9) - 0.5, 0, 0.5)

    def pack(self, step_ms: float) -> Packed:
        # One sliver must not set the step for the whole mesh: its nodes get the mass that makes them stable.
        heavier = np.maximum(1, step_ms * self._stiffness / (2 * STABILITY_MARGIN))
        entries = self._rates.tocoo()
        rows, columns, nodes = entries.row.astype(np.int64), entries.col, len(heavier)
        scales = np.maximum(abs(self._rates).max(axis=1).toarray().ravel(), 1e-20) / LARGEST_WEIGHT
        sample = (rows // WIDTH) % max(1, nodes // 2048) == 0
        run = min(RUN_COSTS, key=lambda run: RUN_COSTS[run] * _slots(rows[sample], columns[sample], run, nodes)[0][-1])
        starts, slots = _slots(rows, columns, run, nodes)
        own_nodes = np.repeat(np.arange(len(starts) - 1) * WIDTH, np.diff(starts))
        sources = (own_nodes[:, None] + np.arange(0, WIDTH, run)).astype(np.int32)
        sources[slots, rows % WIDTH // run] = columns - rows % run
        weights = np.zeros((starts[-1], WIDTH), dtype=np.int16)
        weights[slots, rows % WIDTH] = np.rint(entries.data / scales[rows])
        return Packed(run, starts, sources, weights, scales / heavier)


def _local_stiffness(rates: sparse.csr_array) -> np.ndarray:
    """Per node, a bound in 1/ms on the eigenvalues: Gershgorin's, sharpened by a diagonal scaling."""
    magnitudes, diagonal = abs(rates), np.abs(rates.sum(axis=1))
    scaling = np.sqrt(magnitudes.sum(axis=1) + diagonal) + 1e-9
    return diagonal + magnitudes @ scaling / scaling


def _slots(rows: np.ndarray, columns: np.ndarray, run: int, nodes: int) -> tuple[np.ndarray, np.ndarray]:
    """Each block's first slot, and each entry's slot. Entries of one run that have the same offset share one."""
    keys, key_of = np.unique(rows // run * (2 * nodes) + (columns - rows + nodes), return_inverse=True)
    groups, blocks = keys // (2 * nodes), -(-nodes // WIDTH)
    counts = np.bincount(groups, minlength=blocks * WIDTH // run)
    starts = np.r_[0, np.cumsum(counts.reshape(blocks, -1).max(axis=1))].astype(np.int64)
    ranks = np.arange(len(keys)) - (np.cumsum(counts) - counts)[groups]
    return starts, (starts[groups * run // WIDTH] + ranks)[key_of]
