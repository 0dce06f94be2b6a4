"""Results of format version 1 must open for good. Never write these files again: a new version gets a new folder."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import afframe
from afframe.plugin import Registry
from afframe.storage.objects import load_analysis
from afframe.study.plan import plan_study

STORED = Path(__file__).with_name("version-1")
CASE = STORED / "study/cases/paced"


def assert_same_times(activations, path):
    table = pd.read_csv(path)
    assert len(table) == 27  # three beats on nine electrodes
    assert activations.to_frame().channel.tolist() == table.channel.tolist()
    assert_allclose(activations.to_frame().time_ms, table.time_ms)


def test_the_study_opens_whole():
    outcome = afframe.load(STORED / "study")
    assert (outcome.cases, outcome.sources("paced"), outcome.analyses("paced", "grid")) == (
        ("paced",),
        ("grid",),
        ("steepest",),
    )
    for name in ("scores", "summaries", "comparison"):
        table = pd.read_csv(STORED / f"study/{name}.csv")
        pd.testing.assert_frame_equal(getattr(outcome, name)[table.columns], table, check_dtype=False)
    assert outcome.failures.empty
    assert outcome.provenance["cases"]["paced"]["nodes"] == len(outcome.anatomy("paced").points) == 154
    assert_allclose(outcome.anatomy("paced").points, afframe.read_mesh(STORED / "study/anatomy.vtu", "mm").points)
    assert outcome.truth("paced").mechanism == json.loads((CASE / "truth.json").read_text("utf-8"))["mechanism"]
    assert_same_times(outcome.true_activations("paced", "grid"), CASE / "grid/true_activations.csv")
    assert_same_times(outcome.analysis("paced", "grid", "steepest").activations, CASE / "grid/steepest/activations.csv")
    assert outcome.score("paced", "grid", "steepest").f1 == 1
    assert outcome.recording("paced", "grid").layout.shape == (3, 3)


def test_the_study_file_is_still_valid():
    assert [case.label for case in plan_study(Registry(), STORED / "study/study.toml", {}).cases] == ["paced"]


def test_the_recording_opens_with_afframe_and_with_plain_hdf5():
    recording = afframe.read(CASE / "grid.h5")
    with h5py.File(CASE / "grid.h5") as file:
        assert np.array_equal(file["signals"], recording.signals)
        assert file["fs"][()] == recording.fs == 500
        assert tuple(file["channels"].asstr()) == recording.channels
    assert_allclose(np.linalg.norm(recording.positions[1] - recording.positions[0]), 1.5, atol=0.01)


def test_the_analysis_opens_whole():
    analysis = load_analysis(STORED / "analysis/analysis.h5")
    result = analysis.results["cycle-length"]
    assert_same_times(analysis.activations, STORED / "analysis/activations.csv")
    assert_allclose(result.channels.cycle_length_ms, pd.read_csv(STORED / "analysis/channels.csv").cycle_length_ms)
    assert result.summary["cycle_length_ms"] == pytest.approx(250, abs=1)
    assert analysis.recording.signals.shape[1] == 400
    assert analysis.recipe["detector"]["use"] == "steepest"


def test_a_later_version_is_refused(tmp_path):
    with h5py.File(shutil.copy(CASE / "grid.h5", tmp_path), "r+") as file:
        file.attrs["version"] = 1000
    with pytest.raises(afframe.AfframeError, match="upgrade afframe"):
        afframe.read(tmp_path / "grid.h5")
