import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.signal import find_peaks

from afframe_plugins.sources._amplifier import band_passed, sampled
from afframe_plugins.sources._ventricles import qrs_onsets_ms
from afframe_plugins.sources.basket import Basket
from afframe_plugins.sources.bspm import BodySurface
from afframe_plugins.sources.catheter import Catheter
from afframe_plugins.sources.ensite import Ensite
from afframe_plugins.sources.grid import Grid
from tests.plugins.sources.bench import OPEN_BAND, QUIET, own, record, signal_of

DEVICES = [Grid, Basket, Catheter, Ensite, BodySurface]


def tone(hz, fs, seconds=2):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * fs)) / fs)[None]


@pytest.mark.parametrize("fs", [500, 977, 1000, 2000, 2034.5])
def test_sampling_keeps_a_tone_and_its_timing(fs):
    assert sampled(tone(40, 2000), 2000, fs)[:, 50:-50] == pytest.approx(tone(40, fs)[:, 50:-50], abs=1e-3)


def test_sampling_removes_what_would_alias():
    assert np.abs(sampled(tone(440, 2000), 2000, 500)[:, 50:-50]).max() < 1e-3


def test_the_high_pass_is_3_db_down_at_its_edge_and_starts_settled():
    assert band_passed(tone(30, 1000), 1000, 30, 500)[:, 500:].std() == pytest.approx(0.5, rel=0.01)
    assert np.abs(band_passed(np.full((1, 1000), 5.0), 1000, 0.5, 100)).max() < 1e-9


def test_noise_mains_and_wander_have_the_sizes_asked_for(slab):
    def only(**level):
        return own(record(Grid(**QUIET | OPEN_BAND | level), slab, seconds=8)).signals

    noise = only(noise_mv=0.05)
    assert noise.std() == pytest.approx(0.05, rel=0.01)
    assert abs(np.corrcoef(noise[:2])[0, 1]) < 0.05
    hum = np.abs(np.fft.rfft(only(mains_mv=0.1, mains_hz=60))) / 4000
    assert set(hum.argmax(axis=1) / 8) == {60}
    assert np.median(hum.max(axis=1)) == pytest.approx(0.1, rel=0.2)
    wander = only(wander_mv=0.2)
    assert np.sqrt(np.mean(wander**2)) == pytest.approx(0.2, rel=0.15)
    assert np.abs(np.diff(wander)).max() < 0.005
    assert not only().any()


def test_a_dead_electrode_loses_its_signal_and_spoils_its_bipole(slab):
    recording = record(Catheter(electrogram="both", dead_share=0.1, **QUIET | {"ventricles": True}), slab)
    electrode, bipole = recording.bad
    assert electrode in bipole.split("-")
    assert [channel for channel in recording.channels if not signal_of(recording, channel).any()] == [electrode]


@pytest.mark.parametrize("device", DEVICES)
def test_the_seed_fixes_a_recording(device, chamber):
    first, again, other = (record(device(), chamber, seconds=0.3, seed=seed).signals for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("device", DEVICES)
def test_place_reads_no_acquisition_field(device, chamber):
    blind = device().model_copy(update=dict.fromkeys(device.acquisition))
    fields = [
        each.place(chamber, np.random.default_rng(0)).transfer(chamber.points[::500]) for each in (blind, device())
    ]
    assert np.array_equal(*fields)
    assert set(device.acquisition) <= set(device.model_fields)


def test_the_devices_of_one_case_see_the_same_ventricular_beats(chamber):
    def r_waves_ms(device, case_seed):
        recording = record(device, chamber, seconds=5, case_seed=case_seed)
        lead = signal_of(recording, "II")
        return recording.times_ms[find_peaks(lead, prominence=0.6 * np.ptp(lead))[0]]

    beats = r_waves_ms(Catheter(), 3)
    assert len(beats) >= 5
    assert r_waves_ms(BodySurface(leads=16), 3) == pytest.approx(beats, abs=3)
    assert np.abs(r_waves_ms(Catheter(), 4)[:5] - beats[:5]).max() > 50


def test_a_bipole_rejects_most_of_the_far_field(chamber):
    recording = record(Catheter(electrogram="both", **QUIET | {"ventricles": True}), chamber, seconds=2)
    assert np.ptp(signal_of(recording, "D1")) > 0.5
    assert np.ptp(signal_of(recording, "D1-D2")) < 0.1 * np.ptp(signal_of(recording, "D1"))


def intervals_ms(cycle_ms, seed, ratio=None):
    onsets = qrs_onsets_ms(np.arange(-1000.0, 30_000, cycle_ms), 30_000, ratio, np.random.default_rng(seed))
    return np.diff(onsets[onsets > 2000])


@given(st.integers(0, 1000), st.floats(205, 340))
def test_flutter_conducts_two_to_four_to_one(seed, cycle_ms):
    assert set(np.round(intervals_ms(cycle_ms, seed) / cycle_ms, 1)) in ({2}, {3}, {4})
    assert intervals_ms(cycle_ms, seed, ratio=4) == pytest.approx(4 * cycle_ms, abs=5)


@given(st.integers(0, 1000), st.floats(110, 195))
def test_fibrillation_conducts_irregularly(seed, cycle_ms):
    intervals = intervals_ms(cycle_ms, seed)
    assert 550 < intervals.mean() < 900
    assert intervals.std() > 0.12 * intervals.mean()
    assert intervals.min() > 300


def test_sinus_beats_all_conduct_and_silent_atria_leave_an_escape_rhythm():
    arrivals = np.arange(50.0, 5000, 800)
    onsets = qrs_onsets_ms(arrivals, 5200, None, np.random.default_rng(0))
    assert onsets[onsets > 0] - arrivals == pytest.approx(100, abs=5)
    assert np.diff(qrs_onsets_ms(np.empty(0), 6000, None, np.random.default_rng(0))) == pytest.approx([2000] * 3)


def test_an_empty_band_is_refused():
    with pytest.raises(ValidationError, match="must be above high_pass_hz"):
        Grid(high_pass_hz=30, low_pass_hz=20)
