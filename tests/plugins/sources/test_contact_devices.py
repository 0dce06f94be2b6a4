import numpy as np
import pytest
from pydantic import ValidationError
from scipy.spatial.distance import pdist

from afframe import AfframeError
from afframe_plugins.sources.basket import Basket
from afframe_plugins.sources.catheter import Catheter
from afframe_plugins.sources.grid import Grid
from tests.plugins.sources.bench import OPEN_BAND, QUIET, own, record, shell, signal_of


def placed(source, anatomy):
    return own(record(source, anatomy, seconds=0.05))


@pytest.mark.parametrize(("side", "radius_mm"), [("epicardium", 28.6), ("endocardium", 25.4)])
def test_a_grid_follows_a_curved_wall_and_keeps_its_pitch(chamber, side, radius_mm):
    grid = Grid(site=(27, 0, 0), side=side, rows=12, columns=16, rotation_deg=20)
    recording = placed(grid, chamber)
    array = recording.positions[recording.layout.index(recording.channels)]
    assert array.shape == (12, 16, 3)
    assert np.linalg.norm(array, axis=2) == pytest.approx(radius_mm, abs=0.05)
    for axis in (0, 1):
        assert np.linalg.norm(np.diff(array, axis=axis), axis=2) == pytest.approx(1.5, rel=0.02)
    beneath = chamber.points[list(grid.place(chamber, np.random.default_rng(0)).nodes.values())]
    assert np.linalg.norm(beneath - recording.positions, axis=1).max() < 1.2


def test_grid_electrodes_past_the_edge_of_the_tissue_are_bad(slab):
    recording = placed(Grid(site=(18, 18, 2), rows=1, columns=5, pitch_mm=12), slab)
    assert list(recording.bad) == ["R01C01", "R01C05"]
    assert recording.info["wall_distance_mm"] == pytest.approx([6, 0.6, 0.6, 0.6, 6], abs=1.2)


def test_a_dipole_in_the_wall_gives_the_potential_of_the_textbook(slab):
    poles, currents = np.array([[10, 18, 1.0], [9.9, 18, 1.0]]), np.outer([1000, -1000], np.ones(100))
    recording = own(record(Grid(**QUIET | OPEN_BAND), slab, poles, currents))
    rays = recording.positions - poles.mean(axis=0)
    ranges = np.linalg.norm(rays, axis=1)
    exact = 100 * rays[:, 0] / (4 * np.pi * 0.45 * ranges**3)
    assert recording.signals[ranges > 6, 20] == pytest.approx(exact[ranges > 6], rel=0.02)


def test_a_small_basket_keeps_its_shape_and_its_poor_electrodes(chamber):
    recording = placed(Basket(diameter_mm=38), chamber)
    assert recording.layout.shape == (8, 8)
    assert recording.layout.wraps
    assert pdist(recording.positions).max() == pytest.approx(38, abs=0.7)
    under_wall = recording.positions[:, 2] < 10
    gaps_mm = 26 - np.linalg.norm(recording.positions, axis=1)
    assert recording.info["wall_distance_mm"][under_wall] == pytest.approx(gaps_mm[under_wall], abs=0.1)
    assert recording.info["contact"].sum() == 0
    assert not recording.bad
    assert "64 of 64 channels have poor contact" in recording.notes[0]


def test_a_large_basket_is_held_in_by_the_wall_and_misses_it_at_the_opening():
    recording = placed(Basket(diameter_mm=75), shell(rim=0.6))
    assert np.linalg.norm(recording.positions, axis=1).max() < 25.5
    lifted = recording.info["contact"] == 0
    assert 0 < lifted.sum() < 24
    assert recording.positions[lifted, 2].min() > 13


def test_bunching_makes_the_gaps_between_splines_uneven(chamber):
    def unevenness(bunching):
        equator = placed(Basket(diameter_mm=38, bunching=bunching), chamber).positions[3::8]
        gaps = np.linalg.norm(equator - np.roll(equator, 1, axis=0), axis=1)
        return gaps.max() / gaps.min()

    assert unevenness(0) < 1.05
    assert unevenness(0.5) > 2


@pytest.mark.parametrize(
    ("design", "bipoles", "gaps_mm"),
    [("decapolar", 5, [2, 5, 2, 5]), ("hd-grid", 12, [3, 3, 3]), ("pentaray", 10, [2, 6, 2])],
)
def test_catheters_have_their_spacing_on_a_curved_wall(chamber, design, bipoles, gaps_mm):
    recording = placed(Catheter(design=design, electrogram="both"), chamber)
    assert len(recording.of_kind("bipolar")) == bipoles
    first = recording.positions[: len(gaps_mm) + 1]
    assert np.linalg.norm(np.diff(first, axis=0), axis=1) == pytest.approx(gaps_mm, rel=0.04)
    assert recording.info["contact"].all()


def test_a_bipole_is_the_difference_of_its_electrodes(slab):
    recording = record(Catheter(electrogram="both", bipolar_high_pass_hz=0.5), slab)
    difference = signal_of(recording, "D3") - signal_of(recording, "D4")
    assert signal_of(recording, "D3-D4") == pytest.approx(difference, abs=1e-5)


def test_a_map_covers_the_chamber_evenly_and_is_not_simultaneous(chamber):
    recording = placed(Catheter(design="map"), chamber)
    assert recording.kinds == ("bipolar",) * 120
    assert not recording.simultaneous
    assert pdist(recording.positions).min() > 5
    wall = chamber.points[chamber.depth == 0]
    assert np.linalg.norm(wall[:, None] - recording.positions, axis=2).min(axis=1).max() < 8


def test_electrodes_from_a_file_stay_where_they_are_put(slab, tmp_path):
    path = tmp_path / "electrodes.csv"
    path.write_text("name,x_mm,y_mm,z_mm\ntip,10,10,-1\nring,12,10,-1\nabove,20,20,7\n")
    recording = placed(Catheter(path=path, electrogram="both"), slab)
    assert recording.channels == ("tip", "ring", "above", "tip-ring")
    assert recording.positions[[2, 3]] == pytest.approx(np.array([[20, 20, 7], [11, 10, -1]]))
    assert recording.info["wall_distance_mm"] == pytest.approx([1, 1, 5, 1], abs=0.01)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("a,1,1,1", "needs two"), ("a,1,1,1\nV1,2,1,1", "Rename"), ("a,900,1,1\nb,902,1,1", "from the wall")],
)
def test_a_file_that_cannot_be_used_says_why(slab, tmp_path, rows, message):
    path = tmp_path / "electrodes.csv"
    path.write_text(f"name,x_mm,y_mm,z_mm\n{rows}\n")
    with pytest.raises(AfframeError, match=message):
        placed(Catheter(path=path), slab)


def test_a_key_that_would_be_ignored_is_refused():
    with pytest.raises(ValidationError, match="site has no meaning for a map"):
        Catheter(design="map", site="la-roof")


@pytest.mark.parametrize("device", [Grid, Basket, Catheter])
def test_defaults_find_their_place_in_a_lone_right_atrium(device):
    assert placed(device(), shell(chamber="ra", vertices=3000)).info["contact"].mean() > 0.7


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Basket(), "needs a hollow chamber"),
        (Basket(chamber="ra"), "no chamber 'ra'"),
        (Grid(site="center"), "Did you mean 'centre'"),
        (Grid(site=(18, 18, 90)), "88 mm from the wall"),
    ],
)
def test_a_device_that_cannot_be_placed_says_why(slab, source, message):
    with pytest.raises(AfframeError, match=message):
        placed(source, slab)
