import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AFFRAME_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings and meshes, which are not ours to distribute."""
    folder = os.environ.get("AFFRAME_TEST_DATA")
    if not folder:
        pytest.skip("AFFRAME_TEST_DATA does not name the folder of real files")
    return Path(folder)
