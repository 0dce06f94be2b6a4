import pytest

from tests.report import support


@pytest.fixture(scope="session")
def outcome(tmp_path_factory):
    return support.small_study(tmp_path_factory.getbasetemp())


@pytest.fixture(scope="module")
def browser():
    if not support.chromium_path():
        pytest.skip("Chromium is not on the PATH")
    with support.chromium() as launched:
        yield launched
