import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import special_ortho_group

import afframe

DIRECTION = ["direction_x", "direction_y", "direction_z"]


def measure(positions, delays_ms, **options):
    recording = afframe.Recording(
        np.tile(np.sin(np.arange(99)), (len(delays_ms), 1)), 100, positions=positions, **options
    )
    found = {name: delay + np.array([200, 450, 700]) for name, delay in zip(recording.channels, delays_ms, strict=True)}
    return afframe.measure(recording, "conduction-velocity", found)


@given(st.integers(0, 1000), st.floats(0.3, 1.5))
def test_a_plane_wave_on_scattered_electrodes(seed, speed):
    flat = np.random.default_rng(seed).uniform(0, 20, (60, 3)) * (1, 1, 0)
    turn = special_ortho_group.rvs(3, random_state=seed)
    vectors = measure(flat @ turn, flat[:, 0] / speed).tables["vectors"]
    assert vectors.channel.nunique() > 30
    assert vectors.velocity_m_s.to_numpy() == pytest.approx(speed)
    assert np.allclose(vectors[DIRECTION], turn[0])


def test_a_wave_from_pole_to_pole_of_a_basket():
    row, column = np.divmod(np.arange(64), 8)
    polar, azimuth = np.radians(40 + 14 * row), np.pi / 4 * column
    positions = 25 * np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])
    layout = afframe.Layout("basket", {str(index + 1): divmod(index, 8) for index in range(64)}, wraps=True)
    result = measure(positions, 25 * polar / 0.7, layout=layout)
    assert result.summary["velocity_m_s"] == pytest.approx(0.7, rel=0.1)


def test_a_line_of_block_does_not_slow_the_estimate():
    row, column = np.divmod(np.arange(64), 8)
    layout = afframe.Layout("grid", {str(index + 1): divmod(index, 8) for index in range(64)}, (3, 2))
    result = measure(None, 2 * column / 0.8 + 50 * (row > 3), layout=layout)
    assert result.channels.velocity_m_s.to_numpy() == pytest.approx(0.8)
    assert result.channels.direction_consistency.to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    ("positions", "options", "why"),
    [
        (np.outer(np.arange(6), [1, 2, 2]), {}, "one line"),
        (None, {}, "positions"),
        (np.random.default_rng(0).normal(size=(6, 3)), {"simultaneous": False}, "same time"),
    ],
)
def test_no_speed_is_invented(positions, options, why):
    result = measure(positions, np.arange(6.0), **options)
    assert np.isnan(result.summary["velocity_m_s"])
    assert why in result.reasons["velocity_m_s"]
    assert result.channels.reason.str.contains(why).all()
