import numpy as np
import pytest

import afframe
from afframe.testing import example_recording
from afframe_plugins.filters.adaptive_template import AdaptiveTemplate
from afframe_plugins.filters.average_beat import AverageBeat
from afframe_plugins.filters.band_pass import BandPass
from afframe_plugins.filters.contact import Contact
from afframe_plugins.filters.notch import Notch

TIMES_MS = np.arange(30_000.0)
IRREGULAR_MS = np.cumsum(np.random.default_rng(0).integers(500, 900, 40))


def train(times_ms, width_ms, heights=1.0):
    scaled = (TIMES_MS[:, None] - times_ms) / width_ms
    return (heights * (1 - scaled**2) * np.exp(-(scaled**2) / 2)).sum(axis=1)


def beside_ecg(signal, r_ms):
    return afframe.Recording([signal, train(r_ms, 12)], 1000, ["unipolar", "ecg"])


@pytest.mark.parametrize("step", [AverageBeat(), AdaptiveTemplate()])
def test_the_far_field_goes_and_the_atrial_waves_stay(step):
    atrial = train(np.arange(90, 30_000, 173), 3)
    recording = beside_ecg(7 + atrial + 3 * train(IRREGULAR_MS + 5, 10), IRREGULAR_MS)
    cleaned = step.apply(recording)
    assert np.abs(cleaned.signals[0] - 7 - atrial).max() < 0.3
    assert np.array_equal(cleaned.signals[1], recording.signals[1])


def test_the_adaptive_template_is_the_mean_of_the_last_ten_beats():
    heights = np.arange(1.0, 41)
    cleaned = AdaptiveTemplate().apply(beside_ecg(train(IRREGULAR_MS, 10, heights), IRREGULAR_MS))
    left = np.r_[heights[:10] - 5.5, np.full(30, 4.5)]
    assert cleaned.signals[0, IRREGULAR_MS] == pytest.approx(left, abs=0.01)


def test_a_longer_window_takes_the_t_wave_too():
    far_field = train(IRREGULAR_MS, 10) + 0.4 * train(IRREGULAR_MS + 250, 40)
    assert np.abs(AverageBeat(after_ms=450).apply(beside_ecg(far_field, IRREGULAR_MS)).signals[0]).max() < 0.005


def test_two_to_one_flutter_keeps_the_waves_under_the_qrs():
    atrial_ms = np.cumsum(np.random.default_rng(1).integers(236, 245, 120))
    atrial, r_ms = train(atrial_ms, 3), atrial_ms[1:-1:2] + 15
    recording = beside_ecg(atrial + train(r_ms, 10), r_ms)
    assert np.abs(AdaptiveTemplate().apply(recording).signals[0] - atrial).max() < 0.01
    assert np.abs(AdaptiveTemplate(keep_locked_waves=False).apply(recording).signals[0] - atrial).max() > 0.9


def test_in_sinus_rhythm_a_far_field_shaped_like_the_atrial_wave_still_goes():
    r_ms = np.arange(500, 29_800, 800)
    atrial = train(r_ms - 160, 5)
    assert np.abs(AverageBeat().apply(beside_ecg(atrial + train(r_ms, 5), r_ms)).signals[0] - atrial).max() < 0.01


@pytest.mark.parametrize(
    ("ecg_mv", "kind", "why"), [(0.1, "ecg", "no ventricular activity"), (1, "other", "no usable ECG")]
)
def test_without_r_waves_nothing_changes_and_a_note_says_why(ecg_mv, kind, why):
    signals = [train(IRREGULAR_MS, 3), ecg_mv * train(IRREGULAR_MS, 15)]
    cleaned = AverageBeat().apply(afframe.Recording(signals, 1000, ["unipolar", kind]))
    assert np.array_equal(cleaned.signals, signals)
    assert why in cleaned.notes[0]


def test_the_notch_takes_hum_and_harmonics_up_to_the_ends():
    wave = np.sin(2 * np.pi * 6 * TIMES_MS / 1000)
    hum = np.sin(2 * np.pi * 60 * TIMES_MS / 1000) + 0.5 * np.sin(2 * np.pi * 180 * TIMES_MS / 1000 + 1)
    assert Notch(mains_hz=60).apply(afframe.Recording(wave + hum)).signals[0] == pytest.approx(wave, abs=0.02)


def test_band_pass_leaves_the_ecg_for_later_steps():
    recording, _ = example_recording()
    filtered = BandPass(low_hz=100).apply(recording)
    assert np.array_equal(filtered.signals[-1], recording.signals[-1])
    assert filtered.signals[0].std() < 0.2 * recording.signals[0].std()


@pytest.mark.parametrize(("rule", "far"), [("fixed", {"4", "5"}), ("mean-plus-sd", {"5"})])
def test_contact_rules(rule, far):
    # The mean is 10 mm and the standard deviation 9.3 mm.
    recording = afframe.Recording(np.eye(6), info={"wall_distance_mm": [0, 1, 13, 14, 22, np.nan]})
    assert set(Contact(rule=rule).apply(recording).bad) == far


def test_contact_says_when_it_has_no_distances():
    assert "no distances" in Contact().apply(afframe.Recording(np.eye(3))).notes[0]
