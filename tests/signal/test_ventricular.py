import numpy as np
import pytest

import afframe
from afframe.signal import r_waves

BEATS_MS = np.cumsum([400, 820, 450, 1300, 610, 330, 900, 700, 1100, 520, 760])
BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ")


def bumps(fs, times_ms, width_ms):
    return np.exp(-0.5 * ((np.arange(int(8.5 * fs))[:, None] * 1000 / fs - times_ms) / width_ms) ** 2).sum(axis=1)


def ecg(fs, qrs_mv=1.0):
    atrial = 0.15 * bumps(fs, BEATS_MS - 160, 18)
    noise = np.random.default_rng(0).normal(0, 0.01, len(atrial))
    return qrs_mv * (bumps(fs, BEATS_MS, 10) + 0.5 * bumps(fs, BEATS_MS + 240, 40)) + atrial + noise


@pytest.mark.parametrize("fs", [128, 360, 2034.5])
@pytest.mark.parametrize("qrs_mv", [1, -0.6])
def test_every_beat_and_no_t_wave_at_any_rate_and_polarity(fs, qrs_mv):
    assert r_waves(afframe.Recording(ecg(fs, qrs_mv), fs, "ecg")).times_ms == pytest.approx(BEATS_MS, abs=1.5)


def test_noisy_flat_and_holed_leads_do_not_spoil_a_good_one():
    noise = np.random.default_rng(1).normal(0, 1, 8500)
    holed = np.where(np.arange(8500) == 9, np.nan, ecg(1000))
    found = r_waves(afframe.Recording([noise, 0 * noise, holed, ecg(1000)], 1000, "ecg"))
    assert found.leads == ("4",)
    assert found.times_ms == pytest.approx(BEATS_MS, abs=1)


@pytest.mark.parametrize(
    "signal",
    [ecg(1000, qrs_mv=0), 0.5 * np.sin(np.arange(8500) / 30), np.random.default_rng(2).normal(0, 1, 8500)],
    ids=["P waves", "flutter waves", "noise"],
)
def test_no_ventricular_activity_is_said(signal):
    found = r_waves(afframe.Recording(signal, 1000, "ecg"))
    assert not len(found.times_ms)
    assert "no ventricular activity" in found.reason


@pytest.mark.parametrize(("kind", "atrial_mv"), [("ecg", 0.4), ("body", 0.6)])
def test_the_tallest_p_waves_of_many_leads_are_no_r_waves(kind, atrial_mv):
    leads = np.outer(np.linspace(0.2, 1, 12), bumps(500, BEATS_MS, 12))
    assert not len(r_waves(afframe.Recording(atrial_mv * leads, 500, kind)).times_ms)
    assert len(r_waves(afframe.Recording(1.2 * leads, 500, kind)).times_ms) == len(BEATS_MS)


def test_body_leads_stand_in_for_the_ecg_and_intracardiac_ones_never_do():
    assert len(r_waves(afframe.Recording(ecg(500), 500, "body")).times_ms) == len(BEATS_MS)
    assert "no usable ECG" in r_waves(afframe.Recording(ecg(500), 500, "unipolar")).reason


@pytest.mark.parametrize(("record", "least"), [("100", 0.99), ("201", 0.97)])
def test_against_the_mit_bih_annotations(data, record, least):
    import wfdb

    marks = wfdb.rdann(str(data / "mitdb" / record), "atr")
    true_ms = [
        sample / 0.36 for sample, symbol in zip(marks.sample, marks.symbol, strict=True) if symbol in BEAT_SYMBOLS
    ]
    found = afframe.detect(afframe.read(data / "mitdb" / f"{record}.hea"), "r-wave")
    score = afframe.score(found, {"MLII": true_ms}, tolerance_ms=50)
    assert min(score.sensitivity, score.ppv) >= least
