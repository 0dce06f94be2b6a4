import pytest

import afframe
from afframe.testing import example_recording

RECORDING, _ = example_recording()


@pytest.mark.parametrize("as_given", [str, lambda path: path])
def test_a_recipe_file_with_a_part_and_a_parameter_replaced(as_given, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('detector = "ndsr"\nmetrics = ["cycle-length"]', encoding="utf-8")
    analysis = afframe.analyze(RECORDING, as_given(path), detector="steepest", refractory_ms=70)
    assert (analysis.recipe["detector"]["use"], analysis.recipe["detector"]["refractory_ms"]) == ("steepest", 70)
    assert list(analysis.results) == ["cycle-length"]


def test_parts_alone_make_a_recipe():
    analysis = afframe.analyze(RECORDING, metrics=["voltage"])
    assert (analysis.recipe["detector"], list(analysis.results)) == (None, ["voltage"])
