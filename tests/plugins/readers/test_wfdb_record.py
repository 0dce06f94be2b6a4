import numpy as np
import pytest

import afframe
from afframe.testing import check
from afframe_plugins.readers.wfdb_record import Wfdb

SAMPLES = np.random.default_rng(0).integers(-2000, 2000, (500, 3)).astype("<i2")
SIGNALS = ["200(10)/mV 16 0 0 {} 0 II", "2/uV 16 0 0 {} 0 CS12", "10/mmHg 16 0 0 {} 0 CS34"]


def write(folder, name="case", change=("", "")):
    lines = [f"{name}.dat 16 {line.format(total)}" for line, total in zip(SIGNALS, SAMPLES.sum(axis=0), strict=True)]
    text = "\n".join([f"{name} 3 977.5 500 10:30:00 25/04/1989", *lines, "# <age>: 81 Jane Roe", ""])
    assert change[0] in text
    (folder / f"{name}.dat").write_bytes(SAMPLES.tobytes())
    (folder / f"{name}.hea").write_text(text.replace(*change), encoding="utf-8")
    return folder / f"{name}.hea"


@pytest.mark.parametrize("suffix", [".hea", ".dat"])
@pytest.mark.parametrize("folder", ["plain", "ward [2] é"])
def test_values_units_and_kinds(tmp_path, suffix, folder):
    (tmp_path / folder).mkdir()
    recording = afframe.read(write(tmp_path / folder).with_suffix(suffix))
    assert (recording.fs, recording.channels, recording.kinds) == (
        977.5,
        ("II", "CS12", "CS34"),
        ("ecg", "bipolar", "other"),
    )
    assert recording.signals[:2] == pytest.approx(np.array([(SAMPLES[:, 0] - 10) / 200, SAMPLES[:, 1] / 2000]))
    assert not any(detail in repr(vars(recording)) for detail in ("Roe", "1989", "<age>"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("977.5 500", "977.5 501"), "case.dat is truncated: it holds 500 samples a signal, and the header states 501"),
        (("977.5 500", "977.5 400"), "does not match the checksum"),
        (("977.5 500", "977.5 99999999999999"), "above the limit"),
        (("case 3", "case 4"), "states 4 signals but describes 3"),
        (("case 3", "case 2"), "states 2 signals but describes 3"),
        (("case 3", "case 900000000"), "above the limit"),
        (("977.5", "fast"), "record line"),
        (("977.5", "1e3"), "record line"),
        (("977.5", "0"), "must be above 0"),
        (("200(10)", "2OO(10)"), "signal line 1"),
        (("dat 16 ", "dat 17 "), "format 17"),
        (("dat 16 2/", "dat 212 2/"), "different formats"),
        (("dat 16 2/", "dat 16:99999999999 2/"), "above the limit"),
        (("case 3", "c\0a\0"), "UTF-16"),
        (("uV", "µV"), "Write uV"),
        (("case.dat", "gone.dat"), "gone.dat is missing"),
        (("case.dat", "../case.dat"), "plain name"),
        (("case.dat", "file:///case.dat"), "plain name"),
    ],
)
def test_a_wrong_header_gives_one_clear_message(tmp_path, change, message):
    with pytest.raises(afframe.AfframeError, match=message):
        afframe.read(write(tmp_path, change=change))


def test_a_part_can_be_read_unverified_and_a_note_says_so(tmp_path):
    recording = afframe.read(write(tmp_path, change=("977.5 500", "977.5 400")), verify=False)
    assert recording.signals.shape == (3, 400)
    assert "holds 500 samples" in recording.notes[0]


def test_missing_samples_repeated_labels_and_an_unstated_length(tmp_path):
    (tmp_path / "a.dat").write_bytes(np.array([100, 200, -32768, 400], "<i2").tobytes())
    (tmp_path / "a.hea").write_text("a 2 1000\n" + "a.dat 16 100 16 0 0 0 0 ECG\n" * 2)
    recording = afframe.read(tmp_path / "a.hea")
    assert (recording.channels, recording.kinds) == (("ECG (1)", "ECG (2)"), ("ecg", "ecg"))
    assert np.array_equal(recording.signals, [[1, np.nan], [2, 4]], equal_nan=True)


def test_a_faster_channel_keeps_its_rate(tmp_path):
    (tmp_path / "a.dat").write_bytes(np.array([1, 2, 10, 3, 4, 20], "<i2").tobytes())
    (tmp_path / "a.hea").write_text("a 2 500 2\na.dat 16x2 1\na.dat 16 1\n")
    recording = afframe.read(tmp_path / "a.hea")
    assert (recording.fs, recording.signals.tolist()) == (1000, [[1, 2, 3, 4], [10, 15, 20, 20]])


def test_segments_are_joined_and_each_is_checked(tmp_path):
    first = afframe.read(write(tmp_path, "one"))
    write(tmp_path, "two")
    (tmp_path / "whole.hea").write_text("whole/2 3 977.5 1000\none 500\ntwo 500\n")
    assert np.array_equal(afframe.read(tmp_path / "whole.hea").signals, np.tile(first.signals, 2))
    (tmp_path / "two.dat").write_bytes(b"short")
    with pytest.raises(afframe.AfframeError, match=r"two\.dat is truncated"):
        afframe.read(tmp_path / "whole.hea")


def test_the_contract(tmp_path):
    check(Wfdb, sample=write(tmp_path))


def test_real_records(data):
    recording = afframe.read(data / "iafdb" / "iaf1_tva.hea")
    assert recording.kinds == ("ecg",) * 3 + ("bipolar",) * 5
    assert recording.signals[:2, 0] == pytest.approx(np.array([748, -429]) / 3277)
    assert afframe.read(data / "mitdb" / "100.hea").signals[0, 0] == pytest.approx((995 - 1024) / 200)
