import csv
import html
import os
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import afframe
from afframe.plugin import Registry
from afframe.report import pictures, study, write_bench_report, write_study_report
from afframe.report.atlas import Case
from tests.report.support import FOCUS_MM, MARKUP, PLUGINS, STUDY, Sideways


def words(path):
    page = re.sub(r"<(script|style).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_it_opens_with_the_comparison_and_names_the_failures(outcome):
    text = words(outcome.folder / "report.html")
    assert "sharp on grid (F1 1) did best; crash on grid (F1 0) did worst" in text
    assert "2 steps failed" in text
    assert f"RuntimeError: {MARKUP}" in text
    assert text.index("did best") < text.index("The truth beside each modality")


def test_a_figure_that_fails_is_a_warning_and_the_others_are_drawn(outcome):
    text = words(outcome.folder / "report.html")
    assert text.count("could not be drawn") == text.count("no picture today") == 2
    assert text.count("First lead") == 2


def test_the_traces_mark_the_misses_that_were_scored(outcome):
    page = (outcome.folder / "report.html").read_text(encoding="utf-8")
    sharp, half = (
        page.split(f"<summary>grid · {label}</summary>")[1].split("</details>")[0] for label in ("sharp", "half")
    )
    events = outcome.score("focus", "grid", "half").events
    missed = events[events.channel.isin(re.findall(r"<b>(R\d+C\d+)</b>", half)) & (events.outcome == "miss")]
    assert half.count('class="mark miss" style') == len(missed) > 0
    assert 'class="mark miss" style' not in sharp


def test_the_truth_and_each_modality_share_a_scale_and_the_drivers_are_marked(outcome):
    truth, grid, vest = Case(outcome, "focus").rates(10)
    assert truth.drawn.scale == grid.drawn.scale == vest.drawn.scale
    assert np.nanmedian(truth.drawn.values) == pytest.approx(4, rel=0.01)
    assert np.linalg.norm(grid.drawn.markers["true driver"] - FOCUS_MM) < 3
    assert np.allclose(grid.drawn.markers["estimated driver"], outcome.recording("focus", "grid").positions[0])
    scored = outcome.scores.set_index(["case", "quantity"]).value
    assert grid.note == f"{scored.xs('focus')['driver_distance_mm']:.0f} mm from the driver"
    assert vest.drawn.shell.size_mm > 300 and not vest.drawn.markers


def test_formulas_stay_text_in_every_csv_file(outcome):
    cells = [
        cell
        for path in outcome.folder.rglob("*.csv")
        for row in csv.reader(path.read_text(encoding="utf-8").splitlines())
        for cell in row
    ]
    assert f"'{MARKUP}" in cells
    assert not [cell for cell in cells if cell.startswith("=")]


def test_a_small_allowance_leaves_things_out_and_says_so(outcome, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "PAGE_BYTES", 1000)
    monkeypatch.setattr(study, "MOST_CASES", 1)
    write_study_report(outcome, tmp_path / "report.html", Registry(PLUGINS))
    text = words(tmp_path / "report.html")
    assert "1 of the 2 cases are shown" in text and "4 more analyses of this case did not fit" in text


def test_a_cached_picture_is_reused_only_for_the_same_data(outcome, monkeypatch):
    analysis = outcome.analysis("focus", "test-vest", "sideways")
    drawn = []
    monkeypatch.setattr(pictures, "component_key", lambda metric: "unchanged code")
    monkeypatch.setattr(pictures, "figure_bytes", lambda figure: drawn.append(figure) or bytes([len(drawn)]))
    result = analysis.results["sideways"]
    changed = replace(analysis, results={"sideways": replace(result, channels=result.channels[::-1])})
    seen = [pictures._cached_pictures(Sideways(), each)["First lead"] for each in (analysis, analysis, changed)]
    assert seen == [b"\1", b"\1", b"\2"]


def test_a_study_without_sources_has_its_truth(outcome, tmp_path):
    bare = STUDY | {"arrhythmias": STUDY["arrhythmias"][:1], "sources": [], "analyses": []}
    afframe.run(bare, tmp_path, plugins=PLUGINS)
    text = words(tmp_path / "report.html")
    assert "Nothing could be scored" in text and "focal at 4" in text and "could not be drawn" not in text


@pytest.mark.skipif(sys.platform != "linux", reason="the window class is Linux's")
def test_without_opengl_the_report_is_whole_and_one_line_says_what_to_install(outcome, tmp_path):
    """An empty file in the place of the library is what a machine without OSMesa has: nothing that loads."""
    for name in ("libOSMesa.so.8", "libOSMesa.so.6", "libOSMesa.so"):
        (tmp_path / name).touch()
    environment = os.environ | {
        "VTK_DEFAULT_OPENGL_WINDOW": "vtkOSOpenGLRenderWindow",
        "LD_LIBRARY_PATH": str(tmp_path),
    }
    script = """
import sys, warnings, afframe, afframe.report
warnings.showwarning = lambda message, *_: print(message)
afframe.report.write_study_report(afframe.load(sys.argv[1]), sys.argv[2], afframe.plugin.Registry())
"""
    command = [sys.executable, "-c", script, outcome.folder, tmp_path / "report.html"]
    printed = subprocess.check_output(command, env=environment, text=True)
    assert sum("apt install libosmesa6" in line for line in printed.splitlines()) == 1
    with_opengl, without = (
        (folder / "report.html").read_text(encoding="utf-8") for folder in (outcome.folder, tmp_path)
    )
    for part in ('<div class="view">', "<canvas", '<div class="strip">'):
        assert without.count(part) == with_opengl.count(part) > 0


def test_the_bench_report_ranks_detectors_and_shows_their_misses(outcome, tmp_path):
    write_bench_report(outcome, pd.DataFrame({"detector": [MARKUP], "f1": [0.5]}), tmp_path / "bench.html")
    text = words(tmp_path / "bench.html")
    assert f"{MARKUP} 0.500" in text
    assert text.index("sharp mean F1 1") < text.index("half mean F1") < text.index("crash mean F1 0")
    assert 'class="mark miss" style' in (tmp_path / "bench.html").read_text(encoding="utf-8")
