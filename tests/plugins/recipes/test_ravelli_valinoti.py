from dataclasses import replace
from types import ModuleType

import numpy as np
import pytest

import afframe
from afframe_plugins.arrhythmias.focal import Focal
from tests.benchmarks.real_records import REFERENCE_MS, cycle_lengths_ms

# Model-labelled from plots of the traces: hum and hiss, with at most the ventricles' far field.
NOISE_ONLY = {"iaf1_ivc": ["CS56", "CS78", "CS90"], "iaf2_ivc": ["CS56", "CS78", "CS90"], "iaf1_afw": ["CS34"]}


@pytest.mark.parametrize("record", REFERENCE_MS)
def test_real_cycle_lengths(data, record):
    found_ms = cycle_lengths_ms(data / "iafdb" / f"{record}.hea")
    assert found_ms[list(REFERENCE_MS[record])].to_dict() == pytest.approx(REFERENCE_MS[record], rel=0.05)


@pytest.mark.parametrize("record", NOISE_ONLY)
def test_real_noise_gets_a_reason_and_no_rate(data, record):
    analysis = afframe.analyze(afframe.read(data / "iafdb" / f"{record}.hea"), "ravelli")
    rows = analysis.results["cycle-length"].channels.loc[NOISE_ONLY[record]]
    assert rows["cycle_length_ms"].isna().all()
    assert rows["reason"].str.contains("only noise").all()


class FocusWithExitBlock(Focal):
    """Only the tissue within 10 mm recovers in time to follow every beat."""

    def prepare(self, anatomy, duration_ms, rng):
        protocol = super().prepare(anatomy, duration_ms, rng)
        near = np.linalg.norm(anatomy.points - protocol.position_mm, axis=1) < 10
        return replace(protocol, substrate=replace(protocol.substrate, remodelling=np.where(near, 1.4, 0.3)))


def test_the_papers_rule_alone_puts_its_drivers_round_a_fast_focus(tmp_path):
    plugin = ModuleType("plugin")
    plugin.afframe_arrhythmias = afframe.hookimpl(lambda: [FocusWithExitBlock])
    study = {
        "duration_s": 2.5,
        "anatomy": {"use": "slab", "length_mm": 40, "width_mm": 40, "edge_mm": 1.2},
        "arrhythmias": [{"use": "FocusWithExitBlock", "label": "focus", "site": [15, 21, 0], "cycle_ms": 145}],
        "sources": [{"use": "grid", "rows": 9, "columns": 9, "pitch_mm": 4}],
        "analyses": [{"recipe": "ravelli", "parameters": {"use_timing": False}}],
    }
    analysis = afframe.run(study, out=tmp_path, report=False, plugins=[plugin]).analysis("focus", "grid", "ravelli")
    result = analysis.results["rate-similarity"]
    distances_mm = np.linalg.norm(analysis.recording.select(result.channels.index).positions[:, :2] - [15, 21], axis=1)
    classes = result.channels["site_class"]
    assert distances_mm[classes == "driver"].max() < 12
    assert (classes[distances_mm > 13] == "passive").mean() > 0.95
    assert result.tables["drivers"][["x_mm", "y_mm"]].to_numpy() == pytest.approx(np.array([[15, 21]]), abs=4)
    assert result.summary["driver_frequency_hz"] == pytest.approx(1000 / 145, rel=0.02)


def test_both_recipes_on_a_simulated_focus(tmp_path):
    study = {
        "duration_s": 2.5,
        "anatomy": {"use": "slab", "length_mm": 40, "width_mm": 40, "edge_mm": 1.2},
        "arrhythmias": [{"use": "focal", "site": [15, 21, 0]}],
        "sources": [{"use": "grid", "rows": 8, "columns": 8, "pitch_mm": 4}],
        "analyses": ["ravelli", "valinoti"],
    }
    outcome = afframe.run(study, out=tmp_path, report=False)
    scores = outcome.scores.set_index(["analysis", "quantity"])["value"]
    assert scores["ravelli", "driver_distance_mm"] < 4
    assert scores["ravelli", "false_drivers"] == 0
    assert min(scores["ravelli", "f1"], scores["valinoti", "f1"]) > 0.95
    analysis = outcome.analysis("focal", "grid", "ravelli")
    classes = analysis.results["rate-similarity"].channels["site_class"]
    drivers_mm = analysis.recording.select(classes.index[classes == "driver"]).positions
    assert np.linalg.norm(drivers_mm[:, :2] - [15, 21], axis=1).max() < 13
