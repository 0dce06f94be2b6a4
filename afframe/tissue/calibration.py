"""Finds the diffusivities with which this mesh, and not an ideal one, carries the speeds asked for."""

from functools import cached_property

import numpy as np

from afframe.model import AfframeError, Anatomy, Stimulus
from afframe.plugin import CellModel, running
from afframe.plugin.fingerprint import component_key, host_key
from afframe.storage.cache import Entry, content_key
from afframe.storage.hdf import load_tree, save_tree
from afframe.tissue.diffusion import Diffusion
from afframe.tissue.solver import FRAME_MS, Solver
from afframe.tissue.strips import Strips, edge_length_mm

ACTIVATION_MV = -30.0
SETTLING_MS = 200.0
BLOCKED_AFTER_MS = 25.0
# Speed over the root of the diffusivity, for a first guess.
USUAL_SPEED_FACTOR = 1.5
TOLERANCE = 0.01
MOST_ROUNDS = 12
SHORT_CUT = 1.25
# Speed goes as the root of the diffusivity on a fine mesh. Where the power nears 1, the wave jumps from node to node.
COARSE_POWER = 1.0


class Calibration:
    """Speeds refer to the first wave in rested tissue of the commonest region, at the given remodelling."""

    def __init__(self, anatomy: Anatomy, cell: CellModel, remodelling: float) -> None:
        self._anatomy, self._cell = anatomy, cell
        region = anatomy.region_names[np.bincount(anatomy.regions).argmax()]
        with running("cell", cell):
            self._constants = cell.constants(region, remodelling)
        inputs = (anatomy.points, anatomy.tetrahedra, component_key(cell), self._constants, host_key("tissue"))
        self._key = content_key(*inputs)
        self._ratios = np.ones(2)

    def diffusivities(self, along_m_s: float, across_m_s: float) -> tuple[np.ndarray, str]:
        """(along, across) in mm²/ms, and a warning or ""."""
        wanted = np.array([along_m_s, across_m_s], dtype=float).round(6)
        entry = Entry("calibration", content_key(self._key, wanted, self._ratios))
        found = entry.get(
            lambda: self._search(wanted),
            lambda path, tree: save_tree(path, "calibration", tree),
            lambda path: load_tree(path, "calibration"),
        )
        # How far this mesh is from the ideal one is a good first guess for the next region.
        self._ratios = found["diffusivities"] / (wanted / USUAL_SPEED_FACTOR) ** 2
        return found["diffusivities"], found["warning"]

    def speeds_m_s(self, diffusivities: np.ndarray, strips: Strips) -> np.ndarray:
        """(2, strips): the measured speeds along and across the fibres; NaN where the wave blocked."""
        diffusion = Diffusion(strips.elements.coupling(*diffusivities), strips.elements.mass_mm3)
        stimulus = Stimulus(strips.stimulated, np.zeros(1))
        solver = Solver(self._cell, strips.elements.nodes, self._rest, self._constants, diffusion, [stimulus])
        times_ms = np.full(solver.nodes, np.nan)
        frames, previous = solver.frame_buffer(20), np.full((1, solver.nodes), self._rest["v"], dtype=np.float32)
        while np.isnan(times_ms[strips.measured_nodes]).any():
            if solver.time_ms > np.nanmax(times_ms, initial=0) + BLOCKED_AFTER_MS:
                break
            start_ms = solver.time_ms - FRAME_MS
            solver.record(frames)
            voltage, previous = np.vstack([previous, frames]), frames[-1:].copy()
            nodes = np.flatnonzero(np.isnan(times_ms) & (voltage.max(axis=0) > ACTIVATION_MV))
            after = np.maximum((voltage[:, nodes] > ACTIVATION_MV).argmax(axis=0), 1)
            low, high = voltage[after - 1, nodes], voltage[after, nodes]
            times_ms[nodes] = start_ms + FRAME_MS * (after - 1 + (ACTIVATION_MV - low) / (high - low))
        speeds = strips.speeds_m_s(times_ms)
        # In a strip that curls round a vein, the wave takes a short cut.
        return np.asarray(speeds[:, ~(speeds[0] > SHORT_CUT * np.median(speeds[0]))])

    def _search(self, wanted: np.ndarray) -> dict[str, np.ndarray | str]:
        """The secant method on the logarithms, for both directions at once."""
        guess = self._ratios * (wanted / USUAL_SPEED_FACTOR) ** 2
        powers, last = np.full(2, 0.65), None
        for _ in range(MOST_ROUNDS):
            speeds = self.speeds_m_s(guess, self._strips)
            misses = np.log(speeds.mean(axis=1) / wanted)
            if (np.abs(misses) < TOLERANCE).all():
                return {
                    "diffusivities": guess * np.exp(-misses / powers),
                    "warning": self._doubt(speeds, powers, wanted),
                }
            if last is not None:
                moves = np.log(guess / last[0])
                secants = np.divide(misses - last[1], moves, out=np.full(2, np.nan), where=np.abs(moves) > 0.04)
                powers = np.where(np.isfinite(secants), np.clip(secants, 0.45, 3), powers)
            last = guess, misses
            guess = guess * np.where(np.isfinite(misses), np.exp(np.clip(-misses / powers, -1, 1)), 1.6)
        direction = int(np.argmax(np.nan_to_num(np.abs(misses), nan=np.inf)))
        raise AfframeError(
            f"a mesh of {edge_length_mm(self._anatomy):.2g} mm cannot carry a wave of {wanted[direction]:.2g} m/s "
            f"{('along', 'across')[direction]} the fibres in {self._cell.name} cells: it is too coarse. "
            "Lower edge_mm, or raise the speed."
        )

    def _doubt(self, speeds: np.ndarray, powers: np.ndarray, wanted: np.ndarray) -> str:
        spread = np.abs(speeds / wanted[:, None] - 1).max(axis=1)
        doubtful = (spread > (0.1, 0.15)) | (powers > COARSE_POWER)
        if not doubtful.any():
            return ""
        direction = int(np.flatnonzero(doubtful)[-1])
        return (
            f"A mesh of {edge_length_mm(self._anatomy):.2g} mm is too coarse for {wanted[direction]:.2g} m/s "
            f"{('along', 'across')[direction]} the fibres: the speed varies by up to {spread[direction]:.0%} from "
            "place to place, and waves block more easily than in tissue. Lower edge_mm."
        )

    @cached_property
    def _strips(self) -> Strips:
        return Strips(self._anatomy)

    @cached_property
    def _rest(self) -> dict[str, float]:
        solver = Solver(self._cell, 1, self._cell.initial_state(), self._constants)
        solver.skip(SETTLING_MS)
        return {name: float(values[0]) for name, values in solver.state().items()}
