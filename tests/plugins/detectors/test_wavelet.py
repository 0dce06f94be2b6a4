import numpy as np
import pytest

import afframe

BEATS_MS = 120.3 + np.cumsum(np.random.default_rng(0).uniform(140, 230, 19))


def train(fs, width_ms, beats_ms=BEATS_MS):
    since = (np.arange(round(4 * fs)) * 1000 / fs - beats_ms[:, None]) / width_ms
    return (-since * np.exp(-(since**2) / 2)).sum(axis=0)


@pytest.mark.parametrize(
    ("kind", "width_ms", "fs", "coarsest_ms"),
    [("unipolar", 4, 1000, None), ("virtual", 8, 2034.5, None), ("body", 25, 500, 24), ("body", 25, 128, None)],
)
def test_each_downstroke_is_marked_at_its_steepest(kind, width_ms, fs, coarsest_ms):
    signal = train(fs, width_ms) + np.random.default_rng(1).normal(5, 0.01, round(4 * fs))
    found = afframe.detect(afframe.Recording(signal, fs, kind), "wavelet", coarsest_ms=coarsest_ms)
    assert found["1"] == pytest.approx(BEATS_MS, abs=2)


def test_a_fall_that_shows_at_one_scale_only_is_no_activation():
    between_ms = (BEATS_MS[1:] + BEATS_MS[:-1]) / 2
    signal = train(2000, 4) + 1.5 * train(2000, 0.5, between_ms) + 2 * np.sin(2 * np.pi * np.arange(8000) / 2000)
    recording = afframe.Recording(signal, 2000)
    assert afframe.detect(recording, "wavelet", refractory_ms=40)["1"] == pytest.approx(BEATS_MS, abs=1)
    assert len(afframe.detect(recording, "wavelet", refractory_ms=40, scales=1, coarsest_ms=0.5)["1"]) > len(BEATS_MS)


def test_a_short_recording_is_refused_with_a_reason():
    assert "shorter" in afframe.detect(afframe.Recording(np.arange(50.0)), "wavelet").reasons["1"]


@pytest.mark.parametrize("kind", ["body", "unipolar"])
def test_noise_is_refused_with_a_reason(kind):
    noise = afframe.Recording(np.random.default_rng(2).normal(size=4000), 1000, kind)
    assert "noise" in afframe.detect(noise, "wavelet").reasons["1"]


def test_channels_do_not_affect_each_other():
    beats_ms = [np.array([30, 700, 3975.0]), np.array([20, 1500, 2600, 3980.0])]
    found = afframe.detect(
        afframe.Recording([5 * train(500, 4, beats_ms[0]), train(500, 4, beats_ms[1])], 500), "wavelet"
    )
    assert found["1"] == pytest.approx(beats_ms[0], abs=1)
    assert found["2"] == pytest.approx(beats_ms[1], abs=1)
