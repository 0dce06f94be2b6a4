import numpy as np
import pytest

import afframe
from afframe.testing import example_recording


def deflections(times_ms, fs=1000, width_ms=2.5):
    """Each is 1 mV from peak to trough."""
    scaled = (np.arange(round(5 * fs))[:, None] * 1000 / fs - times_ms) / width_ms
    return (-scaled * np.exp((1 - scaled**2) / 2) / 2).sum(axis=1)


def test_voltage_ignores_drift_and_one_artefact():
    beats = deflections(np.arange(200, 5000, 800), width_ms=4)
    spoiled = 2 * beats + np.linspace(0, 1, 5000) + 30 * deflections(2300)
    recording = afframe.Recording([spoiled, 0.4 * beats, 0.3 * beats], kinds=["bipolar", "bipolar", "unipolar"])
    result = afframe.measure(recording, "voltage")
    assert result.channels["voltage_mv"].tolist() == pytest.approx([2, 0.4, 0.3], rel=0.01)
    assert result.channels["low_voltage"].tolist()[:2] == [False, True]
    assert "bipoles only" in result.channels.loc["3", "reason"]
    assert result.summary == pytest.approx({"voltage_mv": 1.2, "low_voltage_share": 0.5}, rel=0.01)


@pytest.mark.parametrize("fs", [500, 1000, 2034.5])
def test_cfe_mean_counts_only_sharp_large_separate_downstrokes(fs):
    beats_ms = np.arange(100, 4800, 200)
    beats = deflections(beats_ms, fs)
    extras = {
        "dense": 0.3 * deflections(np.r_[beats_ms + 50, beats_ms + 100, beats_ms + 150], fs),
        "small": 0.03 * deflections(beats_ms + 100, fs),
        "slow": deflections(beats_ms + 100, fs, width_ms=15),
        "near": 0.5 * deflections(beats_ms + 20, fs),
    }
    recording = afframe.Recording([beats + extra for extra in extras.values()], fs, "bipolar", list(extras))
    result = afframe.measure(recording, "fractionation")
    assert result.channels["cfe_mean_ms"].tolist() == pytest.approx([50, 200, 200, 200], abs=0.2)
    assert result.summary["fractionated_share"] == 0.25


def test_loud_noise_is_not_fractionation():
    recording = afframe.Recording(np.random.default_rng(0).normal(0, 0.2, (4, 20_000)), kinds="bipolar")
    assert afframe.measure(recording, "fractionation").channels["cfe_mean_ms"].isna().all()


def test_the_phase_of_a_plane_wave():
    recording, true = example_recording(cycle_ms=200)
    result = afframe.measure(recording, "phase-map", true, time_ms=1000)
    expected = [2 * np.pi * ((1000 - times_ms[0]) % 200) / 200 - np.pi for times_ms in true.values()]
    assert result.channels["phase_rad"].tolist() == pytest.approx(expected, abs=1e-5)
    assert result.arrays["phase_rad"][:, result.arrays["times_ms"] == 1400].ravel() == pytest.approx(expected, abs=1e-5)
    assert np.isnan(result.arrays["phase_rad"][:, 0]).all()


def test_points_taken_one_after_another_have_no_phase_map():
    recording, true = example_recording()
    result = afframe.measure(recording.replace(simultaneous=False), "phase-map", true)
    assert result.channels["phase_rad"].isna().all()
