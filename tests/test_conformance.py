"""Every built-in passes the conformance checks, and the checks catch the faults that they are for."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import find_peaks

import afframe
from afframe.plugin import KINDS, Registry
from afframe.testing import check, example_recording

REGISTRY = Registry()
BUILT_IN = [(kind, name) for kind in KINDS if kind != "study" for name in REGISTRY.all(kind)]
SAMPLES = {
    ("reader", "wfdb"): "iafdb/iaf1_ivc.hea",
    ("mesh-reader", "vtk"): "meshes/la-closed.vtk",
    ("mesh-reader", "vtk-xml"): "meshes/la-average.vtp",
    ("mesh-reader", "stl"): "meshes/la-leaky.stl",
}


@pytest.fixture(scope="module")
def slab():
    return REGISTRY.create("anatomy", "slab", {"length_mm": 30, "width_mm": 30}).build()


@pytest.mark.parametrize(("kind", "name"), BUILT_IN)
def test_built_ins(kind, name, slab, tmp_path):
    parameters = {"edge_mm": 1.2} if name == "biatrial" else {}
    if (kind, name) == ("anatomy", "file"):
        from afframe.storage.mesh_export import write_vtu

        write_vtu(tmp_path / "slab.vtu", slab)
        parameters = {"path": tmp_path / "slab.vtu"}
    check(name if kind == "recipe" else REGISTRY.create(kind, name, parameters))


@pytest.mark.parametrize(("kind", "name"), SAMPLES)
def test_readers_on_real_files(kind, name, data):
    check(REGISTRY.get(kind, name), sample=data / SAMPLES[kind, name])


def test_the_example_recording_activates_when_it_says():
    recording, truth = example_recording(noise_mv=0, fs=4000)
    fall = -np.gradient(recording.select("R4C5").signals[0])
    assert find_peaks(fall, height=0.5 * fall.max())[0] / 4 == pytest.approx(truth["R4C5"], abs=0.13)


class CountsInSamples(afframe.Detector):
    def detect(self, recording):
        peaks = [find_peaks(signal, height=0.3, distance=50)[0] for signal in recording.signals]
        return afframe.Activations({name: at[at < 2000] for name, at in zip(recording.channels, peaks, strict=True)})


class Guesses(afframe.Detector):
    level: float = 1

    def detect(self, recording):
        return afframe.Activations({recording.channels[1]: [np.random.default_rng().random()]})


class Invents(afframe.Metric):
    units = {"cycle_length_ms": "ms", "gap": "", "ratio": ""}  # noqa: RUF012

    def measure(self, recording, activations, results):
        return afframe.Result(
            pd.DataFrame({"cycle_length_ms": 0.0, "gap": np.nan, "ratio": np.inf}, recording.channels)
        )


class Decimates(afframe.Filter):
    def apply(self, recording):
        return recording.replace(signals=recording.signals[:, ::2])


class Greedy(afframe.Reader):
    @classmethod
    def recognises(cls, path, head):
        return 2 if head.decode() else 0

    def read(self, path):
        raise NotImplementedError


class PlacesByNoise(afframe.Source):
    acquisition = ("noise_mv",)
    noise_mv: float = 1

    def place(self, anatomy, rng):
        gain = 2 * self.noise_mv
        return afframe.Placement(lambda points: gain * (points - points.mean(axis=0)).T, {"lost": -1})

    def record(self, placement, sensed, rng):
        return afframe.Recording(sensed.potentials_mv, 1000)


class Silent(afframe.Arrhythmia):
    def prepare(self, anatomy, duration_ms, rng):
        return afframe.Protocol("storm", afframe.Substrate(np.random.default_rng().uniform(0.5, 1), 0.5))


class InsideOut(afframe.AnatomyBuilder):
    def build(self):
        slab = REGISTRY.create("anatomy", "slab", {"length_mm": 10, "width_mm": 10}).build()
        return afframe.Anatomy(**vars(slab) | {"points": -slab.points / 1000})


class Inert(afframe.CellModel):
    def initial_state(self):
        return {"v": -80.0}

    def equations(self, state, constants):
        return afframe.CellRates(fast_current=state.v + 80)


@pytest.mark.parametrize(
    ("component", "faults"),
    [
        (CountsInSamples, ["count in samples", "no docstring"]),
        (Guesses, ["another answer", "of one channel: detector 'Guesses' crashed", "level has no description"]),
        (Invents, ["without a reason", "infinite ratio", "so short a signal"]),
        (Decimates, ["duration changed"]),
        (Greedy, ["certain that the file is its own", "UnicodeDecodeError"]),
        (
            PlacesByNoise,
            ["each point alone", "not the wall's", "check `fs`", "not recorded", "without its `acquisition`"],
        ),
        (Silent, ["mechanism must be", "nothing excites", "two protocols"]),
        (InsideOut, ["inverted", "use mm"]),
        (Inert, ["no action potential"]),
    ],
)
def test_faults_are_caught_and_listed_together(component, faults, slab):
    with pytest.raises(AssertionError) as caught:
        check(component, anatomy=slab)
    assert [fault for fault in faults if fault not in str(caught.value)] == []
