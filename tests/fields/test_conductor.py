import numpy as np
import pytest
from scipy.integrate import dblquad

from afframe import AfframeError, Surface
from afframe.fields import VolumeConductor, insulated_transfer, unbounded_transfer
from afframe.fields.layers import double_layer, single_layer
from tests.fields.spheres import ball, dipole, relative_error, sphere_error, tank_agreement


@pytest.mark.parametrize(("core_s_m", "depth_mm"), [(0.2, 40), (0.2, 70), (0.7, 25), (0.04, 25), (0.7, 52)])
def test_a_dipole_in_spheres_converges_on_the_series(core_s_m, depth_mm):
    coarse, fine = (sphere_error(vertices, core_s_m, depth_mm) for vertices in (150, 600))
    assert fine < 0.02
    assert fine < coarse / 2.5


def test_a_central_dipole_gives_the_textbook_field_inside_a_sphere():
    poles, currents = dipole((0, 0, 0), (0, 0, 1))
    sensors = np.vstack([ball(radius_mm, 20).points for radius_mm in (30, 60, 99)])
    found = VolumeConductor([(ball(100, 600), 0.2, 0)]).transfer(sensors, poles) @ currents
    exact = 0.1 * sensors[:, 2] / (4 * np.pi * 0.2) * (np.linalg.norm(sensors, axis=1) ** -3 + 2 / 100**3)
    assert relative_error(found, exact) < 0.005


def test_an_insulating_ball_raises_a_uniform_field_by_half():
    balloon = ball(9, 300)
    poles, currents = np.array([[0, 0, 2000.0], [0, 0, -2000.0]]), np.array([1, -1])
    found = VolumeConductor([(balloon, 0, 0.7)]).surface_transfer(poles) @ currents
    assert relative_error(found, 1.5 * unbounded_transfer(balloon.points, poles, 0.7) @ currents) < 0.01


def test_a_dipoles_field_has_its_size_and_falls_as_the_square_of_distance():
    poles, currents = dipole((0, 0, 0), (0, 0, 1))
    ranges_mm = np.array([20, 40, 160.0])
    found = unbounded_transfer(np.outer(ranges_mm, [0, 0, 1]), poles, 0.7, radius_mm=0.6) @ currents
    assert found == pytest.approx(0.1 / (4 * np.pi * 0.7 * ranges_mm**2), rel=0.002)


@pytest.mark.parametrize("point", [(0.3, 0.2, 0.4), (2.0, -0.5, -0.3), (-0.5, -0.5, 0.0)])
def test_the_closed_forms_match_quadrature(point):
    corners = np.array([[0, 0, 0], [2, 0, 0], [0.5, 1.5, 0.0]])
    triangle = Surface(corners, np.array([[0, 1, 2]]))

    def integral(corner, power):
        def integrand(v, u):
            hats = np.array([1 - u - v, u, v])
            return 3 * hats[corner] / np.linalg.norm(hats @ corners - point) ** power / (4 * np.pi)

        return dblquad(integrand, 0, 1, 0, lambda u: 1 - u, epsabs=1e-7)[0]

    at = np.array([point])
    assert single_layer(triangle, at)[0] == pytest.approx([integral(k, 1) for k in range(3)], abs=1e-6)
    assert double_layer(triangle, at)[0] == pytest.approx([-point[2] * integral(k, 3) for k in range(3)], abs=1e-6)


@pytest.mark.parametrize(("driven_mm", "insulated_mm"), [(25, 9), (40, 100)])
def test_a_first_harmonic_reaches_an_insulated_sphere_from_either_side(driven_mm, insulated_mm):
    driven, insulated = ball(driven_mm, 400), ball(insulated_mm, 300)
    transfer = insulated_transfer(driven, insulated)
    exact = 1.5 * insulated.points[:, 0] / (1 + insulated_mm**3 / (2 * driven_mm**3))
    assert relative_error(transfer @ driven.points[:, 0], exact) < 0.02
    assert transfer.sum(axis=1) == pytest.approx(1)


def test_the_cage_predicts_the_measured_tank(data):
    correlation, error = tank_agreement(data)
    assert correlation > 0.99
    assert error < 0.10


def test_surfaces_that_would_give_a_wrong_field_are_refused():
    skin = ball(100, 50)
    for triangles in (skin.triangles[1:], skin.triangles[:, ::-1]):
        with pytest.raises(AfframeError, match="must be closed"):
            VolumeConductor([(Surface(skin.points, triangles), 0.2, 0)])
    astride = Surface(ball(30, 50).points + np.array([90, 0, 0]), skin.triangles)
    with pytest.raises(AfframeError, match="wholly inside"):
        insulated_transfer(skin, astride)
