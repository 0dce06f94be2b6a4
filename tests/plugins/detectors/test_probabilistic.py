from itertools import compress, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import afframe
from afframe_plugins._noise import rs_template
from afframe_plugins.detectors._probabilistic.assignment import CycleLaw, exact_search, greedy_search
from afframe_plugins.detectors._probabilistic.templates import REACH, correlogram


def deflections(times_ms, fs, duration_ms, downstroke_ms=8.0, amplitude_mv=2.0):
    lag = (np.arange(round(duration_ms * fs / 1000)) * 1000 / fs - np.c_[times_ms]) / (downstroke_ms / 2)
    return (-amplitude_mv / 2 * lag * np.exp(0.5 - lag**2 / 2)).sum(axis=0)


def noise(signal, seed=0):
    return signal + np.random.default_rng(seed).normal(0, 0.02, signal.shape)


def beats(cycle_ms, duration_ms=4000):
    times_ms = np.cumsum(np.random.default_rng(1).normal(cycle_ms, 0.08 * cycle_ms, 60)) - cycle_ms / 2
    return times_ms[times_ms < duration_ms - 30]


@pytest.mark.parametrize("fs", [250, 500, 1000, 2034.5, 4000])
@pytest.mark.parametrize("cycle_ms", [130, 190, 280, 850])
def test_intrinsic_deflections_among_far_fields(fs, cycle_ms):
    true_ms = beats(cycle_ms)
    signal = deflections(true_ms, fs, 4000) + deflections(true_ms[:-1] + 55, fs, 4000, 14, 0.6)
    found = afframe.detect(afframe.Recording(noise(signal), fs), "probabilistic")
    assert found["1"] == pytest.approx(true_ms, abs=1)
    assert found.tables["cycle_laws"].mean_ms[0] == pytest.approx(np.median(np.diff(true_ms)), rel=0.04)


def test_far_fields_are_listed_above_a_tenth_of_the_intrinsic():
    true_ms = beats(190)
    signal = sum(deflections(true_ms[:-1] + lag, 1000, 4000, 8, mv) for lag, mv in [(50, 0.4), (100, 0.1)])
    found = afframe.detect(afframe.Recording(signal + deflections(true_ms, 1000, 4000)), "probabilistic")
    by_kind = dict(list(found.tables["deflections"].groupby("kind")))
    assert by_kind["far-field"].time_ms.to_numpy() == pytest.approx(true_ms[:-1] + 50, abs=0.5)
    assert by_kind["intrinsic"].amplitude_mv.to_numpy() == pytest.approx(2, rel=0.02)


def test_the_rhythm_keeps_a_small_beat_and_drops_a_larger_intruder():
    true_ms = 100 + 180.0 * np.arange(22)
    signal = deflections(true_ms, 1000, 4000) - deflections(true_ms[[9]], 1000, 4000, amplitude_mv=1.6)
    signal += deflections(true_ms[[4]] + 90, 1000, 4000, amplitude_mv=1.2)
    assert afframe.detect(afframe.Recording(noise(signal)), "probabilistic")["1"] == pytest.approx(true_ms, abs=1)


def test_the_correlogram_is_the_highest_pearson_correlation():
    signal = np.random.default_rng(0).normal(size=400).cumsum()
    durations_ms = np.array([5.0, 16.0, 50.0])
    highest = correlogram(signal[None], 1000, durations_ms)[0][0]
    templates = [rs_template(duration, 1000, REACH) for duration in durations_ms]
    for at in range(100, 300, 7):
        direct = [np.corrcoef(t, signal[at - len(t) // 2 : at + len(t) // 2 + 1])[0, 1] for t in templates]
        assert highest[at] == pytest.approx(max(0, *direct), abs=0.005)


def equation_2(times_ms, mean_ms, sd_ms, duration_ms):
    intervals_ms = np.diff([0, *times_ms, duration_ms])
    intervals_ms[[0, -1]] = np.maximum(intervals_ms[[0, -1]], mean_ms)
    return norm.logpdf(intervals_ms / mean_ms, 1, sd_ms / mean_ms).sum()


@given(st.integers(0, 10_000))
def test_the_exact_search_is_the_best_of_all_subsets_and_the_greedy_a_local_optimum(seed):
    rng = np.random.default_rng(seed)
    times_ms = [np.sort(rng.uniform(0, 900, count)) for count in (7, 4)]
    law = CycleLaw(rng.uniform(80, 250, 2), rng.uniform(8, 40, 2))
    greedy = greedy_search(times_ms, [rng.random(len(times)) for times in times_ms], law, 900.0)
    for times, mean, sd, exact, local in zip(times_ms, *law, exact_search(times_ms, law, 900.0), greedy, strict=True):
        subsets = product((0, 1), repeat=len(times))
        best = max(equation_2(compress(times, kept), mean, sd, 900.0) for kept in subsets)
        assert equation_2(times[exact], mean, sd, 900.0) == pytest.approx(best)
        reached = equation_2(times[local], mean, sd, 900.0)
        assert all(equation_2(times[local[local != place]], mean, sd, 900.0) <= reached + 1e-9 for place in local)


def test_noise_and_short_recordings_get_a_reason():
    for signal in (
        noise(np.zeros(4000)),
        noise(np.zeros(4000)).cumsum(),
        -np.arange(4000.0),
        noise(np.zeros(3)),
        deflections([40], 1000, 90),
    ):
        found = afframe.detect(afframe.Recording(signal), "probabilistic")
        assert len(found["1"]) == 0
        assert found.reasons["1"]


def on_grid(signals, fs=1000):
    cells = {f"{row}-{column}": (row, column) for row, column in np.ndindex(5, 5)}
    return afframe.Recording(noise(signals), fs, channels=list(cells), layout=afframe.Layout("grid", cells, (2, 2)))


@pytest.mark.parametrize("fs", [500, 1000, 2034.5])
def test_a_larger_deflection_that_the_whole_grid_shares_loses_to_the_local_one(fs):
    true_ms = [beats(190)[:-1] + 4 * column + row for row, column in np.ndindex(5, 5)]
    shared_ms = beats(190)[:-1] - 20
    gains = np.random.default_rng(2).uniform(0.4, 1.6, (25, 1))
    signals = np.array([deflections(times, fs, 4000, 6, 1) for times in true_ms]) + deflections(shared_ms, fs, 4000)
    recording = on_grid(gains * signals, fs)
    truth = dict(zip(recording.channels, true_ms, strict=True))
    assert afframe.score(afframe.detect(recording, "probabilistic"), truth, 2, span_ms=(100, 3600)).f1 == 1
    assert afframe.score(afframe.detect(recording, "probabilistic", ranking="single-channel"), truth).f1 < 0.1


@pytest.mark.parametrize("deep_strength", [3, 10])
def test_a_stronger_wave_in_the_deeper_layer_loses_to_the_one_at_the_surface(deep_strength):
    def front(times_ms, depth_mm):
        """The potential of a line of dipoles that passes at 0.5 m/s."""
        ahead_mm = 0.5 * (np.c_[times_ms] - np.arange(4000))
        return (ahead_mm / (ahead_mm**2 + depth_mm**2)).sum(axis=0)

    cells = {f"{row}-{column}": (row, column) for row, column in np.ndindex(10, 10)}
    truth = {name: beats(190)[:-1] + 3 * column for name, (_, column) in cells.items()}
    deep = {name: beats(190)[:-1] + 60 + 3 * row for name, (row, _) in cells.items()}
    signals = np.array([front(truth[name], 1.2) + deep_strength * front(deep[name], 3) for name in cells])
    layout = afframe.Layout("grid", cells, (1.5, 1.5))
    found = afframe.detect(afframe.Recording(noise(signals), channels=list(cells), layout=layout), "probabilistic")
    assert afframe.score(found, truth, 3, span_ms=(100, 3600)).f1 == 1


def test_a_wave_that_reaches_the_whole_grid_at_once_is_ranked_by_its_own_size():
    true_ms = beats(190)
    signal = deflections(true_ms, 1000, 4000) + deflections(true_ms[:-1] + 25, 1000, 4000, 8, 0.5)
    for times_ms in afframe.detect(on_grid(np.tile(signal, (25, 1))), "probabilistic").values():
        assert times_ms == pytest.approx(true_ms, abs=1)


def test_sharp_artefacts_on_single_electrodes_lose_to_a_smooth_wave():
    rng = np.random.default_rng(3)
    true_ms = [beats(190)[:-1] + 2 * column + row for row, column in np.ndindex(5, 5)]
    blips_ms = [times + rng.uniform(15, 170, len(times)) for times in true_ms]
    pairs = zip(true_ms, blips_ms, strict=True)
    recording = on_grid(
        np.array([deflections(t, 1000, 4000, 14) + deflections(b, 1000, 4000, 5, 0.5) for t, b in pairs])
    )
    truth = dict(zip(recording.channels, true_ms, strict=True))
    assert afframe.score(afframe.detect(recording, "probabilistic"), truth, 3, span_ms=(100, 3600)).f1 > 0.95
