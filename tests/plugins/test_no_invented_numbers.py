"""Recordings that hold no answer, or hide it, must not give a plausible one."""

import numpy as np
import pytest

import afframe
from afframe.scoring.cases import detection_scores

CELLS = {f"{row}-{column}": (row, column) for row, column in np.ndindex(12, 12)}
LAYOUT = afframe.Layout("grid", CELLS, (1.5, 1.5))


def beats(times_ms, duration_ms=10_000, width_ms=3):
    """2 mV from peak to trough."""
    lag = (np.arange(duration_ms)[:, None] - times_ms) / width_ms
    return (-lag * np.exp(0.5 - lag**2 / 2)).sum(axis=1)


def noise(shape, sd_mv=0.01, seed=0):
    return sd_mv * np.random.default_rng(seed).standard_normal(shape)


def bipole(signal):
    return afframe.Recording(signal, 1000, "bipolar")


def cycle_ms(signal):
    return afframe.analyze(bipole(signal), "ravelli").results["cycle-length"].channels.iloc[0]


def voltage(signal):
    return afframe.measure(bipole(signal), "voltage").channels.iloc[0]


SINUS = beats(np.arange(300, 10_000, 800))


@pytest.mark.parametrize(
    ("signal", "why"),
    [
        (noise(10_000) * (np.arange(10_000) > 3000), "drops out"),
        ((SINUS + noise(10_000)) * (np.arange(10_000) > 6000), "drops out"),
        (0.005 * np.round(noise(10_000, 0.2)), "one step"),
    ],
)
def test_a_channel_that_is_partly_or_nearly_flat_has_no_rate(signal, why):
    row = cycle_ms(signal)
    assert np.isnan(row["cycle_length_ms"])
    assert why in row["reason"]


def test_a_made_up_signal_that_rests_between_its_beats_is_no_dropout():
    assert cycle_ms(beats(np.arange(300, 10_000, 1000)))["cycle_length_ms"] == pytest.approx(1000, abs=1)


def test_clipped_beats_have_a_rate_but_no_voltage():
    clipped = np.clip(SINUS + noise(10_000), -0.2, 0.2)
    assert np.isnan(voltage(clipped)["voltage_mv"])
    assert "clipped" in voltage(clipped)["reason"]
    assert cycle_ms(clipped)["cycle_length_ms"] == pytest.approx(800, abs=1)


@pytest.mark.parametrize("times_ms", [np.arange(100, 4000, 180), np.arange(300, 10_000, 2200)])
def test_seconds_without_a_beat_do_not_lower_the_voltage(times_ms):
    assert voltage(beats(times_ms) + noise(10_000))["voltage_mv"] == pytest.approx(2, abs=0.05)


def test_a_short_hole_in_the_only_ecg_lead_does_not_leave_the_far_field_in():
    r_ms = np.arange(400, 10_000, 730)
    ecg = beats(r_ms, width_ms=12) + noise(10_000)
    ecg[5000:5003] = np.nan
    flutter = 0.5 * beats(np.arange(100, 10_000, 260)) + beats(r_ms, width_ms=6) + noise(10_000, 0.005, 1)
    analysis = afframe.analyze(afframe.Recording([flutter, ecg], 1000, ["bipolar", "ecg"]), "ravelli")
    assert analysis.results["cycle-length"].channels["mean_cycle_length_ms"].iloc[0] == pytest.approx(260, abs=1)


def test_wavelet_finds_nothing_in_noise_on_a_wandering_baseline():
    signal = noise(10_000) + 0.5 * np.sin(2 * np.pi * 0.3 * np.arange(10_000) / 1000)
    assert not len(afframe.detect(afframe.Recording(signal), "wavelet")["1"])


@pytest.mark.parametrize("duration_ms", [1600, 2000, 4000])
@pytest.mark.parametrize("seed", range(4))
def test_noise_that_is_smooth_over_the_torso_has_no_driver(duration_ms, seed):
    z, angle = np.meshgrid(np.linspace(-200, 200, 8), 2 * np.pi * np.arange(16) / 16)
    positions = np.column_stack([150 * np.cos(angle.ravel()), 150 * np.sin(angle.ravel()), z.ravel()])
    signals = positions / 150 @ noise((3, duration_ms // 2), 0.02, seed) + noise((128, duration_ms // 2), 0.001, 50)
    vest = afframe.Recording(signals, 500, "body", positions=positions)
    assert np.isnan(afframe.analyze(vest, "marques").results["torso-frequency"].summary["driver_frequency_hz"])
    assert not isinstance(afframe.measure(vest, "mechanism").summary["mechanism"], str)


def test_noise_has_no_dominant_frequency_and_no_influence():
    positions = 15 * noise((32, 3), 1)
    signals = noise((32, 4096), 0.05)
    results = afframe.analyze(afframe.Recording(signals, 512, "virtual", positions=positions), "vanheusden").results
    assert all(np.isnan(value) for result in results.values() for value in result.summary.values())
    signals[1:] += 0.03 * np.sin(2 * np.pi * 5.5 * np.arange(4096) / 512)
    result = afframe.measure(afframe.Recording(signals, 512, "virtual"), "dominant-frequency")
    assert result.summary["highest_frequency_hz"] == pytest.approx(5.5, abs=0.1)


def plane_wave(first_ms=50):
    return {name: np.arange(first_ms, 1950, 200) + 2.5 * column for name, (_, column) in CELLS.items()}


@pytest.mark.parametrize(("gain", "size"), [(0.2, 144), (0, 132)])
def test_a_weak_or_dead_row_does_not_cut_the_waves_in_two(gain, size):
    signals = np.array([beats(times_ms, 2000) for times_ms in plane_wave().values()]) + noise((144, 2000), 0.003)
    signals[72:84] *= gain
    recording = afframe.Recording(signals, channels=list(CELLS), layout=LAYOUT)
    summary = afframe.analyze(recording, "zeemering").results["waves"].summary
    assert (summary["waves_per_cycle"], summary["wave_size"]) == pytest.approx((1, size), rel=0.01)


def test_a_wave_that_is_under_way_at_the_start_is_not_counted():
    recording = afframe.Recording(noise((144, 2000)), channels=list(CELLS), layout=LAYOUT)
    times = {name: times_ms[times_ms >= 0] for name, times_ms in plane_wave(-12).items()}
    assert afframe.measure(recording, "waves", times).summary["wave_size"] == 144


def test_unrelated_electrodes_have_no_conduction_velocity():
    rng = np.random.default_rng(0)
    recording = afframe.Recording(noise((144, 4000)), channels=list(CELLS), layout=LAYOUT)
    times = {name: np.cumsum(rng.uniform(130, 230, 16)) + rng.uniform(0, 200) for name in CELLS}
    result = afframe.measure(recording, "conduction-velocity", times)
    assert np.isnan(result.summary["velocity_m_s"])
    assert "chance" in result.reasons["velocity_m_s"]


def test_missed_beats_show_in_the_error_of_the_mean_cycle():
    true = afframe.Activations({"a": 200.0 * np.arange(21)})
    found = afframe.Activations({"a": np.delete(true["a"], [3, 7, 11, 15])})
    scores = detection_scores(afframe.score(found, true), found, true)
    assert (scores["cycle_length_error_ms"], scores["mean_cycle_error_percent"]) == pytest.approx((0, 25))


def test_an_atrial_wave_that_falls_in_every_qrs_is_not_subtracted():
    r_ms = np.arange(400, 10_000, 380)
    ecg, far_field = beats(r_ms, width_ms=12), 0.3 * beats(r_ms, width_ms=12)
    signals = np.array([beats(r_ms + 20) + far_field, far_field, ecg]) + noise((3, 10_000), 0.005)
    analysis = afframe.analyze(afframe.Recording(signals, 1000, ["bipolar", "bipolar", "ecg"]))
    local_mv, distant_mv = analysis.results["voltage"].channels["voltage_mv"]
    assert local_mv > 1.8
    assert distant_mv < 0.1
    assert analysis.results["wave-similarity"].channels["similarity"].iloc[0] == 1


@pytest.mark.parametrize(("factor", "unit"), [(1000, "uV"), (0.001, "V")])
def test_a_file_in_another_unit_is_questioned(tmp_path, factor, unit):
    np.save(tmp_path / "signals.npy", factor * np.array([SINUS, SINUS]))
    with pytest.warns(afframe.AfframeWarning, match=f"unit={unit}"):
        afframe.read(tmp_path / "signals.npy", fs=1000)
    recording = afframe.read(tmp_path / "signals.npy", fs=1000, unit=unit, channels=["2"])
    assert (recording.channels, np.ptp(recording.signals)) == (("2",), pytest.approx(2))


def test_positions_in_centimetres_contradict_the_pitch(tmp_path):
    np.save(tmp_path / "signals.npy", noise((144, 2000), 0.1))
    positions = [(0.15 * column, 0.15 * row, 0) for row, column in CELLS.values()]
    with pytest.raises(afframe.AfframeError, match=r"0\.15 mm apart"):
        afframe.read(tmp_path / "signals.npy", fs=1000, layout="grid:12x12:1.5", positions=positions)


@pytest.mark.parametrize("recipe", ["ravelli", "valinoti", "zeemering", "default-electrograms"])
@pytest.mark.parametrize(("wander_mv", "sd_mv"), [(0.5, 0.002), (2, 0.01)])
def test_a_dead_electrode_on_a_wandering_baseline_has_no_rate_and_a_live_one_keeps_its_own(recipe, wander_mv, sd_mv):
    signals = wander_mv * np.sin(2 * np.pi * 0.3 * np.arange(10_000) / 1000) + noise((5, 10_000), sd_mv)
    signals[0] += beats(np.arange(100, 10_000, 200))
    recording = afframe.Recording(signals)
    cycles_ms = afframe.analyze(recording, recipe).results["cycle-length"].channels["cycle_length_ms"]
    np.testing.assert_allclose(cycles_ms, [200, *[np.nan] * 4], atol=1)
    rates_hz = afframe.measure(recording, "dominant-frequency").channels["dominant_frequency_hz"]
    np.testing.assert_allclose(rates_hz, [5, *[np.nan] * 4], atol=0.05)


@pytest.mark.parametrize(
    ("kind", "signals"), [("bipolar", noise((40, 4000))), ("unipolar", noise((10, 8000)).cumsum(1))]
)
def test_noise_with_a_falling_spectrum_has_no_dominant_frequency(kind, signals):
    result = afframe.measure(afframe.Recording(signals, 1000, kind), "dominant-frequency")
    assert result.channels["dominant_frequency_hz"].isna().all()


def test_a_brief_dropout_is_pointed_out():
    signal = SINUS + noise(10_000)
    signal[2000:3000] = 0
    assert "up to 10% of the time" in afframe.analyze(bipole(signal), "ravelli").recording.notes[0]
