"""The state of a piece of tissue, or of uncoupled cells, in time."""

import math
import time
from collections.abc import Mapping, Sequence

import numba
import numpy as np
from numpy.typing import ArrayLike

from afframe.model import AfframeError, PluginError, Stimulus
from afframe.plugin import CellModel
from afframe.tissue.diffusion import Diffusion
from afframe.tissue.kernels import kernel
from afframe.tissue.lanes import WIDTH
from afframe.tissue.scheme import Scheme
from afframe.tissue.stepping import BLOCKS_PER_PART, advance
from afframe.tissue.threads import ThreadChoice

FRAME_MS = 0.5
SHORTEST_STEP_MS = 0.0005


class Solver:
    """`state` and `constants` give one number for all nodes, or one for each.

    The step is the longest that divides a frame and that the cell and the mesh allow. A stated `step_ms` takes the
    cell's place, and the slow step shrinks with it.
    """

    def __init__(
        self,
        cell: CellModel,
        nodes: int,
        state: Mapping[str, ArrayLike],
        constants: Mapping[str, ArrayLike],
        diffusion: Diffusion | None = None,
        stimuli: Sequence[Stimulus] = (),
        step_ms: float | None = None,
    ) -> None:
        if "v" not in state:
            raise PluginError(f"cell {cell.name!r}: initial_state() must hold `v`, the membrane voltage in mV.")
        self.nodes = nodes
        self._scheme = Scheme(cell, tuple(name for name in state if name != "v"), tuple(constants))
        wanted_ms = step_ms or cell.step_ms
        self._steps_per_frame = math.ceil(FRAME_MS / wanted_ms - 1e-9)
        while diffusion and not diffusion.allows(FRAME_MS / self._steps_per_frame):
            self._steps_per_frame += 1 + self._steps_per_frame // 20
            if self._steps_per_frame > FRAME_MS / SHORTEST_STEP_MS:
                raise AfframeError(
                    f"the mesh needs a step below {SHORTEST_STEP_MS} ms: many elements are tiny or flat."
                )
        self.step_ms = FRAME_MS / self._steps_per_frame
        self._slow_every = max(1, int(cell.slow_step_ms * wanted_ms / cell.step_ms / self.step_ms + 1e-9))
        self._steps_taken = 0
        self._stimuli = tuple(stimuli)
        self._dose_nodes = np.concatenate([np.empty(0, np.int64), *(np.unique(s.nodes) for s in stimuli)])
        self._dose_starts = np.cumsum([0, *(len(np.unique(s.nodes)) for s in stimuli)], dtype=np.int64)
        self._packed = diffusion.pack(self.step_ms) if diffusion else None

        rows = dict(state) | {f"${name}": value for name, value in constants.items()}
        if diffusion and self._packed:
            rows |= {"@extrapolation": diffusion.extrapolation(self.step_ms), "@weight_scale": self._packed.scales}
        blocks = -(-nodes // WIDTH)
        # Rows are an odd number of cache lines apart, and runs may reach one block past either end of a voltage.
        self._memory = _aligned(len(self._scheme.rows) + 2, ((blocks + 2) | 1) * WIDTH)
        for row, name in zip(self._memory, ("v", "v", *self._scheme.rows), strict=True):
            values = np.broadcast_to(rows.get(name, 0.0), nodes)
            row[:] = values[-1]
            row[WIDTH : WIDTH + nodes] = values
        self._clocks = np.zeros((blocks, 3), dtype=np.int32)
        self._thread_choice = ThreadChoice()
        self._addresses = self._kernel_arguments()

    @property
    def time_ms(self) -> float:
        return self._steps_taken * self.step_ms

    def state(self) -> dict[str, np.ndarray]:
        rows = self._memory[:, WIDTH : WIDTH + self.nodes]
        states = {name: row.copy() for name, row in zip(self._scheme.states, rows[2:], strict=False)}
        return {"v": rows[self._steps_taken % 2].copy(), **states}

    def frame_buffer(self, frames: int) -> np.ndarray:
        """(frames, nodes), with room behind it for the last block's spare lanes."""
        return np.zeros(frames * self.nodes + WIDTH, dtype=np.float32)[:-WIDTH].reshape(frames, self.nodes)

    def record(self, buffer: np.ndarray) -> None:
        """Fill the first rows of a `frame_buffer`, starting with the present voltage, and advance past them."""
        self._advance(buffer.ctypes.data + buffer.strides[0] * np.arange(len(buffer), dtype=np.int64))

    def skip(self, span_ms: float) -> None:
        self._advance(np.zeros(round(span_ms / FRAME_MS), dtype=np.int64))

    def _advance(self, frame_addresses: np.ndarray) -> None:
        steps = len(frame_addresses) * self._steps_per_frame
        edges_ms = (self._steps_taken + np.arange(steps + 1)) * self.step_ms
        doses_mv = np.zeros((steps, len(self._stimuli)), dtype=np.float32)
        for column, stimulus in enumerate(self._stimuli):
            times_ms = np.asarray(stimulus.times_ms, dtype=float).ravel()
            for onset_ms in times_ms[(times_ms < edges_ms[-1]) & (times_ms + stimulus.duration_ms > edges_ms[0])]:
                elapsed_ms = np.clip(edges_ms - onset_ms, 0, stimulus.duration_ms)
                doses_mv[:, column] += stimulus.strength_mv_ms * np.diff(elapsed_ms)
        threads = self._thread_choice.pick(max(1, min(numba.get_num_threads(), len(self._clocks) // BLOCKS_PER_PART)))
        voltages = (self._memory[0, WIDTH:], self._memory[1, WIDTH:])
        timing = (self.step_ms, self._steps_taken, self._steps_per_frame)
        doses = (doses_mv, self._dose_starts, self._dose_nodes)
        began = time.perf_counter()
        advance(self._addresses, voltages, frame_addresses, len(self._clocks), threads, *timing, *doses)
        if steps:
            self._thread_choice.note(threads, (time.perf_counter() - began) / steps)
        self._steps_taken += steps

    def _kernel_arguments(self) -> np.ndarray:
        packed = self._packed
        address = kernel(self._scheme, packed.run if packed else 0).address
        voltage, other, state = (self._memory[row, WIDTH:].ctypes.data for row in range(3))
        matrix = [part.ctypes.data for part in (packed.starts, packed.sources, packed.weights)] if packed else [0] * 3
        slow = [self._clocks.ctypes.data, self._slow_every]
        return np.array([address, voltage, other, 0, state, self._memory.shape[1], *matrix, *slow], dtype=np.int64)


def _aligned(rows: int, columns: int) -> np.ndarray:
    memory = np.empty(rows * columns + WIDTH, dtype=np.float32)
    start = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[start : start + rows * columns].reshape(rows, columns)
