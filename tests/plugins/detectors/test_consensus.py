import numpy as np
import pytest

import afframe


def beats(cycle_ms, duration_ms=4000, irregularity=0.1):
    times_ms = np.cumsum(np.random.default_rng(1).normal(cycle_ms, irregularity * cycle_ms, 400)) - cycle_ms / 2
    return times_ms[times_ms < duration_ms - 60]


def electrogram(times_ms, fs=1000, duration_ms=4000, width_ms=3.0, bipolar=False):
    """A dipole that passes the electrode: a shape on which the networks were not fitted."""
    lag = (np.arange(round(duration_ms * fs / 1000)) * 1000 / fs - np.c_[times_ms]) / width_ms
    return ((1 - 2 * lag**2) / (1 + lag**2) ** 2.5 if bipolar else -2.6 * lag / (1 + lag**2) ** 1.5).sum(axis=0)


def noisy(signals, sd_mv=0.02):
    return signals + np.random.default_rng(0).normal(0, sd_mv, np.shape(signals))


def detect(signals, *arguments, **options):
    return afframe.detect(afframe.Recording(signals, *arguments, **options), "consensus")


def detect_real(data, record):
    recording = afframe.read(data / "iafdb" / f"{record}.hea")
    return afframe.detect(recording.replace(signals=recording.signals[:, :30_000]), "consensus")


@pytest.mark.parametrize("kind", ["unipolar", "bipolar", "virtual"])
@pytest.mark.parametrize(("fs", "cycle_ms"), [(250, 170), (500, 850), (1000, 120), (2034.5, 260)])
def test_one_channel_at_any_rate_and_rhythm(kind, fs, cycle_ms):
    true_ms = beats(cycle_ms)
    found = detect(noisy(electrogram(true_ms, fs, width_ms=4, bipolar=kind == "bipolar")), fs, kind)
    assert found["1"] == pytest.approx(true_ms, abs=max(2, 1000 / fs))


def test_gain_offset_and_a_bipoles_polarity_do_not_matter():
    signal = noisy(electrogram(beats(170), bipolar=True))
    assert detect(300 - 1e4 * signal, kinds="bipolar")["1"] == pytest.approx(
        detect(signal, kinds="bipolar")["1"], abs=0.01
    )


@pytest.mark.parametrize("channels", [1, 16])
def test_larger_ventricular_beats_and_hum_need_no_ecg(channels):
    truth = {str(index + 1): beats(175) + 3 * index for index in range(channels)}
    far_field = 3 * electrogram([420, 1130, 1650, 2480, 3290], width_ms=18) + 0.2 * np.sin(
        0.1 * np.pi * np.arange(4000)
    )
    found = detect(noisy([electrogram(times) + far_field for times in truth.values()]))
    assert afframe.score(found, truth, tolerance_ms=2).f1 == 1


def test_neighbours_settle_which_of_two_deflections_is_local():
    rows, columns = np.divmod(np.arange(49), 7)
    truth = {str(index + 1): beats(190) + 2.5 * column for index, column in enumerate(columns)}
    signals = np.array([electrogram(times) for times in truth.values()])
    signals[24] += 1.2 * electrogram(truth["25"][::2] + np.resize([-25, 25], len(truth["25"][::2])))
    options = {"positions": 1.5 * np.column_stack([rows, columns, 0 * rows])}
    together, alone = detect(noisy(signals), **options)["25"], detect(noisy(signals)[24])["1"]
    assert together == pytest.approx(truth["25"], abs=2)
    assert afframe.score({"1": alone}, {"1": truth["25"]}).f1 < 1


def test_a_pause_is_not_filled_in():
    true_ms = np.delete(beats(200, irregularity=0), [7, 8, 14])
    assert detect(noisy(electrogram(true_ms)))["1"] == pytest.approx(true_ms, abs=1)


def test_a_long_recording_that_fades_loses_and_doubles_nothing_at_the_seams():
    true_ms = np.arange(200, 23_900, 200.0)
    signal = electrogram(true_ms, duration_ms=24_000) * np.geomspace(1, 0.1, 24_000)
    assert detect(noisy(signal, 0.003))["1"] == pytest.approx(true_ms, abs=1)


def test_noise_beside_a_good_channel_gets_a_reason():
    found = detect(noisy([electrogram(beats(170)), np.zeros(4000), 0.1 * np.sin(0.1 * np.pi * np.arange(4000))]))
    assert set(found.reasons) == {"2", "3"}
    assert len(found["1"]) == len(beats(170))


def test_real_noise_gets_a_reason(data):
    for record, names in [("iaf2_ivc", {"CS56", "CS78", "CS90"}), ("iaf5_ivc", {"CS78", "CS90"})]:
        assert names <= set(detect_real(data, record).reasons)


def test_too_short_and_too_slow_recordings_say_so():
    assert "too short" in detect(electrogram([40], duration_ms=90)).reasons["1"]
    with pytest.raises(afframe.AfframeError, match="sampling rate"):
        detect(electrogram(beats(170), fs=20), 20)


@pytest.mark.parametrize(
    ("record", "cycles_ms"),
    [
        ("iaf5_tva", dict.fromkeys(["CS12", "CS34", "CS56", "CS78"], 258)),
        ("iaf5_svc", dict.fromkeys(["CS12", "CS34", "CS56", "CS78", "CS90"], 261)),
        ("iaf5_ivc", {"CS34": 257, "CS56": 257}),
        ("iaf2_tva", {"CS34": 176, "CS56": 172, "CS78": 176}),
        ("iaf2_svc", {"CS56": 170, "CS78": 167}),
        ("iaf1_svc", {"CS78": 195}),
    ],
)
def test_real_cycle_lengths_match_the_envelopes_autocorrelation(data, record, cycles_ms):
    found = detect_real(data, record)
    assert {name: np.median(np.diff(found[name])) for name in cycles_ms} == pytest.approx(cycles_ms, rel=0.05)
