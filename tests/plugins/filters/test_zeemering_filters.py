import numpy as np
import pytest

import afframe
from afframe_plugins.filters.chebyshev_high_pass import ChebyshevHighPass
from afframe_plugins.filters.noise_rejection import NoiseRejection
from afframe_plugins.filters.single_beat_svd import SingleBeatSvd

TIMES_MS = np.arange(4000.0)
R_MS = np.array([400, 1050, 1900, 2500, 3400])


def atrial(delay_ms):
    lag = ((TIMES_MS - delay_ms) % 173 - 86) / 3
    return -lag * np.exp(-(lag**2) / 2)


def ventricular(widths_ms):
    lag = TIMES_MS - R_MS[:, None]
    return (np.exp(-0.5 * (lag / np.c_[widths_ms]) ** 2) + 0.2 * np.exp(-0.5 * ((lag - 250) / 35) ** 2)).sum(axis=0)


@pytest.mark.parametrize("frequency_hz", [0.2, 0.5, 0.8, 10])
def test_the_high_pass_has_chebyshev_gain_and_no_delay(frequency_hz):
    sine = np.sin(2 * np.pi * frequency_hz * np.arange(20_000) / 200)
    ratio = 0.5 / frequency_hz
    gain = 1 / (1 + (10**0.01 - 1) * (4 * ratio**3 - 3 * ratio) ** 2)
    filtered = ChebyshevHighPass().apply(afframe.Recording(sine + 5, 200)).signals[0]
    assert filtered[8000:12_000] == pytest.approx(gain * sine[8000:12_000], abs=0.002)


def test_noise_and_hum_are_rejected_and_a_small_clean_signal_is_not():
    noise = np.random.default_rng(0).normal(0, 0.02, 4000)
    signals = [atrial(0) + noise, (atrial(0) + noise) / 100, noise, np.sin(0.1 * np.pi * TIMES_MS) + noise, noise]
    recording = afframe.Recording(signals, kinds=["unipolar"] * 4 + ["ecg"], channels=list("abcde"))
    assert set(NoiseRejection().apply(recording).bad) == {"c", "d"}


def test_each_beat_is_cancelled_although_no_two_are_alike():
    clean = np.array([atrial(delay) for delay in np.linspace(0, 173, 64)])
    far_field = np.linspace(1.5, 3, 64)[:, None] * ventricular([8, 16, 11, 20, 9])
    recording = afframe.Recording([*(clean + far_field), ventricular([10] * 5)], kinds=["unipolar"] * 64 + ["ecg"])
    cancelled = SingleBeatSvd().apply(recording).signals
    assert np.std(cancelled[:64] - clean) < 0.15 * np.std(far_field)
    assert np.abs(np.diff(cancelled[:64] - clean)).max() < 0.05 * np.abs(np.diff(clean)).max()
    assert np.array_equal(cancelled[64], recording.signals[64])


@pytest.mark.parametrize(("count", "last_kind"), [(16, "unipolar"), (2, "ecg")])
def test_without_an_ecg_or_an_array_nothing_is_subtracted(count, last_kind):
    signals = [*(atrial(delay) for delay in range(count)), ventricular([10] * 5)]
    recording = afframe.Recording(signals, kinds=["unipolar"] * count + [last_kind])
    result = SingleBeatSvd().apply(recording)
    assert np.array_equal(result.signals, recording.signals)
    assert "No ventricular far field was subtracted" in result.notes[0]


def test_a_grid_electrode_over_scar_is_rejected_although_its_far_field_is_clean():
    cells = {f"{row}-{column}": (row, column) for row, column in np.ndindex(4, 5)}
    signals = np.array([atrial(delay) for delay in range(20)]) * np.linspace(0.5, 1.5, 20)[:, None]
    signals[7] = 0.5 * np.convolve(signals[7], np.hanning(25) / 12, "same")
    recording = afframe.Recording(signals, channels=list(cells), layout=afframe.Layout("grid", cells, (1.5, 1.5)))
    assert set(NoiseRejection().apply(recording).bad) == {"1-2"}
    assert "1 of 20" in NoiseRejection().apply(recording).notes[0]
    assert not NoiseRejection(min_slope_share=0).apply(recording).bad


@pytest.mark.parametrize("gains", [1, np.random.default_rng(0).uniform(0.1, 2, (64, 1))])
def test_a_wave_so_fast_that_neighbours_see_it_together_is_no_far_field(gains):
    cells = {f"{row}-{column}": (row, column) for row, column in np.ndindex(8, 8)}
    signals = gains * np.array([atrial(5 * min(column, 3) + 0.3 * column) for _, column in cells.values()])
    recording = afframe.Recording(signals, channels=list(cells), layout=afframe.Layout("grid", cells, (1.5, 1.5)))
    assert not NoiseRejection().apply(recording).bad
