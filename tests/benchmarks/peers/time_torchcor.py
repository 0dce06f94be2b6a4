"""Prints TorchCor's wall seconds for a simulated second, on the CPU in single precision. Set-up is not timed.

Run it with the peer's own Python: time_torchcor.py OPENCARP_FOLDER MODEL STEP_MS STEPS
"""

import sys
from pathlib import Path
from time import perf_counter

import torch
import torchcor.ionic
import torchcor.simulator

WARM_UP_STEPS = 10
TOLERANCE, MOST_ITERATIONS = 1e-5, 100


def seconds_per_second(folder, model, step_ms, steps):
    membrane = getattr(torchcor.ionic, model)(step_ms, dtype=torch.float32)
    options = {"T": steps * step_ms, "dt": step_ms, "device": torch.device("cpu"), "dtype": torch.float32}
    tissue = torchcor.simulator.Monodomain([membrane], **options)
    tissue.load_mesh(folder)
    tissue.add_conductivity([1], il=0.4, it=0.1, el=0.6, et=0.3)
    tissue.add_stimulus(folder / "mesh.vtx", start=0, duration=2, intensity=50)
    tissue.assemble()
    voltage = membrane.initialize(int((folder / "mesh.pts").read_text().split(maxsplit=1)[0]))
    tissue.cg.initialize(x=voltage, linear_guess=True)
    clock = []
    for number in range(WARM_UP_STEPS + steps):
        voltage = tissue.step(voltage, number * step_ms, TOLERANCE, TOLERANCE, MOST_ITERATIONS)[0]
        clock.append(perf_counter())
    assert voltage.isfinite().all()
    assert voltage.max() > -20, "nothing was excited"
    return (clock[-1] - clock[WARM_UP_STEPS - 1]) / (steps * step_ms / 1000)


print(seconds_per_second(Path(sys.argv[1]), sys.argv[2], float(sys.argv[3]), int(sys.argv[4])))
