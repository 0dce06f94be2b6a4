import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import afframe
from tests.plugins.readers.exports import KINDS, LABELS, SIGNALS_MV, rows, saved

TIMES_S = np.arange(40) / 500


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "signals.csv"


@given(
    marks=st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", "."), (", ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    titles=st.lists(st.sampled_from(["Étude 7", "", "# made by hand", "Date: 1/2/2024", "Gain;1"]), max_size=3),
    time=st.sampled_from([("time (s)", 1), ("Time [ms]", 1e3), ("t_ms", 1e3), ("Zeit", 1), ("time", 1e3)]),
    unit=st.sampled_from([("", 1), (" (mV)", 1), (" [µV]", 1e3), ("_uV", 1e3), (" / V", 1e-3)]),
    quote=st.sampled_from(["", '"']),
    padded=st.booleans(),
)
def test_however_it_was_saved_the_result_is_the_same(path, marks, encoding, newline, titles, time, unit, quote, padded):
    delimiter, decimal = marks
    header = [time[0], *(label + unit[0] for label in LABELS)]
    body = [row.replace(".", decimal).split() for row in rows([TIMES_S * time[1], *SIGNALS_MV * unit[1]], " ")]
    lines = [delimiter.join(f"{quote}{cell}{quote}" for cell in row) + delimiter * padded for row in [header, *body]]
    lines[20:20] = ["", delimiter * 3]
    recording = afframe.read(saved(path, titles + lines, newline, encoding))
    assert (recording.channels, recording.kinds, recording.fs) == (LABELS, KINDS, 500)
    assert_allclose(recording.signals, SIGNALS_MV)


@pytest.mark.parametrize(
    "lines",
    [
        ["time,II,CS 1-2,CS 3-4", "ms,µV,µV,µV", *rows([1000 * TIMES_S, *1000 * SIGNALS_MV], ",")],
        ["Sampling rate: 0.5 kHz", "Units: uV", "II,CS 1-2,CS 3-4", *rows(1000 * SIGNALS_MV, ",")],
        ["fs,500,,", ",II,CS 1-2,CS 3-4", *rows([np.arange(40), *SIGNALS_MV], ",")],
        ["# time (s)  II  CS 1-2  CS 3-4", *rows([TIMES_S, *SIGNALS_MV], " ", ".6e")],
        ["sample,time_s,II,CS 1-2,CS 3-4", *rows([np.arange(40), TIMES_S + 1.7e9, *SIGNALS_MV], ",", ".3f"), "End"],
        [
            "when,II,CS 1-2,CS 3-4",
            *(f"10:59:{t:06.3f},{r}" for t, r in zip(TIMES_S, rows(SIGNALS_MV, ","), strict=True)),
        ],
        [f"{n},{r}" for n, r in zip(("time_s", *LABELS), rows(np.transpose([TIMES_S, *SIGNALS_MV]), ","), strict=True)],
        ["'Elapsed time','II','CS 1-2','CS 3-4'", "'seconds','mV','mV','mV'", *rows([TIMES_S, *SIGNALS_MV], ",")],
        ["fs=500", *pd.DataFrame(SIGNALS_MV, LABELS).add_prefix("s").to_csv().splitlines()],
    ],
    ids=[
        "row of units",
        "rate in a title",
        "pandas",
        "savetxt",
        "epoch",
        "clock",
        "channels in rows",
        "PhysioNet",
        "named samples",
    ],
)
def test_other_arrangements(lines, path):
    recording = afframe.read(saved(path, lines))
    assert (recording.channels, recording.fs) == (LABELS, 500)
    assert_allclose(recording.signals, SIGNALS_MV)


@pytest.mark.parametrize(
    "lines",
    [
        rows(SIGNALS_MV, ","),
        rows(SIGNALS_MV.T, " "),
        ["1,2,3", *rows(SIGNALS_MV, ",")],
        ["Run 1", *rows(SIGNALS_MV, ";")],
        pd.DataFrame(SIGNALS_MV).to_csv().splitlines(),
    ],
)
def test_bare_numbers_need_the_rate(lines, path):
    with pytest.raises(afframe.AfframeError, match="--fs"):
        afframe.read(saved(path, lines))
    recording = afframe.read(path, fs=500)
    assert recording.channels == ("1", "2", "3")
    assert_allclose(recording.signals, SIGNALS_MV)


@pytest.mark.parametrize("header", [[], ["CS12"]])
def test_one_column_with_decimal_commas_is_not_two(header, path):
    values = np.r_[0.05, SIGNALS_MV[0]]
    lines = header + [f"{value:.3f}".replace(".", ",") for value in values]
    assert_allclose(afframe.read(saved(path, lines), fs=500).signals, [values])


def test_a_comma_that_may_separate_thousands_is_not_guessed(path):
    saved(path, ["A\tB", *["1,250\t17", "3\t2,500"] * 5])
    with pytest.raises(afframe.AfframeError, match="decimal="):
        afframe.read(path, fs=500)
    assert afframe.read(path, fs=500, decimal=",").signals[0, 0] == 1.25
    assert afframe.read(path, fs=500, decimal=".").signals[0, 0] == 1250


@pytest.mark.parametrize(("fs", "form"), [(2034.5, ".4f"), (977, ".3f"), (2034.5, ".3f"), (360, ".3f"), (1200, ".6g")])
def test_rounded_times_give_the_exact_rate(fs, form, path):
    lines = ["time_s,A", *(f"{sample / fs:{form}},0.5" for sample in range(8000))]
    assert afframe.read(saved(path, lines)).fs == pytest.approx(fs, abs=0 if fs % 1 == 0 or form != ".3f" else 0.5)


def test_a_missing_value_is_nan_and_spoils_one_channel(path):
    recording = afframe.read(saved(path, ["t_ms,A,B", "0,,1.5", "1,NA,−2", "2,3,#N/A", "3,4,5", "4,4,5"]))
    assert_allclose(recording.signals, [[np.nan, np.nan, 3, 4, 4], [1.5, -2, np.nan, 5, 5]])


@pytest.mark.parametrize(
    ("line", "replacement", "message"),
    [
        (20, "", "not evenly spaced: samples 19 and 20"),
        (1, "0,oops,1,2", r"line 2, column 2: 'oops'"),
        (9, "#DIV/0!,1,1,2", r"line 10, column 1"),
        (40, "0.078,1.2", "line 41 has 2 values"),
        (0, "time_s,A,B", "3 names, but the rows have 4"),
        (0, "time_s,A,B,A", "duplicate channel names: 'A'"),
        (0, "time_s,A (æV),B,C", "garbled"),
        (0, "fs = 1000\ntime_s,A,B,C", "states 1000 Hz, but its times give 500 Hz"),
    ],
)
def test_faults_are_named(line, replacement, message, path):
    lines = ["time_s,A,B,C", *rows([TIMES_S, *SIGNALS_MV], ",")]
    lines[line] = replacement
    with pytest.raises(afframe.AfframeError, match=message):
        afframe.read(saved(path, lines))


def test_times_that_may_be_sample_numbers_need_the_rate(path):
    saved(path, ["time,A,B,C", *rows([np.arange(40), *SIGNALS_MV], ",")])
    with pytest.raises(afframe.AfframeError, match="--fs"):
        afframe.read(path)
    assert afframe.read(path, fs=250).signals.shape == (3, 40)
