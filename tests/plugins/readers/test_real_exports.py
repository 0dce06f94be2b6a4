"""The expected values were read off the files' text, or come from another parser."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afframe


def test_bard(data):
    path = data / "bard/bard-avnrt.txt"
    recording = afframe.read(path)
    assert (recording.fs, recording.signals.shape) == (1000, (11, 3522))
    assert recording.of_kind("ecg") == ("I", "III", "V1")
    assert recording.channels[-3:] == recording.of_kind("bipolar")[-3:] == ("HIS d", "HIS m", "RV 1-2")
    assert recording.signals[0, 0] == 160 * 5 / 32768
    assert_allclose(recording.signals, np.genfromtxt(path, delimiter=",", skip_header=103).T * 5 / 32768)


@pytest.mark.parametrize("name", ["prucka.inf", "prucka.txt"])
def test_cardiolab(name, data):
    recording = afframe.read(data / "cardiolab" / name)
    assert (recording.fs, recording.kinds) == (977, ("ecg",) * 12 + ("bipolar",) * 16)
    assert recording.channels[12] == "ABL d"
    assert_allclose(recording.signals, pd.read_csv(data / "cardiolab/prucka.txt", sep=r"\s+", header=None).T)
    assert "PATIENT" not in str(vars(recording))


def test_ensite(data):
    path = data / "ensite/DisplayedWaveforms.csv"
    recording = afframe.read(path)
    assert (recording.fs, recording.kinds) == (2034.5, ("ecg",) * 2 + ("bipolar",) * 4)
    assert recording.channels == ("II", "V1", "A(D-2)", "A(3-4)", "B(D-2)", "B(3-4)")
    rows = [line.split(",") for line in path.read_text().splitlines() if line.startswith("10:00")]
    assert_allclose(recording.signals, np.array([row[4:22:3] for row in rows], dtype=float).T)


@pytest.mark.parametrize("name", ["2-Map_P1_ECG_Export.txt", "2-Map_P1_Point_Export.xml"])
def test_carto_point(name, data):
    recording = afframe.read(data / "carto" / name)
    signal = dict(zip(recording.channels, recording.signals, strict=True))
    assert recording.signals.shape == (26, 2500)
    assert (len(recording.of_kind("ecg")), recording.of_kind("bipolar")) == (12, ("M1-M2", "M3-M4"))
    assert_allclose(signal["M1"][:2], [0.099, -0.39])
    assert_allclose(signal["II"], signal["I"] + signal["III"], atol=0.01)  # Einthoven's law
    assert np.linalg.norm(recording.positions[0] - [13.5681, 20.6895, 12.563]) < 1


def test_carto_map_agrees_with_the_system_s_own_voltage(data):
    recording = afframe.read(data / "carto/2-Map_car.txt")
    assert recording.channels == ("P1",)
    assert "Skipped P2" in recording.notes[0]
    assert_allclose(recording.positions, [[13.5681, 20.6895, 12.563]])
    assert np.isnan(recording.info["system_lat_ms"][0])
    for electrogram, stated_mv in (("bipolar", 0.024), ("unipolar", 1.902)):
        signal = afframe.read(data / "carto/2-Map_car.txt", electrogram=electrogram).signals[0]
        assert np.ptp(signal[2020:2181]) == pytest.approx(stated_mv)  # in the window of interest


def test_torso_tank(data):
    path = data / "torso-tank/utah_tank_cage.npz"
    recording = afframe.read(path, fs=1000, kinds="body", variable="tank_potentials")
    assert_allclose(recording.signals, np.load(path)["tank_potentials"])
