"""Runs a protocol on an anatomy, and streams the voltage to recorders."""

import math
import time
import typing
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba
import numpy as np
from threadpoolctl import threadpool_limits

from afframe.model import AfframeError, Anatomy, PluginError, Protocol
from afframe.plugin import CellModel
from afframe.tissue.cells import starting_tissue
from afframe.tissue.conduction import diffusivities
from afframe.tissue.diffusion import Diffusion
from afframe.tissue.elements import elements_of
from afframe.tissue.solver import FRAME_MS, Solver

BATCH_FRAMES = 64
LARGEST_VOLTAGE_MV = 1000.0


class Recorder(typing.Protocol):
    def take(self, voltage_mv: np.ndarray, times_ms: np.ndarray) -> None:
        """A batch of frames, (frames, nodes), in a buffer that is used again. The start-up has negative times."""


@dataclass(frozen=True)
class Solved:
    """`solve_s` is the time in the solver's loop, and `record_s` that in the recorders."""

    step_ms: float
    simulated_s: float
    solve_s: float
    record_s: float
    warnings: tuple[str, ...]


def simulate(
    anatomy: Anatomy,
    cell: CellModel,
    protocol: Protocol,
    duration_ms: float,
    recorders: Sequence[Recorder] = (),
    *,
    step_ms: float | None = None,
    diffusivity_mm2_ms: tuple[float, float] | None = None,
    progress: Callable[[float], None] | None = None,
) -> Solved:
    """`diffusivity_mm2_ms` (along, across) takes the place of the calibrated speeds, for benchmarks."""
    check_protocol(anatomy, protocol)
    solver, warnings = _prepared(anatomy, cell, protocol, step_ms, diffusivity_mm2_ms)
    first, end = -round(protocol.startup_ms / FRAME_MS), math.ceil(duration_ms / FRAME_MS - 1e-9)
    buffer = solver.frame_buffer(BATCH_FRAMES)
    solver.skip(0)  # compiles, so that the clock does not
    solve_s = record_s = 0.0
    # The recorders share the cores among themselves, since a BLAS pool would spin against the solver's.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(numba.get_num_threads()) as pool:
        for start in range(first, end, BATCH_FRAMES):
            frames = buffer[: end - start]
            times_ms = FRAME_MS * np.arange(start, start + len(frames))
            began = time.perf_counter()
            solver.record(frames)
            _check_finite(anatomy, frames, times_ms, protocol.startup_ms)
            solved = time.perf_counter()
            for task in [pool.submit(recorder.take, frames, times_ms) for recorder in recorders]:
                task.result()
            solve_s, record_s = solve_s + solved - began, record_s + time.perf_counter() - solved
            if progress is not None:
                progress((start + len(frames) - first) / (end - first))
    return Solved(solver.step_ms, (end - first) * FRAME_MS / 1000, solve_s, record_s, warnings)


def check_protocol(anatomy: Anatomy, protocol: Protocol) -> None:
    """The kernel checks no bounds, so a plugin's arrays are checked here."""
    nodes, substrate = len(anatomy.points), protocol.substrate
    arrays = {
        "coupling": (substrate.coupling, len(anatomy.tetrahedra), "element"),
        "remodelling": (substrate.remodelling, nodes, "node"),
        "age_ms": (0 if protocol.age_ms is None else protocol.age_ms, nodes, "node"),
    }
    for name, (values, count, item) in arrays.items():
        if np.shape(values) not in ((), (count,)) or not (np.asarray(values) >= 0).all():
            raise PluginError(f"the protocol's {name} must be 0 or more: one number, or one for each {item}.")
    if not (substrate.speed_along_m_s > 0 and substrate.speed_across_m_s > 0 and protocol.startup_ms >= 0):
        raise PluginError("the protocol's speeds must be above 0, and its startup_ms 0 or more.")
    if protocol.age_ms is not None and protocol.cycle_ms is None:
        raise PluginError("a protocol with age_ms needs cycle_ms too.")
    for stimulus in protocol.stimuli:
        given = np.asarray(stimulus.nodes)
        if given.dtype.kind != "i" or not given.size or given.min() < 0 or given.max() >= nodes:
            raise PluginError(f"a stimulus needs one or more node numbers from 0 to {nodes - 1}.")


def _prepared(
    anatomy: Anatomy, cell: CellModel, protocol: Protocol, step_ms: float | None, stated: tuple[float, float] | None
) -> tuple[Solver, tuple[str, ...]]:
    if stated is None:
        conductivities, warnings = diffusivities(anatomy, cell, protocol.substrate)
    else:
        conductivities, warnings = np.reshape(stated, (2, 1)) * protocol.substrate.coupling, ()
    elements = elements_of(anatomy)
    diffusion = Diffusion(elements.coupling(*conductivities), elements.mass_mm3)
    state, constants = starting_tissue(anatomy, cell, protocol)
    return Solver(cell, elements.nodes, state, constants, diffusion, protocol.stimuli, step_ms), warnings


def _check_finite(anatomy: Anatomy, frames: np.ndarray, times_ms: np.ndarray, startup_ms: float) -> None:
    # A voltage that has diverged never comes back, so the last frame speaks for the batch.
    if np.abs(frames[-1]).max() < LARGEST_VOLTAGE_MV:
        return
    diverged = ~(np.abs(frames) < LARGEST_VOLTAGE_MV)
    frame = int(diverged.any(axis=1).argmax())
    nodes = np.flatnonzero(diverged[frame])
    positions_mm = anatomy.points[nodes]
    node = nodes[np.linalg.norm(positions_mm - np.median(positions_mm, axis=0), axis=1).argmin()]
    raise AfframeError(
        f"the voltage is not finite, or beyond {LARGEST_VOLTAGE_MV:g} mV, {times_ms[frame] + startup_ms:g} ms into the "
        f"simulation at node {node} ({', '.join(f'{x:.1f}' for x in anatomy.points[node])} mm, "
        f"{anatomy.region_names[anatomy.regions[node]]}). Check the cell's parameters and its step, and the stimuli."
    )
