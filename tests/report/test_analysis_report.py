from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import afframe
from afframe.plugin import Registry
from afframe.render.traces import rate_figure
from afframe.report import write_analysis_report
from tests.render.support import ball


def analysis(signals, positions=None, times_ms=(100, 300)):
    recording = afframe.Recording(signals, 100, positions=positions)
    table = pd.DataFrame({"cycle_length_ms": np.nan, "similarity": 0.5, "reason": "too few beats"}, recording.channels)
    result = afframe.Result(table, {"cycle_length_ms": np.nan}, reasons={"cycle_length_ms": "nothing to average"})
    return afframe.Analysis(recording, afframe.Activations(dict.fromkeys(recording.channels, times_ms)), {"m": result})


def page(tmp_path, analyses, **options):
    write_analysis_report(tmp_path / "report.html", analyses, Registry(), **options)
    return (tmp_path / "report.html").read_text(encoding="utf-8")


def test_half_an_hour_shows_its_start_middle_and_end_in_a_small_file(tmp_path):
    signals = np.random.default_rng(0).normal(size=(3, 180_000))
    text = page(tmp_path, {"long": analysis(signals, times_ms=np.arange(0, 1.8e6, 200))})
    assert all(f">{second} s<" in text for second in (0, 900, 1800))
    assert "Cycle length over time" in text and len(text) < 200_000


def test_the_cycle_length_over_time_follows_a_change_of_rhythm():
    found = afframe.Activations({"1": np.r_[np.arange(0, 30_000, 200), np.arange(30_000, 60_000, 250)]})
    seconds, cycles_ms = rate_figure(afframe.Recording(np.zeros(6000), 100), found).axes[0].lines[0].get_data()
    assert np.array_equal(cycles_ms, np.where(seconds < 30, 200, 250))


def test_flat_and_holed_signals_give_reasons_and_no_stray_numbers(tmp_path):
    signals = np.zeros((3, 100))
    signals[1], signals[2, 40:50] = np.nan, np.nan
    text = page(tmp_path, {"odd": analysis(signals), "again": analysis(signals)}, failures={"a.txt": "cut short"})
    assert all(part in text for part in ("no signal", "nothing to average", "3 channels (1, 2, 3): too few beats"))
    assert "cut short" in text and "nan" not in text.partition("</style>")[2]


def test_a_mesh_in_another_frame_is_a_warning_and_the_maps_are_drawn_flat(tmp_path):
    with pytest.warns(afframe.AfframeWarning, match="in one frame"):
        text = page(tmp_path, {"a": analysis(np.eye(2, 100), [(500, 0, 0), (510, 0, 0)])}, mesh=ball(nsub=2))
    assert "<canvas" not in text and "<figcaption>Similarity</figcaption>" in text


def test_each_kind_of_channel_gets_its_own_map(tmp_path):
    mixed = analysis(np.eye(3, 100), [(30, 0, 0), (30, 2, 0), (30, 1, 0)])
    mixed = replace(mixed, recording=mixed.recording.replace(kinds=["bipolar", "unipolar", "unipolar"]))
    text = page(tmp_path, {"a": mixed})
    assert text.index("<figcaption>Similarity, unipolar") < text.index("<figcaption>Similarity, bipolar")


def test_a_report_of_nothing_but_failures(tmp_path):
    assert "a\\udcff.txt" in page(tmp_path, {}, failures={"a\udcff.txt": "unreadable"})
