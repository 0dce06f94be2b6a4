import numpy as np
import pytest

import afframe

TIMES_MS = np.arange(4000.0)
SIDE = 9
ROWS, COLUMNS = np.indices((SIDE, SIDE)).reshape(2, -1)
POSITIONS_MM = 8.0 * np.column_stack([COLUMNS, ROWS, 0 * ROWS])


def waves(times_ms, angles_rad):
    """Each wave mixes two orthonormal shapes, so the distance between two waves is the difference of their angles."""
    scaled = (TIMES_MS[:, None] - times_ms) / 3
    even, odd = np.exp(-(scaled**2) / 2), np.sqrt(2) * scaled * np.exp(-(scaled**2) / 2)
    return (np.cos(angles_rad) * even + np.sin(angles_rad) * odd).sum(axis=1)


def classify(cycles_ms, irregular=(), positions=POSITIONS_MM, delays_ms=0 * ROWS, **parameters):
    times_ms = {str(row + 1): np.arange(100, 3700, cycle_ms) + delays_ms[row] for row, cycle_ms in enumerate(cycles_ms)}
    signals = [
        waves(times, np.arange(len(times)) * np.pi / 2 * (row in irregular))
        for row, times in enumerate(times_ms.values())
    ]
    recording = afframe.Recording(signals, 1000, "bipolar", positions=positions)
    return afframe.measure(recording, "rate-similarity", times_ms, **parameters)


def distance_from(row, column):
    return np.hypot(ROWS - row, COLUMNS - column)


def test_cycle_length_is_the_median_and_needs_three_activations():
    recording = afframe.Recording(np.random.default_rng(0).normal(size=(2, 2000)))
    result = afframe.measure(recording, "cycle-length", {"1": [0, 150, 310, 480, 900], "2": [0, 200]})
    assert result.channels.loc["1", ["cycle_length_ms", "mean_cycle_length_ms"]].tolist() == [165, 225]
    assert np.isnan(result.channels.loc["2", "cycle_length_ms"])
    assert "needs 3" in result.channels.loc["2", "reason"]
    assert result.summary == {"cycle_length_ms": 165}


@pytest.mark.parametrize(("angle_rad", "expected"), [(np.pi / 3 - 0.03, 1), (np.pi / 3 + 0.03, (66 + 28) / 190)])
def test_similarity_of_a_train_of_two_shapes(angle_rad, expected):
    times_ms = 100.4 + 180 * np.arange(20)
    signal = 5 + waves(times_ms, np.repeat([0, angle_rad], [12, 8])) * np.linspace(1, 4, 4000)
    result = afframe.measure(afframe.Recording(signal), "wave-similarity", {"1": times_ms})
    assert result.channels.loc["1", "similarity"] == pytest.approx(expected)


def test_similarity_of_more_waves_than_a_block_holds():
    signal = np.zeros(110_000)
    signal[50::100] = np.repeat([1, -1], [700, 400])
    result = afframe.measure(afframe.Recording(signal), "wave-similarity", {"1": np.arange(50, 110_000, 100)})
    assert result.summary["similarity"] == pytest.approx((700 * 699 + 400 * 399) / (1100 * 1099))


def test_waves_cut_by_the_ends_do_not_count():
    times_ms = np.array([10, 2000, 3990])
    result = afframe.measure(afframe.Recording(waves(times_ms, 0)), "wave-similarity", {"1": times_ms})
    assert "two whole waves" in result.channels.loc["1", "reason"]


def test_the_three_sites_of_the_papers_figure():
    result = classify([135, 141, 171.5], irregular={1}, positions=None)
    assert result.channels["site_class"].tolist() == ["driver", "substrate", "passive"]
    assert result.summary["driver_frequency_hz"] == pytest.approx(1000 / 135)


def test_a_whole_fast_area_is_driver_even_beyond_the_radius():
    inside = distance_from(3, 5) <= 3
    result = classify(np.where(inside, 135, 175), irregular={0, 80}, radius_mm=10)
    expected = np.where(inside, "driver", "passive").astype(object)
    expected[[0, 80]] = "substrate"
    assert result.channels["site_class"].tolist() == expected.tolist()
    assert result.tables["drivers"][["x_mm", "y_mm"]].to_numpy().tolist() == [[40, 24]]
    assert result.tables["classes"].set_index("site_class")["cycle_length_ms"].to_dict() == {
        "driver": 135,
        "passive": 175,
        "substrate": 175,
    }


def test_a_ring_that_follows_a_faster_core_is_passive():
    radius = distance_from(4, 4)
    result = classify(np.select([radius <= 1, radius <= 3], [130, 160], 200))
    assert (result.channels["site_class"] == np.where(radius <= 1, "driver", "passive")).all()


def test_two_sources_are_listed_with_the_faster_first():
    result = classify(np.select([distance_from(1, 1) <= 1, distance_from(7, 6) <= 1], [160, 140], 200))
    assert result.tables["drivers"][["x_mm", "y_mm"]].to_numpy().tolist() == [[48, 56], [8, 8]]


def test_one_rate_everywhere_has_no_driver_even_beside_a_miscounted_channel():
    cycles_ms = np.random.default_rng(0).uniform(248, 252, SIDE**2)
    cycles_ms[30] = 500
    result = classify(cycles_ms)
    assert result.summary["driver_sites"] == 0
    assert result.tables["drivers"].empty
    assert "no site is both" in result.reasons["driver_frequency_hz"]


def test_a_fast_but_irregular_area_is_no_driver():
    inside = distance_from(4, 4) <= 1
    summary = classify(np.where(inside, 135, 175), irregular=set(np.flatnonzero(inside))).summary
    assert (summary["driver_sites"], summary["substrate_sites"]) == (0, 5)


def test_a_doubly_counted_site_is_no_driver():
    times_ms = {str(row + 1): np.arange(100, 3800, 200.0) for row in range(SIDE**2)}
    times_ms["41"] = np.sort(np.r_[times_ms["41"], times_ms["41"] + 70])
    recording = afframe.Recording([waves(times, 0) for times in times_ms.values()], positions=POSITIONS_MM)
    assert afframe.measure(recording, "rate-similarity", times_ms).summary["driver_sites"] == 0
    assert afframe.measure(recording, "rate-similarity", times_ms, max_spread=10).summary["driver_sites"] == 1


def test_a_focus_that_all_follow_is_found_by_timing_alone():
    delays_ms = 9 * distance_from(3, 5)
    result = classify([250] * SIDE**2, delays_ms=delays_ms)
    assert (result.channels["site_class"] == np.where(delays_ms <= 10, "driver", "passive")).all()
    assert result.tables["drivers"][["x_mm", "y_mm"]].to_numpy().tolist() == [[40, 24]]
    assert result.summary["driver_criterion"] == "timing"
    assert classify([250] * SIDE**2, delays_ms=delays_ms, use_timing=False).summary["driver_sites"] == 0


@pytest.mark.parametrize(
    ("cycle_ms", "delays_ms"),
    [
        (250, 9.0 * ROWS + 3 * COLUMNS),
        (250, 9 * distance_from(0, 4)),
        (250, 60 - 9 * distance_from(4, 4)),
        (250, 250 * np.arctan2(ROWS - 4.5, COLUMNS - 4.5) / (2 * np.pi) + 125),
        (250, np.random.default_rng(0).uniform(0, 250, SIDE**2)),
        (800, 9 * distance_from(4, 4)),
    ],
    ids=["plane wave", "entry at the edge", "collision", "rotation", "no order", "sinus rate"],
)
def test_timing_names_no_other_pattern(cycle_ms, delays_ms):
    assert classify([cycle_ms] * SIDE**2, delays_ms=delays_ms).summary["driver_sites"] == 0
