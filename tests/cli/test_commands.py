import pandas as pd
import pytest

from afframe.cli import main
from tests.study.tiny import study, written


@pytest.fixture
def afframe_says(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as exit:
            main(line.split())
        return exit.value.code, *capsys.readouterr()

    return call


def test_a_mistyped_key_gives_status_2_the_file_and_the_nearest_spelling(afframe_says, tmp_path):
    written(tmp_path, study(sources=[{"use": "grid", "noise_vm": 1}]))
    status, out, error = afframe_says("run tiny.toml")
    assert (status, out, len(error.splitlines())) == (2, "", 1)
    assert all(part in error for part in ("tiny.toml", "[[sources]]", "'noise_vm'", "Did you mean 'noise_mv'"))
    assert not (tmp_path / "results").exists()


def test_run_writes_a_report_and_a_failed_plugin_gives_status_1(afframe_says, tmp_path):
    written(tmp_path, study(detector="fall"))
    status, out, error = afframe_says("run tiny.toml --plugin fall.py")
    assert (status, "1.000" in out, "100%" in error) == (0, True, True)
    assert (tmp_path / "results" / "tiny" / "report.html").is_file()
    status, _, error = afframe_says("run tiny.toml --plugin fall.py --no-report --set analyses.mine.fault=raise")
    assert (status, "broken on purpose" in error) == (1, True)
    assert not (tmp_path / "results" / "tiny" / "report.html").exists()


def test_bench_ranks_a_new_detector_beside_the_standing_ones(afframe_says, tmp_path):
    written(tmp_path, study(analyses=[{"detector": "steepest"}]))
    status, out, _ = afframe_says("bench fall --plugin fall.py --study tiny.toml --set shift_ms=15 -o board")
    board = pd.read_csv(tmp_path / "board" / "leaderboard.csv")
    assert (status, "fall" in out) == (0, True)
    assert board[["rank", "detector", "f1_grid"]].to_numpy().tolist() == [[1, "steepest", 1], [2, "fall", 0]]
    assert (board.run_s > 0).all()


def test_plugins_lists_components_and_their_parameters(afframe_says):
    assert "  barycenter " in afframe_says("plugins")[1]
    assert "rows = 16  (≥ 1, ≤ 64)" in afframe_says("plugins grid")[1]
    assert "Did you mean 'barycenter'" in afframe_says("plugins barycentre")[2]


def test_doctor_names_a_plugin_that_fails(afframe_says, tmp_path):
    (tmp_path / "bad.py").write_text("1 / 0")
    assert afframe_says("doctor")[0] == 0
    status, out, _ = afframe_says("doctor --plugin bad.py")
    assert (status, "ZeroDivisionError" in out) == (1, True)


def test_clearing_the_cache_spares_other_files(afframe_says, tmp_path, monkeypatch):
    monkeypatch.setenv("AFFRAME_CACHE", str(tmp_path))
    (tmp_path / "analysis").mkdir()
    for name in ("0" * 32 + ".h5", "thesis.h5"):
        (tmp_path / "analysis" / name).write_text("x")
    assert ["analysis", "1"] in [line.split()[:2] for line in afframe_says("cache list")[1].splitlines()]
    assert afframe_says("cache clear")[0] == 0
    assert [path.name for path in (tmp_path / "analysis").iterdir()] == ["thesis.h5"]
