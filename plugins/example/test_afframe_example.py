from afframe_example import ExampleDetector

import afframe
from afframe.testing import check, example_recording


def test_it_keeps_the_contract():
    check(ExampleDetector)


def test_it_finds_the_waves():
    recording, truth = example_recording(noise_mv=0.05)
    found = afframe.detect(recording, ExampleDetector())
    assert afframe.score(found, truth, tolerance_ms=5).f1 > 0.95
