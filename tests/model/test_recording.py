import numpy as np
import pytest

import afframe
from afframe import Activations, Layout, Recording


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"signals": np.zeros((2, 0))}, "not be empty"),
        ({"signals": [[1, 2], [3]]}, "rectangular"),
        ({"fs": 0}, "fs must be"),
        ({"kinds": "unipoler"}, "Did you mean 'unipolar'"),
        ({"channels": ["a", "a"]}, "duplicate channel names: 'a'"),
        ({"channels": ["a"]}, r"\(channels, samples\)"),
        ({"positions": np.zeros((2, 2))}, r"shape \(2, 3\)"),
        ({"bad": {"9": "dead"}}, "unknown channel '9'"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(afframe.AfframeError, match=message):
        Recording(**{"signals": np.zeros((2, 5))} | arguments)


def test_select_keeps_each_channel_with_its_own_data():
    recording = Recording(
        np.arange(6).reshape(3, 2), 500, ["ecg", "bipolar", "body"], ["a", "b", "c"], np.eye(3), bad={"c": "dead"}
    )
    chosen = recording.select(["c", "a"])
    assert (chosen.signals.tolist(), chosen.kinds, chosen.bad) == ([[4, 5], [0, 1]], ("body", "ecg"), {"c": "dead"})
    np.testing.assert_array_equal(chosen.positions, np.eye(3)[[2, 0]])
    with pytest.raises(ValueError, match="read-only"):
        chosen.signals[0, 0] = 1


def test_neighbours_from_positions_equal_those_of_the_layout():
    cells = {f"{row}-{column}": (row, column) for row in range(4) for column in range(5)}
    flat = Recording(np.zeros((20, 2)), channels=list(cells), positions=[(*cell, 0) for cell in cells.values()])
    laid_out = flat.replace(positions=None, layout=Layout("grid", cells))
    assert [rows.tolist() for rows in flat.neighbours()] == [rows.tolist() for rows in laid_out.neighbours()]
    assert flat.neighbours()[6].tolist() == [0, 1, 2, 5, 7, 10, 11, 12]
    assert 4 in flat.replace(layout=Layout("basket", cells, wraps=True)).neighbours()[0]


def test_activations_are_sorted_and_finite():
    assert Activations({"a": [3, 1]})["a"].tolist() == [1, 3]
    with pytest.raises(afframe.AfframeError, match="finite"):
        Activations({"a": [np.nan]})
