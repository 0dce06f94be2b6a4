import numpy as np
import pytest

from afframe import AfframeError
from afframe.fields import unwrap


def vest(turns, heights_mm):
    turn, height = (each.ravel() for each in np.meshgrid(turns, heights_mm))
    return np.column_stack([20 - 150 * np.cos(2 * np.pi * turn), 30 - 150 * np.sin(2 * np.pi * turn), height])


POSITIONS = vest(np.arange(24) / 24, np.linspace(120, -240, 13))


def test_a_smooth_field_is_reproduced_up_to_the_seam_and_across_it():
    def field(points):
        return np.exp(3j * np.arctan2(points[:, 1] - 30, points[:, 0] - 20) + 1j * points[:, 2] / 100)

    exact = field(vest((np.arange(65) + 0.5) / 65, np.linspace(120, -240, 30))).reshape(30, 65)
    flat = unwrap(POSITIONS)
    assert np.abs(flat(field(POSITIONS)) - exact)[2:-2].max() < 0.01
    assert flat.pitch_mm == pytest.approx((360 / 29, 2 * np.pi * 150 / 65))
    assert flat.covered.all()


def test_the_map_runs_from_the_right_arm_across_the_chest_with_the_head_up():
    flat = unwrap(POSITIONS)
    sternum, left_side, lowest_spine = flat.places[[6, 12, -6]]
    assert sternum == pytest.approx([0, 15.75])
    assert left_side == pytest.approx([0, 32])
    assert lowest_spine == pytest.approx([29, 48.25])


def test_a_hole_in_the_vest_is_marked():
    kept = (POSITIONS[:, 1] < 100) | (np.abs(POSITIONS[:, 2] + 60) > 130)
    covered = unwrap(POSITIONS[kept]).covered
    assert not covered[15, 48]
    assert covered[:, :33].all()


@pytest.mark.parametrize("positions", [POSITIONS[:5], POSITIONS * [1, 0, 1], POSITIONS * np.nan, POSITIONS[:, :2]])
def test_positions_that_are_no_vest_are_refused(positions):
    with pytest.raises(AfframeError, match="torso map"):
        unwrap(positions)
