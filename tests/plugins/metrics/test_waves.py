import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.collections import LineCollection
from scipy import stats

import afframe
from afframe_plugins.metrics._waves.construction import gamma_shape
from afframe_plugins.metrics.waves import MEASURES, Waves

ROW, COLUMN = np.divmod(np.arange(256), 16)
X, Y = 1.5 * COLUMN, 1.5 * ROW
NAMES = [f"e{index}" for index in range(256)]
GRID = afframe.Layout("grid", {name: divmod(index, 16) for index, name in enumerate(NAMES)}, (1.5, 1.5))
BEATS_MS = 50 + 200.0 * np.arange(10)


def array(**options):
    signals = np.tile(np.sin(np.arange(200)), (256, 1))
    return afframe.Recording(signals, 100, channels=NAMES, **(options or {"layout": GRID}))


def times(delays_ms):
    return {name: BEATS_MS + delay for name, delay in zip(NAMES, delays_ms, strict=True)}


def measure(delays_ms, recording=None, **parameters):
    return afframe.measure(recording or array(), "waves", times(delays_ms), **parameters)


def expected(waves, breakthroughs, speed, size):
    return pytest.approx(dict(zip(MEASURES, (waves, breakthroughs, speed, 200, size), strict=True)), rel=0.02)


@given(st.floats(0, 2 * np.pi), st.floats(0.25, 1.5))
def test_a_plane_wave_is_one_wave_with_its_speed(angle, speed):
    delays = (X * np.cos(angle) + Y * np.sin(angle)) / speed
    result = measure(delays - delays.min())
    assert result.summary == expected(1, 0, speed, 256)
    heading = np.exp(1j * np.radians(result.tables["activations"].direction_deg.to_numpy()))
    assert heading == pytest.approx(np.exp(1j * angle))


def test_a_ragged_front_is_still_one_wave():
    assert measure(X / 0.6 + np.random.default_rng(0).uniform(-1, 1, 256)).summary["waves_per_cycle"] == 1


def test_colliding_waves_meet_where_their_times_are_equal():
    result = measure(np.minimum(X, 30.75 - X) / 0.6)
    assert result.summary == expected(2, 0, 0.6, 128)
    assert sorted(set(result.tables["waves"].electrodes)) == [5 * 16, 11 * 16]


def test_the_collision_line_joins_the_wave_whose_direction_it_continues():
    delays = np.minimum(X / 0.5, 20 + (22.5 - X) / 1.0)
    events = measure(delays).tables["activations"].drop_duplicates("channel").set_index("channel").loc[NAMES]
    assert np.array_equal(events.wave == events.wave.iloc[0], delays == X / 0.5)


@pytest.mark.parametrize(("step_ms", "waves"), [(7, 1), (20, 2)])
def test_a_delay_splits_a_wave_only_beyond_the_block_limit(step_ms, waves):
    result = measure(X / 0.75 + step_ms * (ROW >= 8))
    assert result.summary == expected(waves, 0, 0.75, 256 / waves)


def drawn_block_mm(found):
    figure = Waves().figures(array(), afframe.Activations(found), afframe.measure(array(), "waves", found))["Wave maps"]
    (lines,) = (part for part in figure.axes[0].collections if isinstance(part, LineCollection))
    return np.array(lines.get_segments())


def test_block_lines_lie_between_the_blocked_rows():
    lines = drawn_block_mm(times(X / 0.75 + 20 * (ROW >= 8)))
    assert len(lines) == 16
    assert lines[..., 1] == pytest.approx(11.25)


def test_where_a_rotors_turn_meets_the_next_is_not_drawn_as_block():
    phase_ms = np.arctan2(Y - 11.25, X - 11.25) / (2 * np.pi) * 100 % 100
    lines = drawn_block_mm({name: 100 * np.arange(20) + delay for name, delay in zip(NAMES, phase_ms, strict=True)})
    # The front moves at 2πr / 100 ms, which is below 0.2 m/s within 3.2 mm of the centre.
    assert len(lines) > 0
    assert np.linalg.norm(lines.mean(axis=1) - 11.25, axis=1).max() < 3.2


def test_a_breakthrough_is_found_at_its_electrode():
    result = measure(np.hypot(X - 9, Y - 12) / 0.5)
    assert result.summary == expected(1, 1, 0.5, 256)
    assert result.channels.breakthroughs[lambda counts: counts > 0].to_dict() == {NAMES[8 * 16 + 6]: 10}


def test_missing_border_electrodes_make_no_breakthrough():
    bad = {name: "broken" for name, row, column in zip(NAMES, ROW, COLUMN, strict=True) if column == 0 and 4 < row < 11}
    result = measure(np.hypot(X + 3, Y - 12) / 0.5, array(layout=GRID, bad=bad))
    assert result.summary["breakthroughs_per_cycle"] == 0


def test_a_wave_under_way_at_the_start_is_no_breakthrough():
    found = {name: beats[beats > 0] for name, beats in times(np.hypot(X + 5, Y + 5) / 0.5 - 90).items()}
    assert afframe.measure(array(), "waves", found).summary["breakthroughs_per_cycle"] == 0


def test_a_rotor_counts_once_a_turn():
    phase_ms = np.arctan2(Y - 11.25, X - 11.25) / (2 * np.pi) * 100 % 100
    found = {name: 100 * np.arange(20) + delay for name, delay in zip(NAMES, phase_ms, strict=True)}
    result = afframe.measure(array(), "waves", found)
    assert (result.tables["waves"].origin == "re-entry").sum() >= 18
    assert result.summary["waves_per_cycle"] == pytest.approx(1, abs=0.1)
    assert result.summary["wave_size"] == pytest.approx(256, rel=0.05)


def test_positions_alone_serve_in_any_orientation():
    turn = stats.special_ortho_group.rvs(3, random_state=1)
    recording = array(positions=np.column_stack([X, Y, 0 * X]) @ turn + 40)
    assert measure(np.hypot(X - 9, Y - 12) / 0.5, recording).summary == expected(1, 1, 0.5, 256)


def test_the_gamma_fit_is_the_most_likely():
    speeds = np.random.default_rng(0).gamma(6, 0.1, 500)
    assert gamma_shape(speeds) == pytest.approx(stats.gamma.fit(speeds, floc=0)[0], rel=1e-6)


@given(st.integers(0, 10_000))
def test_every_activation_belongs_to_one_wave_however_disordered(seed):
    rng = np.random.default_rng(seed)
    found = {name: np.round(rng.uniform(0, 60, rng.integers(4))) for name in NAMES}
    result = afframe.measure(array(), "waves", found, min_wave_size=1)
    events, waves = result.tables["activations"], result.tables["waves"]
    assert len(events) == sum(map(len, found.values()))
    assert set(events.wave) == set(waves.wave)


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"positions": None}, "positions are unknown"),
        ({"positions": np.outer(np.arange(256), [1, 2, 0])}, "one line"),
        ({"positions": 20 * np.random.default_rng(0).normal(size=(256, 3))}, "one patch"),
        ({"layout": GRID, "simultaneous": False}, "same time"),
    ],
)
def test_an_array_that_cannot_show_waves_gives_reasons(options, why):
    result = measure(X, array(**options))
    assert np.isnan(list(result.summary.values())).all()
    assert all(why in result.reasons[key] for key in MEASURES)


def test_electrodes_that_fire_together_have_no_speed():
    result = measure(0 * X)
    assert np.isnan(result.summary["velocity_m_s"])
    assert "finite speed" in result.reasons["velocity_m_s"]


def test_the_maps_show_each_breakthrough_in_its_place():
    delays = np.hypot(X - 9, Y - 12) / 0.5
    figure = Waves().figures(array(), afframe.Activations(times(delays)), measure(delays))["Wave maps"]
    stars = [line.get_xydata().tolist() for axes in figure.axes for line in axes.lines if line.get_marker() == "*"]
    assert stars == [[[9, 12]]] * 6


def test_a_wave_that_creeps_through_a_gap_in_a_line_of_block_is_no_breakthrough():
    delays = np.where(COLUMN < 8, X / 0.7, 10.5 / 0.7 + 15 + np.hypot(X - 12, Y - 12) / 0.7)
    result = measure(delays)
    assert set(result.tables["waves"].origin) == {"peripheral", "discontinuous"}
    assert [result.summary[name] for name in MEASURES[:2]] == pytest.approx([2, 0])
    assert measure(delays, discontinuity_ms=0).summary["breakthroughs_per_cycle"] == pytest.approx(1)


def test_waves_that_collide_on_a_small_array_are_two():
    cells = {name: divmod(index, 4) for index, name in enumerate(NAMES[:16])}
    recording = array().select(cells).replace(layout=afframe.Layout("grid", cells, (3, 3)))
    found = {name: BEATS_MS + 3 * min(column, 3 - column) / 0.7 for name, (_, column) in cells.items()}
    summary = afframe.measure(recording, "waves", found).summary
    assert (summary["waves_per_cycle"], summary["wave_size"]) == pytest.approx((2, 8))


def test_two_beats_give_no_count_per_cycle():
    result = afframe.measure(array(), "waves", {name: beats[:2] for name, beats in times(X / 0.7).items()})
    assert np.isnan([result.summary["waves_per_cycle"], result.summary["cycle_length_ms"]]).all()
    assert "3 activations" in result.reasons["waves_per_cycle"]
