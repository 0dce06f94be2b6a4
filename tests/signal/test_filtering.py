import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from afframe import AfframeError
from afframe.signal import band_pass, peak_times_ms, resample


def tone(frequency_hz, fs, duration_s=8):
    return np.sin(2 * np.pi * frequency_hz * np.arange(round(duration_s * fs)) / fs)


@pytest.mark.parametrize("fs", [500, 2034.5])
@pytest.mark.parametrize("frequency_hz", [1, 2, 8, 20, 40])
def test_the_gain_is_butterworths_squared_and_nothing_is_delayed(fs, frequency_hz):
    low, own, high = np.tan(np.pi * np.array([2, frequency_hz, 20]) / fs)
    gain = 1 / (1 + (low / own) ** 8) / (1 + (own / high) ** 8)
    signal, middle = tone(frequency_hz, fs), slice(int(3 * fs), int(5 * fs))
    assert band_pass(signal, fs, 2, 20, order=4)[middle] == pytest.approx(gain * signal[middle], abs=1e-4)


def test_a_deflection_on_the_first_sample_does_not_tilt_the_baseline():
    signal = 5 + np.exp(-((np.arange(4000) / 5) ** 2))
    assert np.abs(band_pass(signal, 1000, 0.3, None)[50:]).max() < 0.01


@given(st.integers(1, 40), st.floats(-100, 100))
def test_an_offset_is_removed_at_any_length(length, offset):
    assert band_pass(np.full((2, length), offset), 1000, 0.5, 80) == pytest.approx(np.zeros((2, length)), abs=1e-6)


def test_an_upper_edge_beyond_the_rate_is_open_and_a_lower_one_is_refused():
    assert np.array_equal(band_pass(tone(5, 100), 100, None, 80), tone(5, 100))
    with pytest.raises(AfframeError, match="sampling rate above 133 Hz"):
        band_pass(tone(5, 100), 100, 60, None)


@pytest.mark.parametrize(("fs", "wanted_hz"), [(2034.5, 512), (500, 128), (360, 1000)])
def test_resampling_keeps_a_tone_in_place(fs, wanted_hz):
    signal, rate_hz = resample(100 + tone(7, fs), fs, wanted_hz)
    assert rate_hz == pytest.approx(wanted_hz, rel=1e-12)
    assert signal[50:-50] == pytest.approx(100 + tone(7, wanted_hz)[50:-50], abs=3e-3)


def test_resampling_does_not_alias():
    assert np.abs(resample(tone(120, 1000), 1000, 128)[0][50:-50]).max() < 0.01


@given(st.floats(20, 80))
def test_a_parabolas_peak_is_found_between_samples(peak_ms):
    signal = -((np.arange(25) * 4 - peak_ms) ** 2)
    assert peak_times_ms(signal, [signal.argmax()], 250) == pytest.approx([peak_ms])
