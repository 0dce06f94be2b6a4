import numpy as np
import pytest

from afframe.tissue import simulate
from afframe.truth import TruthRecorder
from afframe_meshes.biatrial import Biatrial
from afframe_meshes.slab import Slab
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer


@pytest.fixture(scope="package")
def slab():
    return Slab(edge_mm=1.1).build()


@pytest.fixture(scope="package")
def atria():
    return Biatrial(edge_mm=1.2).build()


@pytest.fixture(scope="package")
def run():
    """Simulates, and returns the recorder."""

    def run(anatomy, arrhythmia, duration_ms, *, cell=None, seed=0, watched=()):
        protocol = arrhythmia.prepare(anatomy, duration_ms, np.random.default_rng(seed))
        recorder = TruthRecorder(anatomy, protocol, duration_ms, watched)
        simulate(anatomy, cell or MitchellSchaeffer(), protocol, duration_ms, [recorder])
        return recorder

    return run
