import numpy as np
import pytest
from scipy.signal import lfilter

import afframe
from afframe_plugins.metrics._autoregression import Autoregression

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# Baccalá and Sameshima 2001, example 3, at an eighth of the sampling rate.
DTF_SQUARED = [1, 0.9813, 0.9711, 0.9777, 0.8975]
PDC_SQUARED = [0.0072, 0.3761, 0.2407, 0.3761, 0]
INFLUENCE = [5.886, 0, 0, 0.112, 0.112]


def baccala_coefficients():
    root, lags = np.sqrt(2), np.zeros((3, 5, 5))
    lags[0, 0, 0], lags[1, 0, 0], lags[1, 1, 0], lags[2, 2, 0], lags[1, 3, 0] = 0.95 * root, -0.9025, 0.5, -0.4, -0.5
    lags[0, 3:, 3:] = 0.25 * root * np.array([[1, 1], [-1, 1]])
    return lags


@pytest.fixture(scope="module")
def baccala():
    lags, signals = baccala_coefficients(), np.random.default_rng(1).normal(size=(40_000, 5))
    for sample in range(3, len(signals)):
        signals[sample] += np.einsum("lij,lj->i", lags, signals[sample - 3 : sample][::-1])
    return afframe.Recording(signals.T, fs=64)


def focus(source, fs=512.0, seconds=4.0):
    """Irregular beats that spread from one electrode of a 6 × 6 array at 1 m/s."""
    rng = np.random.default_rng(2)
    positions = 6.0 * np.array([(x, y, 0) for x in range(6) for y in range(6)])
    beats_s = np.cumsum(rng.normal(0.16, 0.012, round(seconds * 7)))
    delays_s = np.linalg.norm(positions - positions[source], axis=1) / 1000
    since = (np.arange(round(seconds * fs)) / fs - beats_s[:, None, None] - delays_s[:, None]) / 0.008
    signals = (-since * np.exp(-(since**2) / 2)).sum(axis=0) * rng.uniform(0.3, 3, (36, 1))
    return afframe.Recording(signals + rng.normal(0, 0.01, signals.shape), fs, "virtual", positions=positions)


def test_the_exact_model_gives_the_published_flows():
    flows = Autoregression(baccala_coefficients(), np.eye(5)).at(np.array([0.125]))
    assert flows.dtf()[0, :, 0] ** 2 == pytest.approx(DTF_SQUARED, abs=1e-4)
    assert flows.pdc()[0, :, 0] ** 2 == pytest.approx(PDC_SQUARED, abs=1e-4)
    assert flows.influence()[0] == pytest.approx(INFLUENCE, abs=1e-3)


def test_the_fitted_model_gives_them_too_and_direct_dtf_drops_the_indirect_path(baccala):
    metrics = [
        {"use": "dominant-frequency", "window_ms": baccala.duration_ms},
        {"use": "dtf", "order": 3, "ridge": 0, "standardise": False, "frequency_hz": 8},
    ]
    result = afframe.analyze(baccala, {"metrics": metrics}).results["dtf"]
    assert result.arrays["dtf"][:, 0] ** 2 == pytest.approx(DTF_SQUARED, abs=0.01)
    assert result.arrays["pdc"][:, 0] ** 2 == pytest.approx(PDC_SQUARED, abs=0.01)
    assert result.channels["influence"].tolist() == pytest.approx(INFLUENCE, rel=0.05, abs=0.05)
    direct = result.arrays["direct_dtf"][:, 0]
    assert direct[1:3].min() > 0.1
    # Channel 1 reaches 5 only through 4; what is left comes from their both sending to 4.
    assert direct[4] < 0.6 * direct[3]


def test_direct_dtf_is_nil_between_the_ends_of_a_chain():
    chain = np.array([[[0.5, 0, 0], [0.8, 0, 0], [0, 0.8, 0]]])
    flows = Autoregression(chain, np.eye(3)).at(np.array([0.1, 0.2]))
    assert flows.dtf()[0, 2, 0] > 0.5
    assert flows.direct_dtf(slice(None))[0, :, 0] == pytest.approx([0.6, 0.3, 0], abs=0.3)
    assert flows.direct_dtf(slice(None))[0, 2, 0] == pytest.approx(0, abs=1e-12)


def test_the_defaults_rank_the_source_first_whatever_the_gains(baccala):
    short = baccala.replace(signals=baccala.signals[:, :4000])
    influence = afframe.measure(short, "dtf").channels["influence"]
    rescaled = short.replace(signals=short.signals * np.array([[0.01], [1], [50], [1], [3]]))
    assert influence.idxmax() == "1"
    assert afframe.measure(rescaled, "dtf").channels["influence"].tolist() == pytest.approx(influence.tolist(), 1e-4)


@pytest.mark.parametrize(("source", "fs"), [(7, 512), (22, 2034.5), (33, 250)])
def test_the_driver_is_the_focus(source, fs):
    recording = focus(source, fs)
    drivers = afframe.analyze(recording, "vanheusden").results["dtf"].tables["drivers"]
    assert drivers["channel"].tolist() == [recording.channels[source]]


def test_of_many_channels_an_even_spread_is_fitted():
    table = afframe.measure(focus(0), "dtf", max_channels=9).channels
    assert table["influence"].count() == 9
    assert {"1", "6", "31", "36"} <= set(table.dropna().index)
    assert table["influence"].idxmax() == "1"
    assert "max_channels" in table.loc["2", "reason"]


def test_a_window_with_a_flat_channel_is_left_out():
    source = lfilter([1], [1, -1.9, 0.94], np.random.default_rng(3).normal(size=6000))
    signals = np.array([source, np.roll(source, 2) + np.random.default_rng(4).normal(size=6000)])
    signals[1, :1000] = 0
    result = afframe.measure(afframe.Recording(signals, 250), "dtf")
    assert np.isfinite(result.arrays["influence"][0]).tolist() == [False] + [True] * 10
    assert result.channels["influence"].idxmax() == "1"


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda recording: recording.select("1"), "two channels"),
        (lambda recording: recording.replace(signals=recording.signals[:, :300]), "too short"),
        (lambda recording: recording.replace(simultaneous=False), "same time"),
        (lambda recording: recording.replace(signals=0 * recording.signals), "flat"),
    ],
)
def test_what_cannot_be_fitted_is_nan_with_a_reason(change, why):
    results = afframe.analyze(change(focus(0)), "vanheusden").results
    assert results["dtf"].channels["influence"].isna().all()
    assert why in results["dtf"].channels["reason"].iloc[0]
    assert why in results["hdf-overlap"].reasons["good_overlap"]
