from dataclasses import replace

import numba
import numpy as np
import pytest

import afframe
from afframe.tissue import simulate
from afframe.tissue.diffusion import Diffusion
from afframe.tissue.elements import Elements
from afframe.tissue.solver import Solver
from afframe_meshes.slab import Slab
from afframe_plugins.cells.courtemanche import Courtemanche
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer
from afframe_plugins.cells.ten_tusscher import TenTusscher
from tests.tissue.support import Movie, cable_speed_m_s, fitted_speed_m_s, niederer, wave


class Passive(afframe.CellModel):
    step_ms = slow_step_ms = 0.1

    def initial_state(self):
        return {"v": 0}

    def equations(self, state, constants):
        return afframe.CellRates(fast_current=0)


def passive(points, tetrahedra, fibres, voltage_mv):
    elements = Elements(points, tetrahedra, fibres)
    diffusion = Diffusion(elements.coupling(0.4, 0.1), elements.mass_mm3)
    return Solver(Passive(), len(points), {"v": voltage_mv}, {}, diffusion), elements


@pytest.mark.parametrize(
    ("mesh", "shuffled", "run"), [("lattice", False, 16), ("layered", False, 4), ("layered", True, 1)]
)
@pytest.mark.parametrize(("axis", "diffusivity"), [(0, 0.4), (1, 0.1)])
def test_a_cosine_decays_at_the_analytic_rate(mesh, shuffled, run, axis, diffusivity):
    slab = Slab(length_mm=16, width_mm=16, edge_mm=0.6, mesh=mesh).build()
    order = np.random.default_rng(0).permutation(len(slab.points)) if shuffled else np.arange(len(slab.points))
    points, wavenumber = slab.points[order], np.pi / 16
    shape = np.cos(wavenumber * points[:, axis])
    solver, elements = passive(points, np.argsort(order)[slab.tetrahedra], slab.fibres, 50 * shape)
    solver.skip(60)
    amplitude = np.average(solver.state()["v"] * shape, weights=elements.mass_mm3) * 2 / 50
    assert solver._packed.run == run
    assert -np.log(amplitude) / 60 == pytest.approx(diffusivity * wavenumber**2, rel=0.01)


def test_a_sliver_neither_sets_the_step_nor_breaks_the_run():
    slab = Slab(length_mm=30, width_mm=30, edge_mm=1, mesh="lattice").build()
    points = slab.points.copy()
    points[slab.nearest_nodes(np.array([15, 15, 1])), 0] += 0.999
    noise_mv = np.random.default_rng(0).normal(0, 20, len(points))
    solver, _ = passive(points, slab.tetrahedra, slab.fibres, noise_mv)
    solver.skip(200)
    assert solver.step_ms == 0.1
    assert solver.state()["v"].std() < 1


@pytest.mark.parametrize(
    ("cell", "diffusivity", "edge_mm", "reference_m_s"),
    [(Courtemanche(), 0.1, 0.5, 0.347), (Courtemanche(), 0.1, 0.1, 0.492), (TenTusscher(), 0.095298, 0.2, 0.548)],
)
def test_cable_speed_matches_another_solver_at_the_same_spacing(cell, diffusivity, edge_mm, reference_m_s):
    """The references come from Myokit at a 0.01 ms step of first order, which is itself 1 to 2 % slow."""
    cell_type = type("Uniform", (type(cell),), {"constants": lambda self, *_: cell.constants("ra-wall", 0)})
    assert cable_speed_m_s(cell_type(), edge_mm, diffusivity) == pytest.approx(reference_m_s, rel=0.03)


def test_mitchell_schaeffer_front_has_the_speed_of_the_bistable_equation():
    cell = MitchellSchaeffer(tau_close_ms=500)
    analytic_m_s = np.sqrt(0.2 / (2 * cell.tau_in_ms)) * (1 - 2 * cell.v_gate)
    assert cable_speed_m_s(cell, 0.05, 0.2) == pytest.approx(analytic_m_s, rel=0.015)


@pytest.mark.parametrize("cell", [MitchellSchaeffer(), Courtemanche()])
def test_a_quarter_of_the_step_changes_the_speed_by_under_two_percent(cell):
    usual, fine = (cable_speed_m_s(cell, 0.8, 0.45, 40, step_ms=step) for step in (None, cell.step_ms / 4))
    assert usual == pytest.approx(fine, rel=0.02)


def test_niederer_slab_at_half_a_millimetre_matches_other_lumped_solvers():
    assert niederer(0.5, 160)[0] == pytest.approx(126, rel=0.15)


@pytest.mark.parametrize("cell", [MitchellSchaeffer(), Courtemanche()])
@pytest.mark.parametrize("angle_deg", [0, 35, 90])
def test_requested_speeds_are_met_in_any_direction(cell, angle_deg):
    slab = Slab(length_mm=40, width_mm=40).build()
    centred = slab.points[:, :2] - 20
    for turn_deg, wanted_m_s, tolerance in ((0, 0.8, 0.05), (90, 0.45, 0.1)):
        fibre, heading = (np.radians(angle) for angle in (angle_deg - turn_deg, angle_deg))
        turned = replace(slab, fibres=np.tile([np.cos(fibre), np.sin(fibre), 0], (len(slab.tetrahedra), 1)))
        distances_mm = centred @ [np.cos(heading), np.sin(heading)]
        times_ms = wave(turned, cell, distances_mm < -12, 70, (0.8, 0.45))
        speed_m_s = fitted_speed_m_s(distances_mm, times_ms, np.linalg.norm(centred, axis=1) < 8)
        assert speed_m_s == pytest.approx(wanted_m_s, rel=tolerance)


def test_a_region_conducts_at_its_own_multiple_of_the_speed():
    slab = Slab(length_mm=60, width_mm=16).build()
    x = slab.points[:, 0]
    mixed = replace(slab, regions=(x > 35).astype(int), region_names=("wall", "fast"), conduction={"fast": (1.6, 1)})
    times_ms = wave(mixed, MitchellSchaeffer(), x < 2, 90, (0.7, 0.5))
    assert fitted_speed_m_s(x, times_ms, (x > 10) & (x < 30)) == pytest.approx(0.7, rel=0.03)
    assert fitted_speed_m_s(x, times_ms, (x > 40) & (x < 55)) == pytest.approx(0.7 * 1.6, rel=0.03)


def test_a_mesh_that_is_too_coarse_is_named():
    slab = Slab(length_mm=40, width_mm=30, edge_mm=1.5).build()
    outcomes = {}
    for across_m_s in (0.9, 0.2, 0.03):
        protocol = afframe.Protocol("focal", afframe.Substrate(1.2, across_m_s))
        try:
            outcomes[across_m_s] = " ".join(simulate(slab, Courtemanche(), protocol, 1).warnings)
        except afframe.AfframeError as error:
            outcomes[across_m_s] = str(error)
    assert outcomes[0.9] == ""
    assert all("too coarse" in outcomes[speed] and "edge_mm" in outcomes[speed] for speed in (0.2, 0.03))


def test_a_voltage_that_is_not_finite_stops_the_run_with_its_place_and_time():
    class Fragile(Passive):
        def equations(self, state, constants):
            return afframe.CellRates(fast_current=0 * np.log(10 - state.v))

    slab = Slab(length_mm=20, width_mm=10, edge_mm=1, mesh="lattice").build()
    stimulus = afframe.Stimulus(slab.nearest_nodes(np.array([[12, 5, 1]])), np.array([40.0]))
    protocol = afframe.Protocol("focal", afframe.Substrate(1, 1), (stimulus,))
    with pytest.raises(afframe.AfframeError, match=r"not finite.* 40.5 ms .*\(12.0, 5.0, 1.0 mm, la-wall\)"):
        simulate(slab, Fragile(), protocol, 100, diffusivity_mm2_ms=(0.1, 0.1))


def test_a_stimulus_outside_the_mesh_is_refused():
    slab = Slab(length_mm=5, width_mm=5).build()
    protocol = afframe.Protocol("focal", afframe.Substrate(1, 1), (afframe.Stimulus(np.array([10**6]), np.zeros(1)),))
    with pytest.raises(afframe.AfframeError, match="node numbers"):
        simulate(slab, Passive(), protocol, 1)


def test_the_start_up_has_negative_times_and_threads_change_nothing():
    slab, movies = Slab(length_mm=45, width_mm=45).build(), []
    stimulus = afframe.Stimulus(np.flatnonzero(slab.points[:, 0] < 2), np.zeros(1))
    protocol = afframe.Protocol("focal", afframe.Substrate(1, 1), (stimulus,), startup_ms=10)
    available = numba.config.NUMBA_NUM_THREADS
    for threads in (1, available):
        numba.set_num_threads(threads)
        movies.append(Movie())
        simulate(slab, Courtemanche(), protocol, 30, movies[-1:], diffusivity_mm2_ms=(0.4, 0.2))
    np.testing.assert_array_equal(np.concatenate(movies[0].times), np.arange(-10, 30, 0.5))
    np.testing.assert_array_equal(movies[0].voltage_mv, movies[1].voltage_mv)
    assert movies[0].voltage_mv[-1].max() > 0
