from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afframe
from afframe.tissue import pace_cell
from afframe.tissue.cells import starting_tissue
from afframe.tissue.solver import Solver
from afframe_meshes.slab import Slab
from afframe_plugins.cells.courtemanche import Courtemanche
from tests.tissue.support import APD90_MS, PACING, apd90_ms, paced

TRACES = pd.read_csv(Path(__file__).with_name("action_potentials.csv"), comment="#", index_col=0)
RUNS = [(name, pacing, ms) for name, values in APD90_MS.items() for pacing, ms in zip(PACING, values, strict=False)]


@pytest.mark.parametrize(("name", "pacing", "reference_ms"), RUNS)
def test_action_potential_matches_the_reference_at_the_tissue_step(name, pacing, reference_ms):
    times_ms, voltage_mv = paced(name, pacing)
    assert apd90_ms(times_ms, voltage_mv) == pytest.approx(reference_ms, rel=0.02)
    if f"{name}_{pacing}" in TRACES:
        trace = TRACES[f"{name}_{pacing}"].drop(12)  # the upstroke itself
        assert np.abs(np.interp(trace.index, times_ms, voltage_mv) - trace).max() < 2.5


def test_a_quarter_of_the_step_changes_apd_by_under_two_percent():
    usual, fine = (apd90_ms(*paced("crn_afkit", "bcl300_beat20", step_ms=step)) for step in (None, 0.025))
    assert usual == pytest.approx(fine, rel=0.02)


def test_the_slow_step_starts_no_false_calcium_release():
    rng = np.random.default_rng(0)
    cell = Courtemanche(remodelled_set="1999")
    tables = [cell.constants("la-wall", level) for level in rng.uniform(0.5, 1.3, 64)]
    constants = {name: [table[name] for table in tables] for name in tables[0]}
    solver = Solver(cell, 64, cell.initial_state(), constants, None, [afframe.Stimulus(np.arange(64), [10.39], 2, 20)])
    solver.skip(150)
    assert solver.state()["release_u"].max() < 0.01


@pytest.mark.parametrize("voltage_mv", [-47.13, -14.1, 3.3328, 19.9, -10, 7.9, -150, 120])
def test_singular_and_extreme_voltages_stay_finite(voltage_mv):
    cell = Courtemanche()
    solver = Solver(cell, 1, cell.initial_state() | {"v": voltage_mv}, cell.constants("ra-wall", 0))
    solver.skip(900)
    assert solver.state()["v"] == pytest.approx(-81, abs=1.5)


def test_each_node_starts_at_its_age_in_the_paced_cycle():
    slab = Slab(length_mm=10, width_mm=2, thickness_mm=1, edge_mm=1, mesh="lattice").build()
    ages_ms = 20 * slab.points[:, 0]
    protocol = afframe.Protocol("rotor", afframe.Substrate(1, 1, remodelling=1.0), cycle_ms=300, age_ms=ages_ms)
    state, _ = starting_tissue(slab, Courtemanche(), protocol)
    times_ms, voltage_mv = pace_cell(Courtemanche(), 300, 6, region="la-wall", remodelling=1, strength_mv_ms=25)
    np.testing.assert_allclose(state["v"], np.interp(12 + ages_ms, times_ms, voltage_mv), atol=1)
