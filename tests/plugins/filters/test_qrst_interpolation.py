import numpy as np
import pytest

import afframe
from afframe.signal import band_pass
from afframe_plugins.filters.qrst_interpolation import QrstInterpolation

FS, CYCLE_MS = 500, 245.0


def leads(ratio, seconds, count=40):
    """A flutter, and the same under ventricular beats ten times its size that keep step with it."""
    rng = np.random.default_rng(0)
    times_ms = np.arange(seconds * FS) * 1000 / FS
    turns = 2 * np.pi * times_ms / CYCLE_MS
    waves = [wave(harmonic * turns) / harmonic for harmonic in (1, 2, 3) for wave in (np.sin, np.cos)]
    atrial = 0.04 * rng.normal(size=(count, 6)) @ waves + rng.normal(0, 0.002, (count, len(turns)))
    since_ms = times_ms - np.arange(310, times_ms[-1] + 100, ratio * CYCLE_MS)[:, None]
    parts = [(0.4, -18, 7), (1.2, 0, 9), (0.4, 18, 8), (0.25, 250, 45)]
    beats = [size * np.exp(-0.5 * ((since_ms - peak) / width) ** 2).sum(axis=0) for size, peak, width in parts]
    return atrial, atrial + rng.normal(size=(count, 4)) @ beats


def error(atrial, whole):
    filtered = QrstInterpolation().apply(afframe.Recording(whole, FS, "body"))
    found, wanted = (band_pass(x, FS, 2, 20) for x in (filtered.signals, atrial))
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize(("ratio", "seconds", "most"), [(2, 4, 0.35), (3, 4, 0.15), (4, 11, 0.15)])
def test_a_flutter_that_keeps_step_with_the_ventricles_is_kept(ratio, seconds, most):
    assert error(*leads(ratio, seconds)) < most


def test_a_few_leads_are_enough_where_some_cycles_are_clear():
    assert error(*leads(4, 4, count=3)) < 0.3


def test_the_recipe_finds_the_flutter_and_not_the_ventricles():
    summary = (
        afframe.analyze(afframe.Recording(leads(2, 4)[1], FS, "body"), "marques").results["torso-frequency"].summary
    )
    assert summary["driver_frequency_hz"] == pytest.approx(1000 / CYCLE_MS, abs=0.05)


def test_without_ventricles_nothing_changes_and_it_says_so():
    atrial = leads(2, 4)[0] / 3
    filtered = QrstInterpolation().apply(afframe.Recording(atrial, FS, "body"))
    assert filtered.signals == pytest.approx(atrial)
    assert "No ventricular far field" in filtered.notes[0]


def test_local_deflections_survive_where_every_second_one_hides_in_a_qrs():
    atrial, whole = leads(2, 4)
    rng, times_ms = np.random.default_rng(1), np.arange(atrial.shape[1]) * 1000 / FS
    since_ms = (times_ms - 310 - rng.uniform(-10, 10, (len(atrial), 1)) + CYCLE_MS / 2) % CYCLE_MS - CYCLE_MS / 2
    repolarisation = 0.15 * np.exp(-0.5 * ((np.abs(since_ms) - CYCLE_MS / 2) / 12) ** 2)
    local = 0.1 * atrial + 0.3 * (repolarisation - since_ms / 8 * np.exp(-0.5 * (since_ms / 8) ** 2))
    assert error(local, whole - atrial + local) < 0.35
