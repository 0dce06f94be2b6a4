import json
import os
import subprocess
import sys
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
import tomli_w

import afframe
import afframe.tissue
from afframe.storage.cache import STAGES, cached_files
from afframe.study.simulating import mean_times
from tests.study.tiny import PLUGIN, study, written


def run(table, folder, **options):
    return afframe.run(table, folder / "out", report=False, **options)


def values(outcome, quantity):
    return outcome.scores.query("quantity == @quantity")["value"].tolist()


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("AFFRAME_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def simulations(monkeypatch, own_cache):
    calls, simulate = [], afframe.tissue.simulate
    monkeypatch.setattr(afframe.tissue, "simulate", lambda *a, **k: calls.append(1) or simulate(*a, **k))
    return calls


def test_a_paced_slab_gives_the_paced_rate_and_every_promised_file(tmp_path):
    outcome = run(study(), tmp_path)
    out, place = outcome.folder, outcome.folder / "cases" / "left-edge"
    assert values(outcome, "f1") == [1]
    assert values(outcome, "timing_error_ms")[0] < 2
    assert json.loads((place / "truth.json").read_text())["driver_frequency_hz"] == pytest.approx(4, abs=0.02)
    channels = pd.read_csv(place / "grid" / "mine" / "channels.csv")
    np.testing.assert_allclose(channels["cycle_length_ms"], [250] * 9, atol=1)
    assert {"nodes", "simulated_s", "solve_s"} <= json.loads((out / "provenance.json").read_text())["cases"][
        "left-edge"
    ].keys()
    assert list(pd.read_csv(out / "scores.csv")) == ["case", "source", "analysis", "quantity", "value"]
    assert len(afframe.read_mesh(out / "anatomy.vtu").points) == len(outcome.anatomy("left-edge").points)
    again = afframe.detect(afframe.read(place / "grid.h5"), "steepest")
    assert again == afframe.load(out).analysis("left-edge", "grid", "mine").activations
    assert outcome.score("left-edge", "grid", "mine").f1 == 1


def test_the_written_study_gives_the_same_result_from_an_empty_cache_and_another_seed_does_not(tmp_path, monkeypatch):
    first = run(study(), tmp_path)
    monkeypatch.setenv("AFFRAME_CACHE", str(tmp_path / "empty"))
    second, other = (run(first.folder / "study.toml", tmp_path / str(s), parameters={"seed": s}) for s in (1, 2))
    signals = [outcome.recording("left-edge", "grid").signals for outcome in (first, second, other)]
    pd.testing.assert_frame_equal(first.scores, second.scores, check_exact=True)
    assert np.array_equal(signals[0], signals[1])
    assert not np.array_equal(signals[0], signals[2])


def test_editing_a_detector_reruns_it_alone_and_noise_does_not_simulate_again(tmp_path, simulations):
    log, plugins = tmp_path / "log", [tmp_path / "fall.py"]
    table = study(detector={"use": "fall", "log": str(log)})
    table["analyses"].append({"detector": "steepest"})
    path = written(tmp_path, table)
    for _ in range(2):
        assert values(run(path, tmp_path, plugins=plugins), "f1") == [1, 1]
    assert (len(simulations), len(log.read_text().split()), len(cached_files("analysis"))) == (1, 1, 2)
    plugins[0].write_text(PLUGIN.replace("p * 1.0", "p * 0.5"))
    assert values(run(path, tmp_path, plugins=plugins), "f1")[0] < 0.5
    assert (len(simulations), len(log.read_text().split()), len(cached_files("analysis"))) == (1, 2, 3)
    noisy = run(study(sweep={"sources.grid.noise_mv": [0.01, 3]}), tmp_path)
    assert values(noisy, "f1")[0] == 1 > values(noisy, "f1")[1]
    assert len(simulations) == 1
    run(study(sweep={"sources.grid.pitch_mm": [1, 2]}), tmp_path)
    assert len(simulations) == 2


def test_a_truncated_cache_entry_is_made_again(tmp_path, own_cache):
    first = run(study(), tmp_path).scores
    files = [path for stage in STAGES for path in cached_files(stage) if path.suffix == ".h5"]
    assert len(files) >= 5
    for path in files:
        os.truncate(path, path.stat().st_size // 2)
    pd.testing.assert_frame_equal(run(study(), tmp_path).scores, first, check_exact=True)


@pytest.mark.parametrize("room_kb", [4, 300])
def test_a_disk_that_fills_corrupts_nothing(tmp_path, monkeypatch, room_kb):
    """The kernel cuts every file short, in the cache and in the results, as it does on a full disk."""
    resource = pytest.importorskip("resource")
    expected = run(study(), tmp_path / "roomy").scores
    monkeypatch.setenv("AFFRAME_CACHE", str(tmp_path / "cache"))
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study()))
    ended = subprocess.run(
        [sys.executable, "-B", "-m", "afframe", "run", "study.toml", "--no-report", "-o", "out"],
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000 * room_kb,) * 2),
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 2, ended.stderr
    assert "cannot be written" in ended.stderr
    assert "Error: cannot write" in ended.stderr
    assert not [*tmp_path.rglob(".partial-*")]
    pd.testing.assert_frame_equal(run(study(), tmp_path).scores, expected, check_exact=True)


class Broken(afframe.Metric):
    units: ClassVar = {}

    def measure(self, recording, activations, results):
        raise KeyError("metric")


def test_failures_are_recorded_and_the_rest_finish(tmp_path):
    written(tmp_path, {})
    table = study(2, {"use": "fall", "fault": "raise"})
    table["arrhythmias"][1]["site"] = [500, 500, 500]
    table["sources"].append("bspm")
    table["analyses"].append({"label": "sound", "detector": "steepest", "metrics": [Broken(), "cycle-length"]})
    with pytest.warns(afframe.AfframeWarning, match="failed"):
        outcome = run(table, tmp_path, plugins=[tmp_path / "fall.py"])
    assert outcome.failures[["case", "source", "analysis"]].to_numpy().tolist() == [
        ["left-edge", "bspm", ""],
        ["left-edge", "grid", "mine"],
        ["left-edge", "grid", "sound"],
        ["corner", "", ""],
    ]
    assert values(outcome, "f1") == [0, 1]
    assert list(outcome.analysis("left-edge", "grid", "sound").results) == ["cycle-length"]


def test_a_mistyped_site_in_the_last_case_stops_before_the_first_is_simulated(tmp_path, simulations):
    table = study(2)
    table["arrhythmias"][1]["site"] = "center"
    with pytest.raises(afframe.AfframeError, match="Did you mean 'centre'"):
        run(table, tmp_path)
    assert not simulations


def test_a_label_stays_inside_the_folder(tmp_path):
    table = study()
    table["arrhythmias"][0]["label"] = "../../=x"
    outcome = run(table, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert afframe.load(outcome.folder).cases == ("../../=x",)


def test_a_bipole_has_one_true_time_a_wave():
    np.testing.assert_array_equal(mean_times([np.array([10.0, 200, 400]), np.array([14.0, 402])]), [12, 200, 401])


def test_a_study_that_nothing_can_record_is_an_error_and_spares_the_earlier_results(tmp_path, simulations):
    run(study(), tmp_path)
    with pytest.warns(afframe.AfframeWarning), pytest.raises(afframe.AfframeError, match="source 'bspm'"):
        run(study(sources=["bspm"], seed=2), tmp_path)
    assert (len(simulations), values(afframe.load(tmp_path / "out"), "f1")) == (1, [1])
