import pytest

from afframe_meshes.slab import Slab
from tests.plugins.sources.bench import shell


@pytest.fixture(scope="package")
def slab():
    return Slab(length_mm=36, width_mm=36, edge_mm=1.2).build()


@pytest.fixture(scope="package")
def chamber():
    return shell(torso_mm=160)
