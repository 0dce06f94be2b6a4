"""The time loop, in numba: it shares each step's blocks among threads and applies the stimuli."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from afframe.tissue.kernels import ARGUMENTS

# With less than this, waking a thread costs more than it saves.
BLOCKS_PER_PART = 256


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> tuple[Any, Callable[..., Any]]:
    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), list(ARGUMENTS.values()))
        unpacked = [builder.extract_value(values[1], place) for place in range(len(ARGUMENTS))]
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)
        return context.get_dummy_value()

    return numba.void(address, arguments), emit


@numba.njit(cache=True, nogil=True)
def _step_share(call: np.ndarray, blocks: int, thread: int, threads: int, step_ms: float) -> None:
    """Threads take parts in turn, since the work gathers where the wavefronts are."""
    kernel, voltage, other, frame, state, stride, starts, sources, weights, clocks, quiet_steps = call
    parts = threads * max(1, blocks // (threads * BLOCKS_PER_PART))
    for part in range(thread, parts, threads):
        first, last = blocks * part // parts, blocks * (part + 1) // parts
        arrays = (voltage, other, frame, state, stride, starts, sources, weights, clocks)
        _call(kernel, (first, last, *arrays, quiet_steps, np.float32(step_ms)))


@numba.njit(cache=True, nogil=True, parallel=True)
def _step_threaded(call: np.ndarray, blocks: int, threads: int, step_ms: float) -> None:
    for thread in numba.prange(threads):
        _step_share(call, blocks, np.int64(thread), threads, step_ms)


@numba.njit(cache=True, nogil=True)
def advance(
    addresses: np.ndarray,
    voltages: tuple[np.ndarray, np.ndarray],
    frames: np.ndarray,
    blocks: int,
    threads: int,
    step_ms: float,
    first_step: int,
    steps_per_frame: int,
    doses_mv: np.ndarray,
    dose_starts: np.ndarray,
    dose_nodes: np.ndarray,
) -> None:
    """Take one step for each row of `doses_mv` (steps, stimuli). Step `n` reads `voltages[n % 2]`.

    `addresses` is the list that `_step_share` unpacks, and ends with the steps in a slow step.
    `frames` holds each frame's address, or 0.
    """
    call = addresses.copy()
    for row in range(len(doses_mv)):
        step = first_step + row
        call[1], call[2] = addresses[1 + step % 2], addresses[2 - step % 2]
        call[3] = frames[row // steps_per_frame] if row % steps_per_frame == 0 else 0
        # Quiet blocks all take their slow step at once, so that memory is read in order.
        call[-1] = addresses[-1] - step % addresses[-1]
        if threads > 1:
            _step_threaded(call, blocks, threads, step_ms)
        else:
            _step_share(call, blocks, np.int64(0), threads, step_ms)
        for stimulus in range(doses_mv.shape[1]):
            if doses_mv[row, stimulus]:
                for place in range(dose_starts[stimulus], dose_starts[stimulus + 1]):
                    voltages[1 - step % 2][dose_nodes[place]] += doses_mv[row, stimulus]
