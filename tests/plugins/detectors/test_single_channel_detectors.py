import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import afframe
from afframe_plugins.detectors._downstrokes import Downstrokes

REGULAR_MS = np.arange(120.3, 5900, 181.7)
IRREGULAR_MS = np.cumsum(np.random.default_rng(0).uniform(140, 220, 32))
SINUS_MS = np.arange(300.4, 5900, 830)
DETECTORS = ["steepest", "barycenter", "hilbert", "recomposition", "ndsr"]


def deflections(times_ms, fs=1000, width_ms=4, heights=1.0, noise_mv=0.0):
    scaled = (np.arange(round(6 * fs))[:, None] * 1000 / fs - times_ms) / width_ms
    signal = (-heights * scaled * np.exp(-(scaled**2) / 2)).sum(axis=1)
    return signal + np.random.default_rng(1).normal(0, noise_mv, len(signal))


def detect(signal, detector, fs=1000, kind="unipolar", **parameters):
    return afframe.detect(afframe.Recording(signal, fs, kind), detector, **parameters)["1"]


@pytest.mark.parametrize("fs", [250, 1000, 2034.5])
@pytest.mark.parametrize("true_ms", [REGULAR_MS, IRREGULAR_MS, SINUS_MS], ids=["regular", "irregular", "sinus"])
@pytest.mark.parametrize("detector", ["steepest", "barycenter", "recomposition", "ndsr"])
def test_each_downstroke_is_marked_within_2_ms(detector, true_ms, fs):
    assert detect(deflections(true_ms, fs), detector, fs) == pytest.approx(true_ms, abs=2)


@pytest.mark.parametrize("detector", ["steepest", "barycenter", "recomposition", "ndsr"])
def test_with_noise_and_an_offset(detector):
    assert detect(40 + deflections(REGULAR_MS, noise_mv=0.01), detector) == pytest.approx(REGULAR_MS, abs=2)


@pytest.mark.parametrize("detector", ["hilbert", "recomposition"])
def test_phase_inverts_on_a_sines_downstroke_and_not_a_quarter_cycle_later(detector):
    found_ms = detect(-np.sin(2 * np.pi * (np.arange(3000) * 2 - 70.5) / 200), detector, fs=500)
    assert found_ms == pytest.approx(70.5 + 200 * np.arange(30), abs=0.1)


@settings(max_examples=5)
@given(gain=st.floats(1e-3, 1e3))
@pytest.mark.parametrize("detector", DETECTORS)
def test_no_calibration_is_needed(detector, gain):
    signal = deflections(IRREGULAR_MS, noise_mv=0.02)
    assert detect(gain * signal, detector) == pytest.approx(detect(signal, detector), abs=1e-3)


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("detector", DETECTORS)
def test_noise_is_refused_whatever_its_colour_or_hum(detector, fs):
    white, times_s = np.random.default_rng(2).normal(size=(4, 4 * fs)), np.arange(4 * fs) / fs
    hum, wander = 3 * np.sin(2 * np.pi * 50 * times_s), 20 * np.sin(2 * times_s)
    found = afframe.detect(
        afframe.Recording(np.vstack([white, lfilter([1], [1, -0.99], white), white + hum, white + wander]), fs),
        detector,
    )
    assert len(found.reasons) == 16
    assert all("only noise" in reason for reason in found.reasons.values())


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_short_recording_is_refused(detector):
    assert "too short" in afframe.detect(afframe.Recording(deflections(REGULAR_MS)[:150]), detector).reasons["1"]


@pytest.mark.parametrize("kind", ["virtual", "unipolar"])
def test_barycenter_follows_waves_that_have_nothing_in_its_band(kind):
    signal = deflections(REGULAR_MS, width_ms=25, noise_mv=0.06)
    assert detect(signal, "barycenter", kind=kind) == pytest.approx(REGULAR_MS, abs=5)


def test_the_barycenter_halves_the_area_and_is_no_centroid():
    # Areas of 3 and 1: half the whole is two thirds of the first pulse, 0.431 of its width past its peak.
    lag_ms = np.arange(6000)[:, None] - REGULAR_MS
    signal = (3 * np.exp(-0.5 * (lag_ms / 3) ** 2) - np.exp(-0.5 * ((lag_ms - 24) / 3) ** 2)).sum(axis=1)
    assert detect(signal, "barycenter", kind="bipolar") == pytest.approx(REGULAR_MS + 0.431 * 3, abs=0.15)


def test_blanking_decides_whether_a_second_component_is_a_wave():
    signal = deflections(np.r_[SINUS_MS, SINUS_MS + 100])
    assert len(detect(signal, "barycenter", blanking_ms=55)) == 2 * len(SINUS_MS)
    assert len(detect(signal, "barycenter", blanking_ms=120)) == len(SINUS_MS)


def test_the_threshold_follows_a_fading_signal_and_recovers_from_an_artefact():
    heights = np.geomspace(1, 0.1, len(REGULAR_MS))
    heights[8] = 100
    found_ms = detect(deflections(REGULAR_MS, heights=heights, noise_mv=0.002), "barycenter")
    score = afframe.score({"1": found_ms}, {"1": REGULAR_MS}, tolerance_ms=2)
    assert score.misses <= 2
    assert score.ppv == 1


def test_the_threshold_does_not_decay_onto_far_field_in_a_slow_rhythm():
    signal = deflections(SINUS_MS, noise_mv=0.01) + deflections(SINUS_MS + 600, heights=0.2)
    assert detect(signal, "barycenter") == pytest.approx(SINUS_MS, abs=1)


def test_barycenter_says_when_the_rate_is_too_low():
    with pytest.raises(afframe.AfframeError, match="120 Hz or more"):
        detect(deflections(REGULAR_MS, 100), "barycenter", fs=100)


def test_a_slow_wave_drags_recomposition_and_not_ndsr():
    signal = deflections(SINUS_MS) + deflections(SINUS_MS + 250, width_ms=50, heights=0.8)
    assert detect(signal, "ndsr") == pytest.approx(SINUS_MS, abs=0.5)
    assert np.abs(detect(signal, "recomposition")[:, None] - SINUS_MS).min() > 50


def test_downstrokes_are_measured():
    strokes = Downstrokes.of(np.interp(np.arange(60), [0, 10, 20, 30, 32, 59], [0, 2, -1, 1, 0.5, 0.5]), 500)
    assert strokes.amplitudes_mv == pytest.approx([3, 0.5])
    assert strokes.durations_ms == pytest.approx([18, 3.6])
    assert strokes.slopes_mv_ms == pytest.approx([0.15, 0.125])
