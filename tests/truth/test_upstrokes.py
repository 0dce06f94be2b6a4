import numpy as np
import pytest

from afframe.truth.upstrokes import Upstrokes


def activations(*knots):
    times = np.arange(0, 400, 0.5)
    upstrokes = Upstrokes(np.array([0]))
    upstrokes.take(np.interp(times, *zip(*knots, strict=True))[:, None], times)
    (row,) = upstrokes.table()
    return row[np.isfinite(row)].tolist()


def test_an_upstroke_is_interpolated_between_frames():
    assert activations((10.2, -80), (12.2, 20), (150, -80)) == pytest.approx([11.2])


@pytest.mark.parametrize(
    "knots",
    [
        [(10, -80), (12, -40), (100, -80)],
        [(10, -80), (110, -25), (200, -80)],
        [(10, -80), (12, 0), (18, -80)],
        [(0, -40), (10, -40), (12, 0), (100, -80)],
    ],
    ids=["too low", "too slow", "too brief", "not recovered"],
)
def test_a_hump_is_no_activation(knots):
    assert activations(*knots) == []


def test_a_notch_in_the_plateau_is_no_second_beat():
    assert activations((10, -80), (12, 20), (18, -40), (22, 0), (150, -80)) == pytest.approx([11])
