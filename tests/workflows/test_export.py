from itertools import islice

import numpy as np
import pytest
import pyvista
from PIL import Image

import afframe
from afframe.cli import main
from afframe.render import figures, movie
from afframe.render.encoders import write_frames
from afframe.workflows import export
from tests.report.support import MARKUP, PLUGINS, small_study


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    return small_study(tmp_path_factory.getbasetemp())


def test_figures_are_written_with_their_text_as_text(outcome, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "DOTS_PER_IN", 30)
    monkeypatch.setattr(figures, "PANEL_PIXELS", 40)
    with pytest.warns(afframe.AfframeWarning, match="no picture today"):
        files = afframe.export(outcome, tmp_path, formats="svg", cases=MARKUP, plugins=PLUGINS)
    (case,) = (path for path in tmp_path.iterdir() if path.is_dir())
    assert set(files) == set(case.rglob("*.svg"))
    assert {path.relative_to(case).as_posix() for path in files} >= {
        "comparison.svg",
        "truth/cycle_length_ms.svg",
        "grid/half/traces.svg",
        "test-vest/sideways/sideways.dominant_frequency_hz.unwrapped.svg",
        "test-vest/sideways/sideways.first-lead.svg",
    }
    assert ">Frequency (Hz)</text>" in (case / "comparison.svg").read_text(encoding="utf-8")


def test_the_command_adds_a_movie_beside_earlier_paraview_files(outcome, tmp_path, monkeypatch):
    monkeypatch.setattr(movie, "DOTS_PER_IN", 50)
    monkeypatch.setattr(movie, "write_frames", lambda path, frames: write_frames(path, islice(frames, 3)))
    for kind in ("vtk", "gif"):
        with pytest.raises(SystemExit, match="0"):
            main(["export", str(outcome.folder), "-o", str(tmp_path), "--case", "focus", "-f", kind])
    with Image.open(tmp_path / "focus/movie.gif") as gif:
        assert gif.n_frames == 3
    atria, torso = (pyvista.read(tmp_path / f"focus/{name}-maps.vtp") for name in ("atria", "torso"))
    assert np.nanmedian(atria["truth.cycle_length_ms"]) == pytest.approx(250, abs=2)
    assert np.corrcoef(torso["test-vest.sideways.sideways.dominant_frequency_hz"], torso.points[:, 0])[0, 1] > 0.98
    first = pyvista.read(tmp_path / "focus/atria-series.vtkhdf")
    assert np.array_equal(first["voltage_mv"], outcome.truth("focus").voltage_mv[0])


def test_the_folder_of_an_analysis_has_figures_and_no_movie(outcome, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "DOTS_PER_IN", 30)
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "analyze",
                str(outcome.folder / "cases/focus/grid.h5"),
                "--detector",
                "steepest",
                "--no-report",
                "-o",
                str(tmp_path),
            ]
        )
    assert tmp_path / "export/traces.png" in afframe.export(tmp_path)
    assert Image.open(tmp_path / "export/traces.png").width == 8 * 30
    with pytest.raises(afframe.AfframeError, match="no cases, movies or meshes"):
        afframe.export(tmp_path, formats="gif")


def test_a_users_file_is_never_replaced(outcome, tmp_path):
    (tmp_path / "focus").mkdir()
    (tmp_path / "focus/atria-maps.vtp").write_text("mine")
    with pytest.raises(afframe.AfframeError, match="in the way"):
        afframe.export(outcome, tmp_path, formats="vtk", cases="focus")
    assert (tmp_path / "focus/atria-maps.vtp").read_text() == "mine"


@pytest.mark.parametrize(("option", "nearest"), [({"formats": "pgn"}, "png"), ({"cases": "fokus"}, "focus")])
def test_a_mistake_is_named_before_any_work(outcome, tmp_path, option, nearest):
    with pytest.raises(afframe.AfframeError, match=f"Did you mean '{nearest}'"):
        afframe.export(outcome, tmp_path / "out", **option)
    assert not (tmp_path / "out").exists()
