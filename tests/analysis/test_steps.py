from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pytest

import afframe


@pytest.fixture
def recording():
    signals = np.random.default_rng(0).normal(size=(6, 1000))
    signals[1], signals[2, 5], signals[3] = 0, np.nan, signals[3].clip(-0.2, 0.2)
    names = ["good", "flat", "holed", "clipped", "flagged", "lead"]
    return afframe.Recording(signals, 1000, ["unipolar"] * 5 + ["ecg"], names, bad={"flagged": "off the wall"})


class Gives(afframe.Detector):
    answer: Any = None

    def detect(self, recording):
        return self.answer(recording)


class Spread(afframe.Metric):
    units: ClassVar = {"spread_mv": "mV"}
    column: str = "spread_mv"

    def measure(self, recording, activations, results):
        return afframe.Result(pd.DataFrame({self.column: recording.signals.std(axis=1)}, index=recording.channels))


def test_a_detector_gets_only_good_channels_and_the_rest_get_a_reason(recording):
    found = afframe.detect(recording, Gives(answer=lambda r: afframe.Activations(dict.fromkeys(r.channels, (5,)))))
    assert {channel for channel, times in found.items() if len(times)} == {"good"}
    for channel, word in {"flat": "flat", "holed": "missing", "clipped": "clipped", "flagged": "off the wall"}.items():
        assert word in found.reasons[channel]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda r: {"good": [1]}, "must return an afframe.Activations"),
        (lambda r: afframe.Activations({"lead": [1]}), "not one of the channels"),
        (lambda r: afframe.Activations({"good": [2000]}), "ms, not samples"),
        (lambda r: 1 / 0, r"crashed at .*test_steps\.py, line \d+: ZeroDivisionError"),
    ],
)
def test_a_broken_contract_names_the_detector(recording, answer, message):
    with pytest.raises(afframe.AfframeError, match=f"detector 'Gives'.*{message}"):
        afframe.detect(recording, Gives(answer=answer))


def test_a_metric_gives_nan_with_a_reason_for_channels_that_it_never_saw(recording):
    table = afframe.measure(recording, Spread()).channels
    assert table.spread_mv.notna().tolist() == (table.reason == "").tolist() == [True] + [False] * 4
    with pytest.raises(afframe.AfframeError, match="`units` lacks 'other'"):
        afframe.measure(recording, Spread(column="other"))


def test_a_metric_that_needs_activations_says_so(recording):
    with pytest.raises(afframe.AfframeError, match="needs activations"):
        afframe.measure(recording, "cycle-length")
