"""The time loop, in numba: it shares each step's blocks among threads and applies the stimuli."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from afframe.tissue.kernels import ARGUMENTS


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> tuple[Any, Callable[..., Any]]:
    def emit(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), list(ARGUMENTS.values()))
        unpacked = [builder.extract_value(values[1], place) for place in range(len(ARGUMENTS))]
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)
        return context.get_dummy_value()

    return numba.void(address, arguments), emit


@numba.njit(cache=True, nogil=True)
def _step_part(call: np.ndarray, first: int, last: int, step_ms: float, slow_every: float) -> None:
    slow, fast, voltage, other, frame, state, stride, starts, sources, weights = call
    arguments = (first, last, voltage, other, frame, state, stride, starts, sources, weights, step_ms, slow_every)
    if slow:
        _call(slow, arguments)
    _call(fast, arguments)


@numba.njit(cache=True, nogil=True, parallel=True)
def _step_threaded(call: np.ndarray, bounds: np.ndarray, step_ms: float, slow_every: float) -> None:
    for part in numba.prange(len(bounds) - 1):
        _step_part(call, bounds[part], bounds[part + 1], step_ms, slow_every)


@numba.njit(cache=True, nogil=True)
def advance(
    addresses: np.ndarray,
    voltages: tuple[np.ndarray, np.ndarray],
    frames: np.ndarray,
    bounds: np.ndarray,
    step_ms: float,
    slow_every: int,
    first_step: int,
    steps_per_frame: int,
    doses_mv: np.ndarray,
    dose_starts: np.ndarray,
    dose_nodes: np.ndarray,
) -> None:
    """Take one step for each row of `doses_mv` (steps, stimuli). Step `n` reads `voltages[n % 2]`.

    `addresses` is the list that `_step_part` unpacks; `frames` holds each frame's address, or 0.
    """
    call = addresses.copy()
    for row in range(len(doses_mv)):
        step = first_step + row
        call[0] = addresses[0] if step % slow_every == 0 else 0
        call[2], call[3] = addresses[2 + step % 2], addresses[3 - step % 2]
        call[4] = frames[row // steps_per_frame] if row % steps_per_frame == 0 else 0
        if len(bounds) > 2:
            _step_threaded(call, bounds, np.float32(step_ms), np.float32(slow_every))
        else:
            _step_part(call, bounds[0], bounds[1], np.float32(step_ms), np.float32(slow_every))
        for stimulus in range(doses_mv.shape[1]):
            if doses_mv[row, stimulus]:
                for place in range(dose_starts[stimulus], dose_starts[stimulus + 1]):
                    voltages[1 - step % 2][dose_nodes[place]] += doses_mv[row, stimulus]
