"""Single cells, by the tissue's own kernel: their action potentials, and the states that tissue starts from."""

from collections.abc import Mapping

import numpy as np

from afframe.model import Anatomy, PluginError, Protocol, Stimulus
from afframe.plugin import CellModel, running
from afframe.tissue.solver import FRAME_MS, Solver

REMODELLING_GRAIN = 0.01
PREPACING_BEATS = 6
PREPACING = {"duration_ms": 2.0, "strength_mv_ms": 25.0}
OLDEST_AGE_MS = 2000.0
FIRST_STIMULUS_MS = 10.0


def pace_cell(
    cell: CellModel,
    cycle_ms: float,
    beats: int = 1,
    *,
    region: str = "ra-wall",
    remodelling: float = 0.0,
    duration_ms: float = 2.0,
    strength_mv_ms: float = 20.0,
    step_ms: float | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Times in ms and voltage in mV over the last cycle, whose stimulus starts at 10 ms."""
    stimulus = Stimulus(np.array([0]), FIRST_STIMULUS_MS + cycle_ms * np.arange(beats), duration_ms, strength_mv_ms)
    solver = Solver(cell, 1, cell.initial_state(), cell.constants(region, remodelling), None, [stimulus], step_ms)
    solver.skip(cycle_ms * (beats - 1))
    frames = solver.frame_buffer(round(cycle_ms / FRAME_MS))
    solver.record(frames)
    return FRAME_MS * np.arange(len(frames)), frames[:, 0]


def starting_tissue(
    anatomy: Anatomy, cell: CellModel, protocol: Protocol
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Each node's state and constants."""
    levels = np.rint(np.broadcast_to(protocol.substrate.remodelling, len(anatomy.points)) / REMODELLING_GRAIN)
    kinds, kind_of = np.unique(
        levels.astype(np.int64) * len(anatomy.region_names) + anatomy.regions, return_inverse=True
    )
    with running("cell", cell):
        rest = cell.initial_state()
        tables = [
            cell.constants(anatomy.region_names[region], float(level * REMODELLING_GRAIN))
            for level, region in zip(*np.divmod(kinds, len(anatomy.region_names)), strict=True)
        ]
        if any(table.keys() != tables[0].keys() for table in tables):
            raise PluginError("constants() must give the same names for every region and remodelling.")
    constants = {name: np.array([table[name] for table in tables], dtype=float) for name in tables[0]}
    if protocol.cycle_ms is None:
        state = {name: np.full(len(kind_of), value, dtype=np.float32) for name, value in rest.items()}
    else:
        ages_ms = protocol.cycle_ms if protocol.age_ms is None else protocol.age_ms
        state = _paced_states(cell, rest, constants, kind_of, protocol.cycle_ms, np.broadcast_to(ages_ms, len(kind_of)))
    return state, {name: values[kind_of] for name, values in constants.items()}


def _paced_states(
    cell: CellModel,
    rest: Mapping[str, float],
    constants: Mapping[str, np.ndarray],
    kind_of: np.ndarray,
    cycle_ms: float,
    ages_ms: np.ndarray,
) -> dict[str, np.ndarray]:
    """Pace one cell of each kind, and give each node its kind's state at its age."""
    kinds = int(kind_of.max()) + 1
    times_ms = cycle_ms * np.arange(PREPACING_BEATS)
    solver = Solver(cell, kinds, rest, constants, None, [Stimulus(np.arange(kinds), times_ms, **PREPACING)])
    solver.skip(times_ms[-1] + PREPACING["duration_ms"])
    state = {name: np.empty(len(kind_of), dtype=np.float32) for name in rest}
    whole_ms = np.rint(np.clip(ages_ms, 0, OLDEST_AGE_MS))
    order = np.argsort(whole_ms)
    ages, firsts = np.unique(whole_ms[order], return_index=True)
    for wait_ms, nodes in zip(np.diff(ages, prepend=0), np.split(order, firsts[1:]), strict=True):
        solver.skip(wait_ms)
        for name, values in solver.state().items():
            state[name][nodes] = values[kind_of[nodes]]
    return state
