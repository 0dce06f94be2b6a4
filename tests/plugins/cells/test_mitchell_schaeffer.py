import numpy as np
import pytest

from afframe.tissue import pace_cell
from afframe.tissue.solver import FRAME_MS, Solver
from afframe_plugins.cells.courtemanche import Courtemanche
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer


def duration_ms(cell, cycle_ms=1000, **tissue):
    _, voltage = pace_cell(cell, cycle_ms, 8, **tissue)
    return (voltage > -70).sum() * FRAME_MS


def test_the_healthy_cell_repolarises_after_the_reference_224_ms():
    cell = MitchellSchaeffer()
    solver = Solver(cell, 1, {"v": -50.0, "h": 1.0}, cell.constants("ra-wall", 0))
    frames = solver.frame_buffer(800)
    solver.record(frames)
    assert np.argmax(frames[:, 0] < -70) * FRAME_MS == pytest.approx(224, abs=1.5)


def test_remodelling_only_shortens_the_action_potential():
    durations = [duration_ms(MitchellSchaeffer(), remodelling=level) for level in np.arange(0, 2.01, 0.25)]
    assert np.all(np.diff(durations) < 0)


@pytest.mark.parametrize("remodelling", [0.5, 0.75, 1])
def test_the_remodelled_cell_follows_courtemanche_at_rest(remodelling):
    ours, theirs = (duration_ms(cell, remodelling=remodelling) for cell in (MitchellSchaeffer(), Courtemanche()))
    assert ours == pytest.approx(theirs, rel=0.15)


@pytest.mark.parametrize("cell", [MitchellSchaeffer(), Courtemanche()], ids=lambda cell: cell.name)
def test_both_cells_order_the_regions_alike(cell):
    regions = ("crista-terminalis", "ra-wall", "la-wall", "mitral-ring")
    assert np.all(np.diff([duration_ms(cell, region=region, remodelling=1) for region in regions]) < 0)
