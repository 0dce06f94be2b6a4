import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import afframe
from afframe.storage.recordings import save_recording

NOWHERE = [np.nan] * 3


@pytest.fixture
def stored(tmp_path):
    def store(channels, kinds=None):
        signals = np.arange(len(channels) * 1000).reshape(-1, 1000)
        kinds = kinds or ["ecg" if name == "II" else "unipolar" for name in channels]
        save_recording(tmp_path / "a.h5", afframe.Recording(signals, 500, kinds, channels))
        return tmp_path / "a.h5"

    return store


def test_a_segment_starts_at_its_first_sample(stored):
    recording = afframe.read(stored(["A"]), start_s=0.5, duration_s=0.2)
    assert_array_equal(recording.signals[0], np.arange(250, 350))
    assert "from 0.5 to 0.7 s" in recording.notes[0]


def test_a_segment_past_the_end_is_pointed_out_or_refused(stored):
    with pytest.warns(afframe.AfframeWarning, match="ends at 2 s"):
        assert afframe.read(stored(["A"]), start_s=1.5, duration_s=1e300).duration_ms == 500
    for segment in ({"start_s": 2}, {"start_s": -1}, {"duration_s": 0}, {"duration_s": np.nan}):
        with pytest.raises(afframe.AfframeError, match=r"lasts 2 s|must be"):
            afframe.read(stored(["A"]), **segment)


def test_a_stated_rate_is_not_overridden(stored):
    with pytest.raises(afframe.AfframeError, match="states 500 Hz"):
        afframe.read(stored(["A"]), fs=1000)


def test_a_mistyped_option_gets_its_spelling(tmp_path):
    (tmp_path / "a.csv").write_text("t_ms,A\n0,1\n1,2\n")
    with pytest.raises(afframe.AfframeError, match="Did you mean 'start_s'"):
        afframe.read(tmp_path / "a.csv", start=1)


def test_kinds_are_overridden_for_all_or_some(stored):
    path = stored(["II", "BP", "A"], ["ecg", "other", "unipolar"])
    assert afframe.read(path, kinds="bipolar").kinds == ("ecg", "other", "bipolar")
    assert afframe.read(path, kinds={"BP": "ecg"}).kinds == ("ecg", "ecg", "unipolar")
    assert afframe.read(stored(["II"]), kinds="body").kinds == ("body",)


def test_positions_go_by_name_and_bipoles_lie_between_their_poles(stored, tmp_path):
    (tmp_path / "p.csv").write_text("Electrode;X [cm];Y [cm];Z [cm]\ncs2;2;0;0\ncs1;1;0,5;0\nb 7;3;3;3\nunused;0;0;0\n")
    recording = afframe.read(stored(["II", "B7", "CS 1-2", "lost"]), positions=tmp_path / "p.csv")
    assert_allclose(recording.positions, [NOWHERE, [30, 30, 30], [15, 2.5, 0], NOWHERE])
    assert recording.notes == ("No position was given for lost.",)


def test_positions_without_names_go_in_order_past_the_ecg(stored, tmp_path):
    points = [[1, 2, 3], [4, 5, 16.5]]
    np.savetxt(tmp_path / "p.txt", points)
    for given in (points, tmp_path / "p.txt"):
        assert_allclose(
            afframe.read(stored(["B", "II", "A"]), positions=given).positions, [points[0], NOWHERE, points[1]]
        )


@pytest.mark.parametrize(
    ("positions", "message"),
    [
        (np.zeros((3, 3)), "3 positions for 2"),
        (np.zeros((3, 2)), r"\(channels, 3\)"),
        ({"Z": [0, 0, 0]}, "channel 'Z'"),
    ],
)
def test_positions_that_do_not_fit_are_refused(positions, message, stored):
    with pytest.raises(afframe.AfframeError, match=message):
        afframe.read(stored(["A", "B"]), positions=positions)


def test_a_grid_fills_row_by_row(stored):
    recording = afframe.read(stored(["II", *"uvwxyz"]), layout="grid:2x3:2x1.5")
    assert_array_equal(recording.layout.index(recording.channels), [[1, 2, 3], [4, 5, 6]])
    assert_allclose(recording.positions[[0, 3, 4]], [NOWHERE, [3, 0, 0], [0, 2, 0]])


def test_labels_place_the_channels_of_a_grid_with_holes(stored):
    recording = afframe.read(stored(["R02C03", "R01C02", "CS 1-2", "R02C01"]), layout="grid:2x3:1")
    assert_array_equal(recording.layout.index(recording.channels), [[-1, 1, -1], [3, -1, 0]])


@pytest.mark.parametrize(
    "channels",
    [["A1", "A2", "B1", "B2", "C1", "C2"], ["A(D-2)", "A(3-4)", "B(D-2)", "B(3-4)", "C(D-2)", "C(3-4)"], [*"uvwxyz"]],
)
def test_a_basket_has_a_column_for_each_spline(channels, stored):
    layout = afframe.read(stored(channels), layout="basket:3x2").layout
    assert_array_equal(layout.index(channels), [[0, 2, 4], [1, 3, 5]])
    assert layout.wraps


def test_a_vest_starts_at_the_top_under_the_right_arm_and_crosses_the_chest(stored):
    recording = afframe.read(stored([f"e{n}" for n in range(16)]), layout="vest:2x8")
    assert set(recording.kinds) == {"body"}
    assert_array_equal(np.sign(recording.positions[[0, 3, 15]]), [[-1, -1, 1], [1, -1, 1], [-1, 1, -1]])
    assert "nominal" in recording.notes[0]


@pytest.mark.parametrize(
    ("layout", "message"),
    [("gird", "unknown layout"), ("grid:2x2", "PITCH_MM"), ("grid:3x3:1", "needs 9"), ("vest", "needs `positions`")],
)
def test_a_wrong_layout_is_refused(layout, message, stored):
    with pytest.raises(afframe.AfframeError, match=message):
        afframe.read(stored([*"wxyz"]), layout=layout)


def test_the_user_s_reader_wins_a_tie_and_a_clumsy_one_blocks_nothing(tmp_path):
    class Mine(afframe.Reader):
        @classmethod
        def recognises(cls, path, head):
            return True

        def read(self, path):
            return afframe.Recording([[1, 2]], 123)

    class Clumsy(Mine):
        @classmethod
        def recognises(cls, path, head):
            return head[10_000]

    class Plugin:
        @afframe.hookimpl
        def afframe_readers(self):
            return [Mine, Clumsy]

    (tmp_path / "a.csv").write_text("t_ms,A\n0,1\n1,2\n")
    with pytest.warns(afframe.AfframeWarning, match="Clumsy"):
        assert afframe.read(tmp_path / "a.csv", plugins=[Plugin()]).fs == 123
