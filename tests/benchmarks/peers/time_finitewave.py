"""Prints Finitewave's wall seconds for a simulated second on a 50 × 50 × 2 mm lattice of 0.5 mm.

Run it with the peer's own Python: time_finitewave.py MODEL STEP_MS STEPS
"""

import sys
from time import perf_counter

import finitewave
import numpy as np

# Finitewave keeps one inactive node on each side.
SHAPE = [101 + 2, 101 + 2, 5 + 2]


def seconds_per_second(name, step_ms, steps):
    model = getattr(finitewave, name)()
    model.cardiac_tissue = finitewave.CardiacTissue(SHAPE)
    model.cardiac_tissue.fibers = np.tile([1.0, 0, 0], (*SHAPE, 1))
    model.stim_sequence = finitewave.StimSequence()
    model.stim_sequence.add_stim(finitewave.StimVoltageCoord(0, 1, 0, 5, 0, SHAPE[1], 0, SHAPE[2]))
    vars(model).update(dt=step_ms, dr=0.5, prog_bar=False, t_max=5 * step_ms)
    model.run()
    model.t_max, began = (5 + steps) * step_ms, perf_counter()
    model.run(initialize=False)
    elapsed_s = perf_counter() - began
    assert np.isfinite(model.u).all()
    return elapsed_s / (steps * step_ms / 1000)


print(seconds_per_second(sys.argv[1], float(sys.argv[2]), int(sys.argv[3])))
