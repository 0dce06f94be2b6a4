"""One time step of a cell in tissue, written on `Lanes`. It is of second order with one evaluation of the rates.

The fast states see the voltage extrapolated to the middle of the step, and their current uses each gate's exact mean
over the step. The slow states are staggered by half a slow step, and their current is held in between. The slow step
shrinks to the fast one round an upstroke, where calcium is released.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace

from afframe.model import PluginError
from afframe.plugin import CellModel, CellRates, expect
from afframe.tissue.lanes import Lanes, polynomial

# Rows of the state array that belong to the solver and not to the cell.
SOLVER_ROWS = ("@slow_current", "@last_diffusion", "@extrapolation", "@weight_scale")
# Keeps products of closed gates clear of denormal numbers, which are slow.
GATE_FLOOR = 1e-7
# A block is busy from when a node rises this fast until this long after.
BUSY_SLOPE_MV_MS, BUSY_MS = 1.0, 10.0


@dataclass(frozen=True)
class Block:
    """What a step sees of one block of nodes."""

    voltage: Lanes
    last_change: Lanes
    step_ms: Lanes
    load: Callable[[str], Lanes]
    store: Callable[[str, Lanes], None]


@dataclass(frozen=True)
class Scheme:
    cell: CellModel
    states: tuple[str, ...]
    constants: tuple[str, ...]

    @property
    def rows(self) -> tuple[str, ...]:
        return (*self.states, *(f"${name}" for name in self.constants), *SOLVER_ROWS)

    @property
    def slow_states(self) -> tuple[str, ...]:
        return tuple(name for name in self.states if name not in self.cell.fast_states)

    def fast_step(self, block: Block, diffusion: Lanes | None) -> Lanes:
        """Advance the fast states, and return the new voltage."""
        state = {name: block.load(name) for name in self.states} | {"v": block.voltage + 0.5 * block.last_change}
        rates = self._rates(block, state)
        for name in self.cell.fast_states:
            after, state[name] = _advanced(name, state[name], rates, block.step_ms)
            block.store(name, after)
        rates = self._rates(block, state)
        change = -(block.load("@slow_current") if self.slow_states else rates.slow_current) - rates.fast_current
        if diffusion is not None:
            change += diffusion + block.load("@extrapolation") * (diffusion - block.load("@last_diffusion"))
            block.store("@last_diffusion", diffusion)
        # The fast current is linearised about the guessed voltage, and its slope taken implicitly (Crank-Nicolson).
        nudged = self._rates(block, state | {"v": state["v"] + 1})
        damping = (0.5 * block.step_ms * (nudged.fast_current - rates.fast_current)).maximum(-0.5)
        return block.voltage + (block.step_ms * change + damping * block.last_change) / (1 + damping)

    def slow_step(self, block: Block, steps: Lanes, last_steps: Lanes) -> None:
        """Advance the slow states by `steps` steps, and set the current that is held until the next call."""
        span_ms = block.step_ms * steps
        state = {name: block.load(name) for name in self.states} | {"v": block.voltage}
        rates = self._rates(block, state)
        for name in self.slow_states:
            if name in rates.gates:
                state[name] = _advanced(name, state[name], rates, 0.5 * (span_ms + block.step_ms * last_steps))[0]
        rates = self._rates(block, state | {"v": block.voltage + 0.5 * steps * block.last_change})
        for name in self.slow_states:
            block.store(name, state[name] if name in rates.gates else state[name] + span_ms * rates.rates[name])
        block.store("@slow_current", block.voltage.lift(rates.slow_current))

    def _rates(self, block: Block, state: Mapping[str, Lanes]) -> CellRates:
        constants = SimpleNamespace(**{name: block.load(f"${name}") for name in self.constants})
        rates = self.cell.equations(SimpleNamespace(**state), constants)
        expect(rates, CellRates)
        given = sorted([*rates.gates, *rates.rates])
        if given != sorted(self.states) or set(self.cell.fast_states) - set(self.states):
            raise PluginError(
                f"`gates` and `rates` must give each state but v once, and `fast_states` must be among them. "
                f"The states are {sorted(self.states)}; they give {given}."
            )
        return rates


def _advanced(name: str, value: Lanes, rates: CellRates, span_ms: Lanes) -> tuple[Lanes, Lanes]:
    """A state after the span, and its mean over it. Gates relax exponentially (Rush and Larsen)."""
    if name in rates.rates:
        change = span_ms * rates.rates[name]
        return value + change, value + 0.5 * change
    steady, tau_ms = rates.gates[name]
    x = (span_ms / tau_ms).minimum(1e3)
    # (1 − e⁻ˣ) / x as a ratio of polynomials, which neither cancels for slow gates nor overshoots for fast ones.
    series = polynomial((1 / 720, 1 / 120, 1 / 24, 1 / 6, 1 / 2, 1), x)
    remaining = (value - steady) * (series / (1 + x * series))
    return (value - x * remaining).maximum(GATE_FLOOR), remaining + steady
