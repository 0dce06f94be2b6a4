import numpy as np
import pytest

import afframe
from afframe.tissue import LeadField, simulate
from afframe.tissue.conduction import AT_SPEED_M_S, INTRACELLULAR_S_M
from afframe.tissue.lead_field import membrane_currents
from afframe_meshes.slab import Slab
from afframe_plugins.cells.courtemanche import Courtemanche
from tests.tissue.support import Movie

MEDIUM_S_M = 0.5
SUBSTRATE = afframe.Substrate(AT_SPEED_M_S, AT_SPEED_M_S / 2)


@pytest.fixture(scope="module")
def slab():
    return Slab(length_mm=40, width_mm=30).build()


def placed(electrodes_mm):
    electrodes_mm = np.array(electrodes_mm, dtype=float)[:, None]
    return afframe.Placement(
        lambda points: 1 / (4 * np.pi * MEDIUM_S_M * np.linalg.norm(electrodes_mm - points, axis=2))
    )


def potentials_mv(slab, electrodes_mm, voltage_mv):
    field = LeadField(slab, SUBSTRATE, placed(electrodes_mm))
    field.take(voltage_mv[None].astype(np.float32), np.zeros(1))
    return field.potentials_mv[:, 0]


def test_compression_stays_within_half_a_percent_of_the_whole_matrix(slab):
    near = [(x, y, 2.8) for x in np.arange(8, 32, 1.5) for y in np.arange(5, 25, 1.5)]
    placement = placed([*near, *np.random.default_rng(0).normal(0, 100, (100, 3))])
    stimulus = afframe.Stimulus(np.flatnonzero(slab.points[:, :2].sum(axis=1) < 6), np.zeros(1))
    field, movie = LeadField(slab, SUBSTRATE, placement), Movie()
    simulate(slab, Courtemanche(), afframe.Protocol("focal", SUBSTRATE, (stimulus,), startup_ms=5), 80, [field, movie])
    exact = placement.transfer(slab.points) @ (membrane_currents(slab, SUBSTRATE) @ movie.voltage_mv[10:].T)
    assert (np.abs(field.potentials_mv - exact).max(axis=1) / np.ptp(exact, axis=1)).max() < 0.005


def test_a_uniform_voltage_gives_no_signal(slab):
    assert np.abs(potentials_mv(slab, [(20, 15, 3), (0, 0, 200)], np.full(len(slab.points), -80))).max() < 1e-4


@pytest.mark.parametrize(("axis", "share_of_conductivity", "front_mm2"), [(0, 1, 30 * 2), (1, 0.25, 40 * 2)])
def test_a_front_is_a_dipole_of_the_analytic_strength(slab, axis, share_of_conductivity, front_mm2):
    centre, distances_mm = np.array([20, 15, 1]), np.array([300, 600, -300])
    voltage_mv = -30 - 50 * np.tanh((slab.points - centre)[:, axis])
    found_mv = potentials_mv(slab, centre + distances_mm[:, None] * np.eye(3)[axis], voltage_mv)
    moment = INTRACELLULAR_S_M * share_of_conductivity * 100 * front_mm2
    np.testing.assert_allclose(
        found_mv, moment / (4 * np.pi * MEDIUM_S_M * distances_mm * abs(distances_mm)), rtol=0.01
    )
