import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista

from afframe.cli import main

FILES = {"activations.csv", "channels.csv", "summary.json", "provenance.json"}
TIMES_MS = np.arange(4000.0)
PLUGIN = """
import afframe, numpy as np

class Clock(afframe.Detector):
    name = "clock"
    period_ms: float = 200

    def detect(self, recording):
        times_ms = np.arange(100, recording.duration_ms, self.period_ms)
        return afframe.Activations(dict.fromkeys(recording.channels, times_ms))

@afframe.hookimpl
def afframe_detectors():
    return [Clock]
"""


def beats(cycle_ms, delay_ms=0.0, width_ms=3):
    """Downstrokes at 100 ms + delay, then one each cycle."""
    since = ((TIMES_MS - 100 - delay_ms + cycle_ms / 2) % cycle_ms - cycle_ms / 2) / width_ms
    return -3 * since * np.exp(-(since**2) / 2) + np.random.default_rng(round(delay_ms * 8)).normal(0, 0.005, 4000)


def saved(path, columns):
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame({"time_ms": TIMES_MS, **columns}).to_csv(path, index=False, float_format="%.4f")
    return path


def analyze(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["analyze", *map(str, arguments)])
    return stopped.value.code


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.fixture
def flutter(tmp_path):
    return saved(tmp_path / "Zebedee" / "flutter.csv", {"CS 1-2": beats(200), "CS 3-4": beats(200, 8)})


def test_one_file_gives_its_results_and_a_report_on_the_mesh(flutter, tmp_path):
    pyvista.Sphere(radius=25).save(tmp_path / "atrium.stl")
    (tmp_path / "p.csv").write_text("channel,x,y,z\nCS 1-2,25,0,0\nCS 3-4,0,25,0\n")
    out = tmp_path / "out"
    assert analyze(flutter, "-o", out, "--positions", tmp_path / "p.csv", "--mesh", tmp_path / "atrium.stl") == 0
    assert {path.name for path in out.iterdir()} >= FILES | {"report.html"}
    assert summary(out)["cycle-length"]["cycle_length_ms"] == pytest.approx(200, abs=0.5)
    assert pd.read_csv(out / "channels.csv").activations.tolist() == [20, 20]
    assert not any(b"Zebedee" in path.read_bytes() for path in out.rglob("*") if path.is_file())


def test_many_files_give_one_table_and_a_bad_one_loses_nothing(flutter, tmp_path):
    faster = saved(tmp_path / "other" / "flutter.csv", {"CS 1-2": beats(160)})
    (bad := flutter.with_name("cut.csv")).write_bytes(flutter.read_bytes()[:-15])
    out = tmp_path / "out"
    assert analyze(flutter, bad, faster, "-o", out, "--no-report") == 1
    table = pd.read_csv(out / "summary.csv")
    assert table.file.tolist() == ["flutter.csv (1)", "cut.csv", "flutter.csv (2)"]
    assert table["cycle-length.cycle_length_ms"].tolist() == pytest.approx([200, np.nan, 160], abs=0.5, nan_ok=True)
    assert "truncated" in table.error[1]
    assert "Zebedee" not in table.error[1]
    assert len(pd.read_csv(out / "channels.csv")) == 3
    assert all((out / folder / name).exists() for folder in ("flutter", "flutter-2") for name in FILES)


def test_a_recipe_from_a_file_takes_another_metric(flutter, tmp_path):
    (tmp_path / "mine.toml").write_text('detector = "steepest"\nmetrics = ["cycle-length"]')
    arguments = ["--recipe", tmp_path / "mine.toml", "--metric", "dominant-frequency", "--no-report"]
    assert analyze(flutter, "-o", tmp_path / "out", *arguments) == 0
    assert summary(tmp_path / "out")["dominant-frequency"]["dominant_frequency_hz"] == pytest.approx(5, abs=0.05)
    assert "voltage" not in summary(tmp_path / "out")


def test_an_ecg_alone_gives_the_heart_rate(tmp_path):
    r_waves = 1.2 * np.exp(-(((TIMES_MS % 750 - 300) / 10) ** 2) / 2)
    assert analyze(saved(tmp_path / "a.csv", {"II": r_waves}), "-o", tmp_path / "out", "--no-report") == 0
    expected = {"heart_rate_bpm": 80, "rr_interval_ms": 750, "rr_irregularity": 0}
    assert summary(tmp_path / "out")["heart-rate"] == pytest.approx(expected, abs=0.05)


def test_a_named_grid_gives_the_speed_of_a_plane_wave(tmp_path):
    columns = {f"e{6 * row + column}": beats(200, column * 2 / 0.5) for row in range(6) for column in range(6)}
    path = saved(tmp_path / "a.csv", columns)
    assert analyze(path, "-o", tmp_path / "out", "--layout", "grid:6x6:2", "--no-report") == 0
    assert summary(tmp_path / "out")["waves"]["velocity_m_s"] == pytest.approx(0.5, rel=0.03)


def test_a_plugin_is_scored_against_marks_in_the_file_s_time(flutter, tmp_path):
    (tmp_path / "clock.py").write_text(PLUGIN)
    (tmp_path / "marks.csv").write_text(
        "Channel;Time (s)\n" + "".join(f"cs1-2;{n // 5},{n % 5 * 2 + 1}02\n" for n in range(20))
    )
    arguments = ["--plugin", tmp_path / "clock.py", "--detector", "clock", "--reference", tmp_path / "marks.csv"]
    arguments += ["--start", 1, "--duration", 2, "--set", "period_ms=400", "--set", "unit=uV", "--no-report"]
    assert analyze(flutter, "-o", tmp_path / "out", *arguments) == 0
    score = summary(tmp_path / "out")["reference"]
    assert [score[key] for key in ("hits", "sensitivity", "ppv", "bias_ms")] == pytest.approx([5, 0.5, 1, -2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--recipe", "raveli"], "Did you mean 'ravelli'"),
        (["--detector", "steepest", "--kinds", "CS 1-2=ekg"], "Did you mean 'ecg'"),
        (["--kinds", "other"], "--kinds"),
        (["--set", "no_such=1"], "unknown parameter 'no_such'"),
        (["--start", "9"], "lasts 4 s"),
        (["--reference", "absent.csv"], "absent.csv"),
        (["--recipe", "marques"], "body"),
    ],
)
def test_a_mistake_gives_one_message_and_keeps_earlier_results(arguments, message, flutter, tmp_path, capsys):
    assert analyze(flutter, "-o", tmp_path / "out", "--detector", "steepest", "--no-report") == 0
    before = summary(tmp_path / "out")
    assert analyze(flutter, "-o", tmp_path / "out", *arguments) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert summary(tmp_path / "out") == before


def test_the_user_s_own_file_is_not_overwritten(flutter):
    (flutter.parent / "channels.csv").write_text("mine")
    assert analyze(flutter, "-o", flutter.parent) == 2
    assert (flutter.parent / "channels.csv").read_text() == "mine"


def test_a_study_is_not_replaced_by_the_analysis_of_its_recording(tmp_path):
    study = shutil.copytree(Path(__file__).parents[1] / "storage/version-1/study", tmp_path / "study")
    assert analyze(study / "cases/paced/grid.h5", "-o", study, "--no-report") == 2
    assert (study / "cases/paced/grid.h5").exists()


def test_real_recordings_need_no_options(data, tmp_path):
    names = ["bard/bard-avnrt.txt", "ensite/DisplayedWaveforms.csv", "cardiolab/prucka.inf", "cardiolab/prucka.txt"]
    names += ["carto/2-Map_P1_ECG_Export.txt", "carto/2-Map_car.txt"]
    assert analyze(*(data / name for name in names), "-o", tmp_path) == 0
    cycles_ms = pd.read_csv(tmp_path / "summary.csv")["cycle-length.cycle_length_ms"]
    assert len(cycles_ms) == 5
    assert cycles_ms[:2].tolist() == pytest.approx([375, 180], abs=2)  # the first is the ECG's RR interval too
    assert not any(b"PATIENT" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_a_unit_scales_the_voltage_and_the_default_folder_is_in_results(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = saved(tmp_path / "micro.csv", {"CS 1-2": 1000 * beats(200)})
    assert analyze(path, "--unit", "uV", "--metric", "voltage", "--no-report") == 0
    channels = pd.read_csv(tmp_path / "results" / "micro-analysis" / "channels.csv")
    assert channels["voltage_mv"].tolist() == pytest.approx([6 * np.exp(-0.5)], rel=0.1)
    assert analyze(path, "--unit", "uV", "--set", "unit=V") == 2
    assert "given twice" in capsys.readouterr().err


def test_a_mark_without_a_time_is_pointed_out(tmp_path, capsys):
    marks = tmp_path / "marks.csv"
    marks.write_text("channel,time_ms\na,100\na,\na,3900\nb,\n", encoding="utf-8")
    path = saved(tmp_path / "two.csv", {"a": beats(200), "b": beats(250)})
    assert analyze(path, "--reference", marks, "-o", tmp_path / "out", "--no-report") == 0
    assert "left out: 1, the first in line 3" in capsys.readouterr().err
