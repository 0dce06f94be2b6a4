import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afframe

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def times_s(seconds=8.0, fs=500.0):
    return np.arange(round(seconds * fs)) / fs


def sines(rates_hz, seconds=8.0, fs=500.0):
    return np.sin(2 * np.pi * np.outer(rates_hz, times_s(seconds, fs)))


def deflections(rate_hz, width_s, seconds=8.0, fs=1000.0):
    since_s = (times_s(seconds, fs) % (1 / rate_hz) - 0.5 / rate_hz) / width_s
    return -since_s * np.exp(-(since_s**2) / 2)


def measured(signals, fs=500.0, kinds="unipolar", positions=None, **parameters):
    recording = afframe.Recording(signals, fs, kinds, positions=positions)
    return afframe.measure(recording, "dominant-frequency", **parameters)


@given(st.floats(4, 10), st.sampled_from([128, 500, 977, 2034.5]), st.sampled_from(["unipolar", "bipolar", "body"]))
def test_a_sine_is_found_between_bins_at_any_rate(rate_hz, fs, kind):
    result = measured(sines([rate_hz], 4, fs) + 3, fs, kind)
    assert result.channels["dominant_frequency_hz"].iloc[0] == pytest.approx(rate_hz, abs=0.01)
    assert result.summary["driver_frequency_hz"] == pytest.approx(rate_hz, abs=0.01)


def test_the_organisation_index_is_the_share_of_power_in_the_peak_and_its_harmonics():
    result = measured(np.array([1, 0.5, 0.5]) @ sines([6, 12, 14.7]))
    assert result.channels["organisation_index"].iloc[0] == pytest.approx(1.25 / 1.5, abs=0.01)


@pytest.mark.parametrize(("rate_hz", "harmonic"), [(4.6, 2), (3.1, 3)])
def test_a_harmonic_is_stepped_down_unless_the_papers_rule_is_asked_for(rate_hz, harmonic):
    train = deflections(rate_hz, 0.008)
    assert measured(train, 1000).summary["highest_frequency_hz"] == pytest.approx(rate_hz, abs=0.02)
    literal = measured(train, 1000, reject_harmonics=False).summary
    assert literal["highest_frequency_hz"] == pytest.approx(harmonic * rate_hz, abs=0.02)
    assert literal["driver_frequency_hz"] == pytest.approx(rate_hz, abs=0.02)


def test_a_bipole_is_rectified_so_that_a_slow_far_field_does_not_win():
    bipole = np.gradient(deflections(5.3, 0.002)) + 0.02 * sines([8], fs=1000)[0]
    assert measured(bipole, 1000, "bipolar").summary["highest_frequency_hz"] == pytest.approx(5.3, abs=0.02)
    assert measured(bipole, 1000, "unipolar").summary["highest_frequency_hz"] == pytest.approx(8, abs=0.02)


def test_windows_follow_a_change_of_rate():
    windows = measured(np.hstack([sines([5], 8), sines([7], 8)])).tables["windows"]
    assert windows["start_ms"].tolist() == list(range(0, 12001, 2000))
    assert windows["highest_frequency_hz"].iloc[[0, 2, 4, 6]].tolist() == pytest.approx([5, 5, 7, 7], abs=0.01)


def test_the_driver_is_the_middle_of_the_fastest_area_and_not_a_lone_channel():
    positions = 5.0 * np.array([(x, y, 0) for x in range(8) for y in range(8)])
    rates_hz = np.where(np.linalg.norm(positions - (10, 25, 0), axis=1) < 8, 7.4, 5.0)
    rates_hz[-1] = 9
    result = measured(sines(rates_hz), positions=positions)
    assert result.summary["highest_frequency_hz"] == pytest.approx(9, abs=0.01)
    assert result.summary["driver_frequency_hz"] == pytest.approx(7.4, abs=0.01)
    assert result.tables["drivers"][["x_mm", "y_mm", "z_mm"]].to_numpy().tolist() == [[10, 25, 0]]
    assert measured(sines([5] * 64), positions=positions).tables["drivers"].empty


def test_noise_has_no_driver():
    result = measured(np.random.default_rng(0).normal(size=(64, 2000)))
    assert np.isnan(result.summary["driver_frequency_hz"])
    assert "repeats" in result.reasons["driver_frequency_hz"]
    assert np.isnan(result.summary["organisation_index"])


@pytest.mark.parametrize(
    ("signals", "fs", "why"),
    [(sines([6], 1), 500, "too short"), (sines([3], 8, 20), 20, "too low"), (sines([2.6]), 500, "no peak")],
)
def test_what_cannot_be_measured_is_nan_with_a_reason(signals, fs, why):
    result = measured(signals, fs)
    assert np.isnan(result.channels["dominant_frequency_hz"].iloc[0])
    assert why in result.channels["reason"].iloc[0]
    assert why in result.reasons["highest_frequency_hz"]


def test_an_inverted_band_is_refused():
    with pytest.raises(afframe.AfframeError, match="below high_hz"):
        measured(sines([6]), low_hz=11)


@pytest.mark.parametrize(
    ("record", "channel", "cycle_ms"),
    [("iaf5_tva", "CS34", 258), ("iaf5_svc", "CS56", 261), ("iaf2_tva", "CS56", 172), ("iaf2_svc", "CS78", 167)],
)
def test_real_bipoles_give_the_rate_of_their_envelopes_autocorrelation(data, record, channel, cycle_ms):
    recording = afframe.read(data / "iafdb" / f"{record}.hea")
    result = afframe.measure(recording.replace(signals=recording.signals[:, :30000]), "dominant-frequency")
    assert result.channels.loc[channel, "dominant_frequency_hz"] == pytest.approx(1000 / cycle_ms, rel=0.04)


def test_a_repolarisation_wave_in_mid_cycle_does_not_double_the_rate():
    rate_hz, t = 4.4, times_s(4, 1000)
    signal = deflections(rate_hz, 0.003, 4) + 0.5 * np.cos(4 * np.pi * rate_hz * t)
    assert measured(signal, 1000, reject_harmonics=False).summary["highest_frequency_hz"] == pytest.approx(
        8.8, abs=0.02
    )
    assert measured(signal, 1000).summary["highest_frequency_hz"] == pytest.approx(rate_hz, abs=0.02)
    twice = deflections(2 * rate_hz, 0.003, 4) + 0.5 * np.cos(4 * np.pi * rate_hz * t)
    assert measured(twice, 1000).summary["highest_frequency_hz"] == pytest.approx(2 * rate_hz, abs=0.02)
