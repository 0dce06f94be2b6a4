"""Each arrhythmia, simulated and then measured."""

import numpy as np
import pytest

import afframe
from afframe_plugins.arrhythmias.flutter import Flutter
from afframe_plugins.arrhythmias.focal import Focal
from afframe_plugins.arrhythmias.paced import Paced
from afframe_plugins.arrhythmias.rotor import Rotor
from afframe_plugins.arrhythmias.sinus import Sinus
from afframe_plugins.arrhythmias.wavelets import Wavelets
from afframe_plugins.cells.courtemanche import Courtemanche


def first_activation_ms(anatomy, truth, site):
    distance = np.linalg.norm(anatomy.points[truth.nodes] - anatomy.locate(site), axis=1)
    return np.nanmedian(truth.maps["activation_time_ms"][np.argsort(distance)[:5]])


@pytest.mark.parametrize(
    ("arrhythmia", "mechanism", "cycle_ms", "site"),
    [
        (Sinus(jitter_ms=0), "sinus", 800, "corner"),
        (Paced(), "focal", 500, "left-edge"),
        (Focal(site=(12, 30, 0), jitter_ms=0), "focal", 250, (12, 30, 0)),
    ],
)
def test_beats_come_from_their_site_at_their_rate(slab, run, arrhythmia, mechanism, cycle_ms, site):
    truth = run(slab, arrhythmia, 1000).finish()
    assert (truth.mechanism, truth.warnings) == (mechanism, ())
    assert 1000 / truth.driver_frequency_hz == pytest.approx(cycle_ms, abs=1)
    assert np.linalg.norm(truth.driver_position_mm - slab.locate(site)) < 3


def test_a_focus_that_the_tissue_cannot_follow_is_reported(slab, run):
    focal = Focal(cycle_ms=110, jitter_ms=0, remodelling=0.5, core_remodelling=0.5, speed_along_m_s=0.8)
    truth = run(slab, focal, 1200).finish()
    assert any("followed 9.09 Hz only at" in warning for warning in truth.warnings)


@pytest.mark.parametrize(("direction", "frequency_hz"), [("counter-clockwise", 6.8), ("clockwise", 6.0)])
def test_a_rotor_turns_unaided_as_asked(slab, run, direction, frequency_hz):
    rotor = Rotor(direction=direction, frequency_hz=frequency_hz)
    assert not rotor.prepare(slab, 1000, np.random.default_rng(0)).stimuli
    truth = run(slab, rotor, 1000).finish()
    assert (truth.mechanism, truth.summary["driver_direction"], truth.warnings) == ("rotor", direction, ())
    assert truth.driver_frequency_hz == pytest.approx(frequency_hz, rel=0.1)


def test_a_rotor_turns_in_courtemanche_cells(slab, run):
    truth = run(slab, Rotor(), 700, cell=Courtemanche()).finish()
    assert (truth.mechanism, truth.warnings) == ("rotor", ())
    assert 5 <= truth.driver_frequency_hz <= 8


def test_without_openings_flutter_circles_a_scar(slab, run):
    truth = run(slab, Flutter(direction="clockwise"), 800).finish()
    assert (truth.mechanism, truth.summary["driver_direction"], truth.warnings) == ("flutter", "clockwise", ())
    assert 200 <= 1000 / truth.driver_frequency_hz <= 280


def test_typical_flutter_climbs_the_septum_and_descends_the_free_wall(atria, run):
    truth = run(atria, Flutter(), 600).finish()
    assert (truth.mechanism, truth.driver_chamber, truth.warnings) == ("flutter", "ra", ())
    assert truth.summary["driver_openings"] == "tricuspid-valve"
    cycle_ms = 1000 / truth.driver_frequency_hz
    assert 200 <= cycle_ms <= 280
    sites = ("cavotricuspid-isthmus", "coronary-sinus", "ra-septum", "ra-appendage", "ra-free-wall")
    times_ms = np.array([first_activation_ms(atria, truth, site) for site in sites])
    assert np.all(np.diff((times_ms - times_ms[0]) % cycle_ms) > 0)


def test_typical_flutter_stops_at_a_line_across_the_isthmus(atria, run):
    truth = run(atria, Flutter(lines=[["tricuspid-valve", "inferior-vena-cava"]]), 200).finish()
    assert truth.mechanism == "none"
    assert "died" in truth.warnings[0]


def test_the_atria_fibrillate_away_from_a_rotor(atria, run):
    truth = run(atria, Rotor(), 1200).finish()
    assert (truth.mechanism, truth.driver_chamber, truth.warnings) == ("rotor", "la", ())
    distance_mm = np.linalg.norm(atria.points[truth.nodes] - truth.driver_position_mm, axis=1)
    near, far = distance_mm < 14, distance_mm > 35
    cycle_ms, spread_ms = truth.maps["cycle_length_ms"], truth.maps["cycle_length_sd_ms"]
    assert np.nanmedian(cycle_ms[far]) > 1.1 * np.nanmedian(cycle_ms[near])
    assert np.nanmedian(spread_ms[near]) < 5 < 10 < np.nanmedian(spread_ms[far])


def test_wavelets_keep_breaking_unaided(atria, run):
    """Whether one of them lingers in so short a time is chance; the benchmark follows them for ten seconds."""
    truth = run(atria, Wavelets(), 1000).finish()
    assert truth.mechanism != "none"
    assert truth.summary["singularities"] > 3
    assert (truth.singularities.groupby("track")["time_ms"].min() > 100).sum() > 5
    assert 135 <= truth.summary["cycle_length_ms"] <= 200


def test_the_seed_alone_decides_the_result(slab, run):
    first, again, other = (run(slab, Rotor(core_radius_mm=10), 200, seed=seed).finish() for seed in (3, 3, 4))
    np.testing.assert_array_equal(first.voltage_mv, again.voltage_mv)
    assert not np.array_equal(first.voltage_mv, other.voltage_mv)


@pytest.mark.parametrize(
    ("arrhythmia", "message"),
    [
        (Rotor(site="center"), "Did you mean 'centre'"),
        (Focal(site=(25, 25, 40)), "38 mm from the wall"),
        (Flutter(circuit_mm=250), "no room for a circuit of 250 mm"),
        (Paced(scars=[{"site": "centre", "radius_mm": 50}]), "leave no tissue"),
    ],
)
def test_an_impossible_request_says_why(slab, arrhythmia, message):
    with pytest.raises(afframe.AfframeError, match=message):
        arrhythmia.prepare(slab, 1000, np.random.default_rng(0))


def test_a_line_between_the_chambers_is_refused(atria):
    with pytest.raises(afframe.AfframeError, match="one chamber"):
        Sinus(lines=[["la-roof", "ra-free-wall"]]).prepare(atria, 1000, np.random.default_rng(0))


def test_flutter_round_a_left_vein_is_not_taken_for_one_round_the_barrier_opposite(atria, run):
    truth = run(atria, Flutter(site="left-inferior-pulmonary-vein"), 750).finish()
    assert (truth.mechanism, truth.warnings) == ("flutter", ())
    assert truth.summary["driver_openings"] == "left-inferior-pulmonary-vein"


def test_a_focus_too_fast_for_the_wall_is_followed_only_by_its_core(slab, run):
    truth = run(slab, Focal(cycle_ms=140, jitter_ms=0, core_radius_mm=5, remodelling=0.5), 1200).finish()
    assert (truth.mechanism, truth.warnings) == ("focal", ())
    distance_mm = np.linalg.norm(slab.points[truth.nodes] - slab.locate("centre"), axis=1)
    assert np.nanmedian(truth.maps["cycle_length_ms"][distance_mm < 5]) == pytest.approx(140, abs=1)
    assert np.nanmedian(truth.maps["cycle_length_ms"][distance_mm > 22]) == pytest.approx(280, abs=10)


def test_a_rotor_that_the_atria_follow_regularly_is_reported(atria, run):
    truth = run(atria, Rotor(remodelling=1.4, heterogeneity=0, fibrosis=0), 800).finish()
    assert truth.mechanism == "rotor"
    assert "not fibrillation" in truth.warnings[0]


@pytest.mark.parametrize(("cycle_ms", "prepacing_ms"), [(140, 250), (400, 400)])
def test_a_focus_with_a_core_is_prepaced_at_its_own_cycle_unless_that_is_fast(slab, cycle_ms, prepacing_ms):
    protocol = Focal(cycle_ms=cycle_ms, core_remodelling=1).prepare(slab, 1000, np.random.default_rng(0))
    assert protocol.cycle_ms == prepacing_ms
