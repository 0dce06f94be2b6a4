import numpy as np
import pandas as pd
import pytest

import afframe
from afframe.scoring.cases import coverage, detection_scores, driver_scores, score_activations
from afframe.scoring.comparison import bootstrap_mean, compare
from afframe.scoring.leaderboard import leaderboard
from afframe_meshes.slab import Slab

BEATS_MS = np.arange(150, 900, 100.0)


def scores_of(found):
    found, reference = afframe.Activations(found), afframe.Activations({"a": BEATS_MS, "b": BEATS_MS})
    return detection_scores(score_activations(found, reference, 1000, 10, 100), found, reference)


def test_refusing_a_channel_or_finding_nothing_counts_against_a_detector():
    assert scores_of({"a": BEATS_MS})["sensitivity"] == 0.5
    assert [scores_of({})[name] for name in ("sensitivity", "ppv", "f1")] == [0, 0, 0]
    assert scores_of({"a": BEATS_MS[::2], "b": BEATS_MS})["cycle_length_error_ms"] == 50


def test_drivers_are_scored_by_the_first_and_counted_as_false_when_far():
    drivers = pd.DataFrame([[3, 4, 0], [40, 0, 0]], columns=["x_mm", "y_mm", "z_mm"])
    result = afframe.Result(summary={"driver_frequency_hz": 5.5, "driver_chamber": "ra"}, tables={"drivers": drivers})
    analysis = afframe.Analysis(None, afframe.Activations({}), {"metric": result})
    assert driver_scores(analysis, afframe.Truth("rotor", 6, (0, 0, 0), "la", "rotor")) == {
        "driver_frequency_error_hz": 0.5,
        "chamber_correct": 0,
        "driver_distance_mm": 5,
        "driver_found": 1,
        "false_drivers": 1,
    }
    assert driver_scores(analysis, afframe.Truth("wavelets", 6, None, None, "wavelets"))["false_drivers"] == 2


def test_one_good_electrode_covers_a_disc():
    recording = afframe.Recording(np.zeros((2, 2)), positions=[(15, 15, 0), (40, 40, 0)], bad={"2": "dead"})
    assert coverage(Slab().build(), recording, {"1": 0, "2": 1}) == pytest.approx(np.pi * 10**2 / 50**2, rel=0.03)


def test_the_bootstrap_interval_approaches_the_normal_one():
    values = np.random.default_rng(1).normal(size=400)
    mean, low, high, cases = bootstrap_mean(np.r_[values, np.nan])
    assert (low - mean, high - mean, cases) == pytest.approx(
        (-1.96 * values.std() / 20, 1.96 * values.std() / 20, 400), rel=0.1
    )


def test_comparison_and_leaderboard_use_the_right_cases():
    rows = [
        ("x", "g", "p", 0.9),
        ("y", "g", "p", 0.7),
        ("x", "g", "q", 0.6),
        ("y", "g", "q", 0.8),
        ("x", "c", "q", 1.0),
    ]
    scores = pd.DataFrame(rows, columns=["case", "source", "analysis", "value"]).assign(quantity="f1")
    means = compare(scores, {"x": "rotor", "y": "focal"}).set_index(["mechanism", "source", "analysis"])["mean"]
    assert (means["all", "g", "p"], means["focal", "g", "p"]) == pytest.approx((0.8, 0.7))
    board = leaderboard(scores, {"g": "grid", "c": "catheter"}, {}, pd.DataFrame({"analysis": ["q"]}))
    assert board[["detector", "failures"]].to_numpy().tolist() == [["p", 0], ["q", 1]]
    assert board.f1.tolist() == pytest.approx([0.8, 0.7])
