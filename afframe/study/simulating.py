"""The stages up to the clean potentials: anatomy, protocol, solver and lead fields. Each is cached by content."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from afframe.model import Activations, AfframeError, Anatomy, Placement, PluginError, Protocol, Truth
from afframe.plugin import AnatomyBuilder, Source, expect, running
from afframe.plugin.fingerprint import component_key, host_key
from afframe.storage.cache import Entry, content_key
from afframe.storage.hdf import load_tree, save_tree
from afframe.storage.objects import (
    activations_from,
    activations_tree,
    load_anatomy,
    save_anatomy,
    truth_from,
    truth_tree,
)
from afframe.study.plan import Case

Progress = Callable[[str, float], None]
MOST_SAMPLES = 10**9
_last_anatomy: dict[str, Anatomy] = {}


def anatomy_key(builder: AnatomyBuilder) -> str | None:
    return content_key(component_key(builder), host_key("formats"))


def anatomy_of(builder: AnatomyBuilder, progress: Progress) -> Anatomy:
    def build() -> Anatomy:
        progress("Building the anatomy", 0)
        with running("anatomy", builder):
            anatomy = builder.build()
            expect(anatomy, Anatomy)
        progress("Building the anatomy", 1)
        return anatomy

    key = anatomy_key(builder)
    if key is None:
        return build()
    # Cases in a row share the object, and with it what the solver and the sources have derived from it.
    if key not in _last_anatomy:
        _last_anatomy.clear()
        entry = Entry("anatomy", key)
        with entry.reserved():
            _last_anatomy[key] = entry.get(build, save_anatomy, load_anatomy)
    return _last_anatomy[key]


@dataclass(frozen=True)
class Simulated:
    """`cost` describes the run that made the truth, which may have been an earlier one."""

    truth: Truth
    av_node_times_ms: np.ndarray
    cost: dict[str, Any]


@dataclass(frozen=True)
class Potentials:
    values_mv: np.ndarray
    fs: float
    reference: Activations


@dataclass
class Simulation:
    """One case's simulation, which runs only for what the cache lacks."""

    case: Case
    anatomy: Anatomy
    progress: Progress
    failures: dict[str, str] = field(default_factory=dict)
    _placements: dict[str, Placement] = field(default_factory=dict)

    @cached_property
    def key(self) -> str | None:
        case = self.case
        code = (component_key(case.cell), component_key(case.arrhythmia), host_key("tissue", "truth"))
        return content_key(anatomy_key(case.anatomy), *code, Path(__file__).read_bytes(), case.duration_ms, case.seed)

    def placement(self, source: Source) -> Placement:
        device = device_of(source)
        if device not in self._placements:
            with running("source", source):
                rng = np.random.default_rng([self.case.seed, zlib.crc32(source.name.encode())])
                placement = source.place(self.anatomy, rng)
                expect(placement, Placement)
                if not all(0 <= node < len(self.anatomy.points) for node in _watched(placement)):
                    raise PluginError("its `nodes` must be node numbers of the anatomy.")
            self._placements[device] = placement
        return self._placements[device]

    def require_a_placement(self, sources: list[Source]) -> None:
        """A case that nothing can record is not worth its simulation."""
        if not self._each({device_of(source): source for source in sources}, self.placement):
            raise AfframeError(next(iter(self.failures.values())))

    def run(self, sources: list[Source]) -> tuple[Simulated, dict[str, Potentials]]:
        """The potentials are by `device_of`; a device that failed is in `failures` instead."""
        devices = {device_of(source): source for source in sources}
        entries = {device: Entry("potentials", self._device_key(source)) for device, source in devices.items()}
        entry = Entry("truth", self.key)
        with entry.reserved():
            simulated = entry.load(_load_simulated)
            potentials = {device: found for device in devices if (found := entries[device].load(_load_potentials))}
            missing = {device: source for device, source in devices.items() if device not in potentials}
            placed = self._each(missing, self.placement)
            if simulated is None or placed:
                simulated, made = self._simulate({device: missing[device] for device in placed})
                for device, found in made.items():
                    entries[device].save(_save_potentials, found)
                entry.save(_save_simulated, simulated)
                potentials |= made
        return simulated, potentials

    def _device_key(self, source: Source) -> str | None:
        return content_key(self.key, component_key(source, source.acquisition), host_key("fields", "formats", "signal"))

    def _each(self, sources: Mapping[str, Source], step: Callable[[Source], Any]) -> dict[str, Any]:
        done = {}
        for device, source in sources.items():
            try:
                done[device] = step(source)
            except AfframeError as error:
                self.failures[device] = str(error)
        return done

    def _simulate(self, sources: Mapping[str, Source]) -> tuple[Simulated, dict[str, Potentials]]:
        # Imported here because numba takes a second, which a cached run need not spend.
        from afframe.tissue import LeadField, simulate
        from afframe.tissue.lead_field import SAMPLING_HZ, membrane_currents
        from afframe.tissue.simulation import check_protocol
        from afframe.truth import TruthRecorder

        case, anatomy, task = self.case, self.anatomy, f"Simulating {self.case.label}"
        self.progress(task, 0)
        with running("arrhythmia", case.arrhythmia):
            protocol = case.arrhythmia.prepare(anatomy, case.duration_ms, np.random.default_rng(case.seed))
            expect(protocol, Protocol)
            check_protocol(anatomy, protocol)
        currents = membrane_currents(anatomy, protocol.substrate) if sources else None

        def lead_field(source: Source) -> LeadField:
            placement = self.placement(source)
            with running("source", source):
                _check_size(len(placement.transfer(anatomy.points[:1])), case.duration_ms / 1000 * SAMPLING_HZ)
                return LeadField(anatomy, protocol.substrate, placement, currents)

        fields = self._each(sources, lead_field)
        watched = sorted({node for device in fields for node in _watched(self._placements[device])})
        recorder = TruthRecorder(anatomy, protocol, case.duration_ms, np.array(watched, dtype=int))
        recorders = [recorder, *fields.values()]
        solved = simulate(
            anatomy, case.cell, protocol, case.duration_ms, recorders, progress=lambda done: self.progress(task, done)
        )
        potentials = {
            device: Potentials(lead.potentials_mv, SAMPLING_HZ, _reference(self._placements[device], recorder))
            for device, lead in fields.items()
        }
        cost = {"nodes": len(anatomy.points), **asdict(solved)}
        return Simulated(recorder.finish(), recorder.av_node_times_ms(), cost), potentials


def device_of(source: Source) -> str:
    """Equal for sources that differ only in their acquisition."""
    placed = {name: value for name, value in source if name not in source.acquisition}
    return f"{type(source).__module__}.{type(source).__qualname__}{placed!r}"


def _check_size(sensors: int, samples: float) -> None:
    if sensors * samples > MOST_SAMPLES:
        raise AfframeError(
            f"{sensors:,} sensors × {samples:,.0f} samples is above the limit of {MOST_SAMPLES:,}: "
            "use fewer electrodes, or lower duration_s."
        )


def _watched(placement: Placement) -> list[int]:
    return [int(node) for nodes in placement.nodes.values() for node in np.ravel(nodes)]


def _reference(placement: Placement, recorder: Any) -> Activations:
    return Activations(
        {
            channel: mean_times([recorder.activations(int(node)) for node in np.ravel(nodes)])
            for channel, nodes in placement.nodes.items()
        }
    )


def mean_times(trains_ms: list[np.ndarray], same_wave_ms: float = 30.0) -> np.ndarray:
    """The waves under a bipole: a time that its poles share is averaged, and one that only one pole has is kept."""
    if len(trains_ms) == 1:
        return trains_ms[0]
    times_ms = np.sort(np.concatenate(trains_ms))
    waves = np.cumsum(np.diff(times_ms, prepend=times_ms[:1]) > same_wave_ms)
    return np.bincount(waves, times_ms) / np.bincount(waves)


def _save_simulated(path: Path, simulated: Simulated) -> None:
    save_tree(path, "simulated", vars(simulated) | {"truth": truth_tree(simulated.truth)})


def _load_simulated(path: Path) -> Simulated:
    tree = load_tree(path, "simulated")
    return Simulated(truth_from(tree["truth"]), tree["av_node_times_ms"], tree["cost"])


def _save_potentials(path: Path, potentials: Potentials) -> None:
    save_tree(path, "potentials", vars(potentials) | {"reference": activations_tree(potentials.reference)})


def _load_potentials(path: Path) -> Potentials:
    tree = load_tree(path, "potentials")
    return Potentials(tree["values_mv"], tree["fs"], activations_from(tree["reference"]))
