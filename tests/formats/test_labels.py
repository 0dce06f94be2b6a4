import pytest

from afframe.formats import check_mesh_size, check_size, infer_kinds, millivolts_per, read_positions, split_unit
from afframe.model import AfframeError, AfframeWarning


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("ecg", ["I", "aVR", "AVF", "V1", "V4R", "MLII", "Lead II", "ECG 2", "EKG"]),
        ("bipolar", ["CS12", "CS90", "CS 9-10", "A4-A3", "20A_1-2", "A(D-2)", "HIS d", "ABL p", "Map bi", "CS 1,2"]),
        ("unipolar", ["ABL uni", "Uni 1-2"]),
        ("other", ["ABP", "LA pressure", "Stim 1", "SpO2", "Resp", "WCT_GND"]),
        ("untold", ["CS11", "CS12", "A1", "ch12", "V1", "V10", "7"]),
    ],
)
def test_kinds_follow_from_labels(kind, labels):
    assert infer_kinds(labels, default="untold") == [kind] * len(labels)


def test_units():
    units = ["V", "mv", "µV", "μV", "uV", "microvolts", "nV", "mmHg", ""]
    assert [millivolts_per(unit) for unit in units] == [1e3, 1, 1e-3, 1e-3, 1e-3, 1e-3, 1e-6, None, None]
    assert {split_unit(title) for title in ("II (uV)", "II[uV]", "II/uV", "II_uV", "II in uV")} == {("II", "uV")}
    assert [split_unit(title)[1] for title in ("HIS m", "A(D-2)", "RV V", "aVR")] == [""] * 4


def test_the_limits_lie_above_what_users_bring():
    check_size(256, 30 * 60 * 4000)
    check_mesh_size(2_000_000, 12_000_000)
    with pytest.raises(AfframeError, match="above the limit"):
        check_size(256, 60 * 60 * 4000)


def test_positions_in_metres_with_numbered_rows(tmp_path):
    (tmp_path / "p.txt").write_text("3 0.01 0.02 0.03\n5 0.04 0.05 0.06\n")
    with pytest.warns(AfframeWarning, match=" metres"):
        positions = read_positions(tmp_path / "p.txt")
    assert {name: point.tolist() for name, point in positions.items()} == {"3": [10, 20, 30], "5": [40, 50, 60]}
