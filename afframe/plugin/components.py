"""The base class of each kind of component."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from afframe.model import Activations, Anatomy, Placement, Protocol, Recording, Result, Sensed
from afframe.plugin.validation import Settings

if TYPE_CHECKING:
    import pandas as pd
    import pyvista
    from matplotlib.figure import Figure

    from afframe.study.outcome import Outcome


class Component(Settings):
    """A frozen pydantic model: its fields are its parameters, and `name` is how users ask for it."""

    name: ClassVar[str] = ""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A class from a notebook needs no name, and a subclass must not pass for its parent.
        if "name" not in vars(cls):
            cls.name = cls.__name__


class Filter(Component):
    """Cleans a recording. It gets the good channels of every kind, so that it can use the ECG."""

    @abstractmethod
    def apply(self, recording: Recording) -> Recording:
        """Return `recording.replace(...)`. It may change the rate or the channels, or add to `bad` and `notes`."""


class Detector(Component):
    """Finds activation times. It gets only the good channels of the kinds in `accepts`."""

    accepts: ClassVar[tuple[str, ...]] = ("unipolar", "bipolar", "virtual")

    @abstractmethod
    def detect(self, recording: Recording) -> Activations: ...


class Metric(Component):
    """Measures something. It gets only the good channels of the kinds in `accepts`.

    `needs` holds "activations" and the names of the metrics whose results it uses. `units` gives the unit of each
    column and summary key ("" for none).
    """

    accepts: ClassVar[tuple[str, ...]] = ("unipolar", "bipolar", "virtual")
    needs: ClassVar[tuple[str, ...]] = ()
    units: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def measure(self, recording: Recording, activations: Activations, results: Mapping[str, Result]) -> Result: ...

    def figures(self, recording: Recording, activations: Activations, result: Result) -> dict[str, Figure]:
        """This metric's own pictures for the report, by title. Per-channel maps are drawn without it."""
        return {}


class Exhibit(Component):
    """Makes tables and figures of a finished study. Unlike a metric, it sees every case and the truth.

    `needs` names the metrics that some analysis of the study must have.
    """

    needs: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def make(self, outcome: Outcome) -> dict[str, pd.DataFrame | Figure]:
        """By title."""


class Reader(Component):
    """Opens one file format. Its fields are options of `afframe.read`; one named `fs` receives the stated rate."""

    @classmethod
    @abstractmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        """How sure it is, from the file's first 64 KiB: 0 (or False) not mine, 1 possibly, 2 certainly."""

    @abstractmethod
    def read(self, path: Path) -> Recording: ...


class MeshReader(Component):
    """Opens one mesh format."""

    @classmethod
    @abstractmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        """As `Reader.recognises`."""

    @abstractmethod
    def read(self, path: Path) -> pyvista.DataSet:
        """The mesh in the file's own unit."""


class AnatomyBuilder(Component):
    """Makes an anatomy. The host caches it, by the parameters and the content of each `Path` field."""

    @abstractmethod
    def build(self) -> Anatomy: ...


class Arrhythmia(Component):
    """Sets up the substrate, the initial state and the stimuli."""

    @abstractmethod
    def prepare(self, anatomy: Anatomy, duration_ms: float, rng: np.random.Generator) -> Protocol:
        """`duration_ms` is the length of the recording, which follows the protocol's start-up."""


class Source(Component):
    """A recording device: a lead field, and what its amplifiers do afterwards.

    `acquisition` names the fields that `place` does not read. Changing those does not simulate again.
    """

    acquisition: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def place(self, anatomy: Anatomy, rng: np.random.Generator) -> Placement: ...

    @abstractmethod
    def record(self, placement: Placement, sensed: Sensed, rng: np.random.Generator) -> Recording: ...


@dataclass(frozen=True)
class CellRates:
    """The right-hand side of a cell's equations.

    Attributes:
        fast_current: the outward current of the upstroke in mV/ms (pA/pF), evaluated at every step.
        slow_current: all other outward current, evaluated at every slow step.
        gates: state → (steady state, time constant in ms). Gates lie between 0 and 1.
        rates: every other state but `v` → its derivative per ms.
    """

    fast_current: Any
    slow_current: Any = 0.0
    gates: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    rates: Mapping[str, Any] = field(default_factory=dict)


class CellModel(Component):
    """One cell's equations, written once with numpy's functions. The host compiles them.

    `fast_states` are advanced every `step_ms`, and the others every `slow_step_ms`, or every step for 10 ms after an
    upstroke. The solver shortens the step where the mesh needs it.
    """

    step_ms: ClassVar[float] = 0.02
    slow_step_ms: ClassVar[float] = 0.02
    fast_states: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def initial_state(self) -> dict[str, float]:
        """Every state at rest. `v` is the membrane voltage in mV."""

    def constants(self, region: str, remodelling: float) -> dict[str, float]:
        """The constants that differ from place to place; see `Substrate.remodelling`."""
        return {}

    @abstractmethod
    def equations(self, state: Any, constants: Any) -> CellRates:
        """Both arguments hold arrays as attributes.

        Use arithmetic, comparisons and numpy's exp, log, sqrt, tanh, abs, minimum, maximum and where.
        """
