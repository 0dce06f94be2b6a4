import numpy as np
import pandas as pd
import pytest
import pyvista
from hypothesis import given, settings
from hypothesis import strategies as st

import afframe
from afframe.render.colours import Scale, caption, encode
from afframe.render.maps import surface_map
from afframe.render.shell import Shell
from tests.render.support import ball, electrodes, hollow_ball

BALL = Shell.of(ball())


def area_mm2(shell):
    a, b, c = shell.points[shell.triangles].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def test_a_linear_field_is_recovered_between_the_electrodes():
    positions = ball(nsub=2).points
    drawn = surface_map(positions[:, 0], electrodes(positions), BALL)
    assert np.abs(drawn.values - BALL.points[:, 0]).max() < 2  # of a range of 60, with electrodes 9 mm apart


def test_values_do_not_cross_a_thin_cavity():
    pillow = ball(stretch=(1, 1, 0.05))
    drawn = surface_map([7.0], electrodes([(0, 0, 1.5)]), pillow, reach_mm=12)
    x, y, z = drawn.shell.points.T
    assert np.allclose(drawn.values[(z > 0) & (np.hypot(x, y) < 11)], 7)
    assert np.isnan(drawn.values[z < 0]).all()


def test_a_map_from_inside_a_solid_wall_shows_on_its_outer_face_too():
    wall = pyvista.SolidSphere(inner_radius=28, outer_radius=30, radius_resolution=2, theta_resolution=60)
    drawn = surface_map([7.0], electrodes([(26, 0, 0)]), wall, reach_mm=8)
    for radius_mm in (28, 30):
        assert drawn.values[drawn.shell.tree.query((radius_mm, 0, 3))[1]] == pytest.approx(7)
    assert np.isnan(drawn.values[drawn.shell.points[:, 0] < 20]).all()


def test_an_epicardial_electrode_reaches_a_small_surface():
    assert np.nanmax(surface_map([7.0], electrodes([(6, 0, 0)]), ball(3, nsub=2)).values) == pytest.approx(7)


def test_tissue_out_of_reach_is_grey_and_an_electrode_without_a_value_maps_nothing():
    drawn = surface_map([1.0, np.nan], electrodes([(30, 0, 0), (-30, 0, 0)]), BALL, reach_mm=10)
    distances_mm = np.linalg.norm(BALL.points - (30, 0, 0), axis=1)
    assert np.array_equal(np.isfinite(drawn.values), distances_mm <= 10)
    assert (drawn.colours()[distances_mm > 10] == 0xC4).all()
    assert len(drawn.electrodes_mm) == 1


def test_phase_is_averaged_round_the_circle():
    phases = pd.Series([3.0, -3.0], index=["1", "2"], name="phase_rad")
    drawn = surface_map(phases, electrodes([(30, 3, 0), (30, -3, 0)]), BALL, reach_mm=8)
    assert np.nanmin(np.abs(drawn.values)) >= 3 - 1e-9
    assert np.abs(drawn.scale.table()[0].astype(int) - drawn.scale.table()[254]).max() <= 1


def test_classes_are_never_blended():
    recording = electrodes([(30, 4, 0), (30, -4, 0), (-30, 0, 0)])
    drawn = surface_map({"1": "driver", "2": "substrate", "3": "passive"}, recording, BALL, reach_mm=10)
    near = (BALL.points[:, 0] > 28.5) & (np.abs(BALL.points[:, 1]) > 0.5)
    names = np.array(drawn.scale.classes)[drawn.values[near].astype(int)]
    assert np.array_equal(names, np.where(BALL.points[near, 1] > 0, "driver", "substrate"))


@settings(max_examples=15)
@given(st.lists(st.floats(-1e6, 1e6), min_size=42, max_size=42))
def test_a_map_never_exceeds_its_electrodes(values):
    drawn = surface_map(values, electrodes(ball(nsub=1).points), BALL)
    assert min(values) - 1e-6 <= np.nanmin(drawn.values) <= np.nanmax(drawn.values) <= max(values) + 1e-6


def test_unipoles_and_bipoles_are_not_averaged():
    recording = electrodes([(30, 0, 0), (30, 2, 0), (30, 1, 0)], kinds=["unipolar", "unipolar", "bipolar"])
    with pytest.warns(afframe.AfframeWarning, match="leaves out the bipolar"):
        drawn = surface_map([2.0, 2.0, 0.02], recording, BALL)
    assert np.nanmin(drawn.values) == pytest.approx(2)


def test_body_leads_go_on_the_torso_and_ecg_leads_nowhere():
    recording = electrodes([(150, 0, 0), (-150, 0, 0)], kinds=["body", "ecg"])
    drawn = surface_map([1.0, 2.0], recording, hollow_ball())
    assert drawn.shell.points[:, 0].max() == pytest.approx(150)
    assert np.nanmax(drawn.values) == pytest.approx(1)


def test_coarsening_keeps_the_shape_and_the_rim():
    cup = pyvista.Icosphere(radius=30, nsub=5).clip("z", origin=(0, 0, 10))
    fine = Shell.of(cup)
    coarse = fine.coarsened(1500)
    assert 1000 < len(coarse.points) <= 1500
    assert area_mm2(coarse) == pytest.approx(2 * np.pi * 30 * 40, rel=0.02)
    rim = coarse.to_pyvista().extract_feature_edges(feature_edges=False, manifold_edges=False, non_manifold_edges=False)
    assert np.abs(rim.points[:, 2] - 10).max() < 0.01
    assert np.array_equal(coarse.points, fine.points[np.searchsorted(fine.nodes, coarse.nodes)])


def test_a_mesh_that_is_inside_out_gets_outward_normals():
    shell = Shell.of(pyvista.Icosphere(radius=30).flip_faces())
    assert ((shell.normals * shell.points).sum(axis=1) > 29).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": [1, 2]}, "one value for each of the 1 channels"),
        ({"values": {"CS12": 1}}, "not of this recording"),
        ({"values": pd.DataFrame({"a": [1]})}, "choose one column"),
        ({"recording": electrodes([(0.03, 0, 0)])}, "in mm and in one frame"),
        ({"recording": afframe.Recording([[0, 1]])}, "no positions"),
        ({"surface": "atrium.vtk"}, "read_mesh"),
        ({"surface": pyvista.PolyData(np.eye(3))}, "no triangles"),
        ({"limits": (2, 1)}, "low below high"),
        ({"cmap": "virdis"}, "viridis"),
        ({"markers": {"focus": (1, 2)}}, "focus"),
        ({"reach_mm": 0}, "above 0"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(afframe.AfframeError, match=message):
        surface_map(**{"values": [1.0], "recording": electrodes([(30, 0, 0)]), "surface": BALL} | change)


def test_a_scale_says_when_values_pass_its_end():
    scale = Scale.fitting("cycle_length_ms", [np.r_[np.linspace(150, 200, 99), 900]])
    assert (scale.label, scale.low, scale.high) == ("Cycle length (ms)", 150, 200)
    assert (scale.ticks()[150], scale.ticks()[200]) == ("150", "≥200")


def test_rounding_noise_does_not_become_a_pattern():
    values, scale = encode(pd.Series([200, 200.001, 199.999]))
    assert np.ptp(scale.levels(values)) <= 1


@given(st.lists(st.floats(-1e12, 1e12) | st.just(np.nan) | st.just(np.inf), min_size=1, max_size=5))
def test_any_numbers_get_a_usable_scale(numbers):
    values, scale = encode(pd.Series(numbers))
    assert scale.low < scale.high
    assert np.array_equal(scale.levels(values) == 255, ~np.isfinite(numbers))
    assert len(scale.ticks()) >= 2


def test_booleans_with_gaps_are_classes():
    values, scale = encode(pd.Series([True, None, False]))
    assert scale.classes == ("yes", "no")
    assert np.array_equal(values, [0, np.nan, 1], equal_nan=True)


def test_a_class_keeps_its_colour_where_others_are_absent():
    assert encode(pd.Series(["passive"]))[0][0] == encode(pd.Series(["passive", "driver"]))[0][0]
    assert encode(pd.Series(pd.Categorical(["low"], ["none", "low"])))[1].classes == ("none", "low")


def test_captions_carry_units():
    assert [caption("velocity_m_s"), caption("wave_size", "electrodes")] == ["Velocity (m/s)", "Wave size (electrodes)"]
