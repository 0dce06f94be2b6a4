"""The tables of docs/performance.md, on an idle machine:

    python -m tests.benchmarks.performance --peers PEER_PYTHON [SECTION...]

PEER_PYTHON is the interpreter of an environment of its own, with torch, torchcor and finitewave.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import numba
import numpy as np
import tomli_w

import afframe
from afframe.tissue.simulation import _prepared
from afframe_meshes.biatrial import Biatrial
from afframe_meshes.slab import Slab
from afframe_plugins.arrhythmias.paced import Paced
from afframe_plugins.arrhythmias.rotor import Rotor
from afframe_plugins.cells.courtemanche import Courtemanche
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer
from tests.benchmarks.solver import head, row
from tests.tissue.test_solver import Passive

PAPER_EDGE_MM, PAPER_NODES = 0.63, 284_578
SOURCES = ["grid", "basket", "ensite", "bspm"]
# cell, its names in TorchCor and Finitewave, and the peers' step in ms
CELLS = [
    (Courtemanche(), "CourtemancheRamirezNattel", "Courtemanche", 0.02),
    (MitchellSchaeffer(), "ModifiedMS2v", "MitchellSchaeffer", 0.05),
]
# A child's peak memory starts at its parent's, so a small process in between starts the command.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss, usage.ru_utime + usage.ru_stime)
"""


class Bench:
    def __init__(self, folder, peer_python):
        self.folder, self.peer_python = Path(folder), peer_python
        self.folder.mkdir(parents=True, exist_ok=True)
        os.environ["AFFRAME_CACHE"] = str(self.folder / "cache")

    def peer(self, name, *arguments):
        script = Path(__file__).parent / "peers" / f"time_{name}.py"
        output = subprocess.check_output([self.peer_python, script, *map(str, arguments)], cwd=self.folder, text=True)
        return float(output.split()[-1])

    def command(self, *words, **environment):
        """Wall seconds, peak memory in GB, and the mean number of busy cores."""
        began = time.perf_counter()
        line = [sys.executable, "-c", LAUNCHER, sys.executable, "-m", "afframe", *words]
        output = subprocess.check_output(line, cwd=self.folder, env=os.environ | environment, text=True)
        wall_s = time.perf_counter() - began
        memory_kb, cpu_s = map(float, output.split())
        return wall_s, memory_kb / 1e6, cpu_s / wall_s

    def study(self, *options, **table):
        (self.folder / "study.toml").write_text(tomli_w.dumps(table))
        return *self.command("run", "study.toml", "--no-report", "-o", "out", *options), afframe.load(
            self.folder / "out"
        )


def warmed(anatomy, cell, arrhythmia, settle_ms=300, diffusivities=None):
    protocol = arrhythmia.prepare(anatomy, 1000, np.random.default_rng(1))
    solver = _prepared(anatomy, cell, protocol, None, diffusivities)[0]
    solver.skip(settle_ms)
    return solver


def seconds_per_second(solver, batches=8):
    frames = solver.frame_buffer(64)
    for _ in range(2):  # the solver tries one thread once
        solver.record(frames)
    began = time.perf_counter()
    for _ in range(batches):
        solver.record(frames)
    return (time.perf_counter() - began) / (batches * 0.032)


def write_for_torchcor(folder, anatomy):
    folder.mkdir(exist_ok=True)
    paced = np.flatnonzero(anatomy.points[:, 0] < anatomy.points[:, 0].min() + 3)
    np.savetxt(folder / "mesh.pts", 1000 * anatomy.points, "%.1f", header=str(len(anatomy.points)), comments="")
    np.savetxt(
        folder / "mesh.elem", anatomy.tetrahedra, "Tt %d %d %d %d 1", header=str(len(anatomy.fibres)), comments=""
    )
    np.savetxt(folder / "mesh.lon", anatomy.fibres, "%.4f", header="1", comments="")
    np.savetxt(folder / "mesh.vtx", paced, "%d", header=f"{len(paced)}\nintra", comments="")


@numba.njit(parallel=True)
def _add(total, first, second):
    for place in numba.prange(len(total)):
        total[place] = first[place] + second[place]


def bandwidth_gb_s(size_bytes):
    arrays, seconds = np.ones((3, int(size_bytes) // 12), dtype=np.float32), []
    for _ in range(20):
        began = time.perf_counter()
        _add(*arrays)
        seconds.append(time.perf_counter() - began)
    return arrays.nbytes / np.median(seconds) / 1e9


def solver_speed(bench):
    atria, slab = Biatrial(edge_mm=0.67).build(), Slab(edge_mm=0.5, mesh="lattice").build()
    write_for_torchcor(bench.folder / "atria", atria)
    head("Cell", "Mesh", "Our step, ms", "afframe, s/s", "Peer", "Peer, s/s", "Ratio")
    solvers = {}
    for cell, in_torchcor, in_finitewave, step_ms in CELLS:
        solvers[cell.name] = warmed(atria, cell, Rotor())
        runs = [
            (
                f"atria, {len(atria.points):,} nodes",
                solvers[cell.name],
                "TorchCor",
                (bench.folder / "atria", in_torchcor, step_ms, 200),
            ),
            (
                f"slab, {len(slab.points):,} nodes",
                warmed(slab, cell, Paced(cycle_ms=200, remodelling=1)),
                "Finitewave",
                (in_finitewave, step_ms, 300),
            ),
        ]
        for mesh, solver, peer, arguments in runs:
            ours, theirs = seconds_per_second(solver), bench.peer(peer.lower(), *arguments)
            row(
                cell.name,
                mesh,
                f"{solver.step_ms:.3f}",
                f"{ours:.2f}",
                f"{peer}, {step_ms} ms",
                f"{theirs:.0f}",
                f"{theirs / ours:.0f}",
            )
    kernel_shares(atria, solvers)


def kernel_shares(atria, solvers):
    """The kernels are fused, so each part is timed by leaving the later ones out."""

    def step_ns(solver):
        return seconds_per_second(solver, 4) * solver.step_ms * 1e6 / solver.nodes

    diffusion_ns = step_ns(warmed(atria, Passive(), Rotor(), 0, (0.3, 0.1)))
    head(
        "Cell",
        "ns a node and step",
        "Diffusion",
        "Fast states",
        "Slow states",
        "Traffic, GB/s",
        "Bound, GB/s",
        "One thread over all",
    )
    for name, solver in solvers.items():
        whole_ns = step_ns(solver)
        numba.set_num_threads(1)
        single_ns = step_ns(solver)
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
        scheme, packed = solver._scheme, solver._packed
        slow_share = np.mean(np.where(solver._clocks[:, 2] > 0, 1, 1 / solver._slow_every))
        solver._clocks[:, 0] = 2**30  # no slow step falls due
        fast_ns = min(step_ns(solver), whole_ns) if scheme.slow_states else whole_ns
        matrix_bytes = (packed.weights.nbytes + packed.sources.nbytes) / solver.nodes
        # Loads and stores of the voltage's and solver's rows, the fast states with two more rows, and the slow states.
        values = (
            7
            + 2 * len(scheme.cell.fast_states)
            + 2
            + slow_share * (2 * len(scheme.slow_states) + len(scheme.constants))
        )
        bound = bandwidth_gb_s(solver._memory.nbytes + matrix_bytes * solver.nodes)
        shares = np.diff([0, min(diffusion_ns, fast_ns), fast_ns, whole_ns]) / whole_ns
        traffic = (matrix_bytes + 4 * values) / whole_ns
        row(
            name,
            f"{whole_ns:.2f}",
            *(f"{share:.0%}" for share in shares),
            f"{traffic:.0f}",
            f"{bound:.0f}",
            f"{single_ns / whole_ns:.2f}",
        )


def paper_size(bench):
    head(
        "Asked",
        "Measured",
        "Nodes",
        "Solver, s",
        "Recording and truth, over the solver",
        "Whole run, s",
        "Peak memory, GB",
    )
    for mechanism in ("rotor", "wavelets", "flutter", "focal"):
        table = {"anatomy": {"edge_mm": PAPER_EDGE_MM}, "cell": "courtemanche", "arrhythmias": [mechanism]}
        wall_s, memory_gb, _, outcome = bench.study(**table, sources=SOURCES, analyses=[])
        cost = outcome.provenance["cases"][mechanism]
        assert cost["nodes"] >= PAPER_NODES
        figures = (
            f"{cost['solve_s']:.0f}",
            f"{cost['record_s'] / cost['solve_s']:.0%}",
            f"{wall_s:.0f}",
            f"{memory_gb:.2f}",
        )
        row(mechanism, outcome.truth(mechanism).mechanism, f"{cost['nodes']:,}", *figures)


def commands(bench):
    fresh = {"AFFRAME_CACHE": str(bench.folder / "first"), "NUMBA_CACHE_DIR": str(bench.folder / "numba")}
    head("Command", "Wall time, s", "Peak memory, GB")
    for title, words in {
        "`afframe demo`, first": ["demo"],
        "`afframe demo`, second": ["demo"],
        "`afframe --help`": ["--help"],
    }.items():
        wall_s, memory_gb, _ = bench.command(*words, **fresh)
        row(title, f"{wall_s:.3g}", f"{memory_gb:.2f}")


def new_detector(bench):
    bench.command("bench", "--no-report", "--jobs", "2")
    bench.command("new", "detector", "mine")
    wall_s, memory_gb, _ = bench.command("bench", "mine", "--plugin", "mine/afframe_mine.py")
    row("`afframe bench` with a new detector, the cases cached", f"{wall_s:.0f}", f"{memory_gb:.2f}")


def marques_19(bench):
    wall_s, memory_gb, _ = bench.command("run", "marques-19")
    row("`afframe run marques-19`", f"{wall_s:.0f}", f"{memory_gb:.2f}")
    row("Its report, MB", f"{(bench.folder / 'results/marques-19/report.html').stat().st_size / 1e6:.1f}", "")


def recipes(bench):
    """Longer inputs repeat one simulated recording."""
    sources = [*SOURCES, {"use": "catheter", "design": "map"}, {"use": "bspm", "label": "atria", "ventricles": False}]
    outcome = afframe.run({"duration_s": 5, "sources": sources, "analyses": []}, bench.folder / "inputs", report=False)
    head("Recipe", "Input", "Times real time", "Time at ten times the duration")
    inputs = {
        "ravelli": ("catheter", 10),
        "zeemering": ("grid", 5),
        "valinoti": ("basket", 10),
        "vanheusden": ("ensite", 300),
        "marques": ("bspm", 5),
        "marques, without ventricles as in the paper": ("atria", 5),
    }
    for recipe, (source, duration_s) in inputs.items():
        recording, seconds = outcome.recording("rotor", source), {}
        shorter_s = 30 if duration_s > 30 else duration_s
        for span_s in (5, shorter_s, 10 * shorter_s):
            longer = recording.replace(signals=np.tile(recording.signals, span_s // 5))
            analysing = partial(afframe.analyze, longer, recipe.split(",")[0])
            seconds[span_s] = np.median(timeit.repeat(analysing, number=1, repeat=5 if span_s <= 10 else 1))
        channels = len(recording.channels) - len(recording.of_kind("ecg"))
        what = f"{channels} channels, {duration_s} s at {recording.fs:g} Hz"
        row(
            recipe,
            what,
            f"{duration_s / seconds[duration_s]:.0f}",
            f"× {seconds[10 * shorter_s] / seconds[shorter_s]:.1f}",
        )


def scaling(bench):
    head("Change", "Solver time", "Whole run", "Peak memory")
    slab = {"use": "slab", "length_mm": 60, "width_mm": 60}
    usual = {"anatomy": slab, "arrhythmias": ["focal"], "sources": [{"use": "grid", "rows": 4, "columns": 4}]}
    bench.study(**usual, duration_s=0.5)
    changes = {
        "": {},
        "Ten times the duration": {"duration_s": 40},
        "Ten times the nodes": {"anatomy": slab | {"length_mm": 600}},
    }
    changes["Ten times the channels"] = {"sources": [{"use": "grid", "rows": 10, "columns": 16}], "seed": 2}
    for title, change in changes.items():
        wall_s, memory_gb, _, outcome = bench.study(**usual | change)
        figures = np.array([outcome.provenance["cases"]["focal"]["solve_s"], wall_s, memory_gb])
        if not title:
            first = figures
            continue
        row(title, *(f"× {ratio:.1f}" for ratio in figures / first))
    head("Four short cases", "Wall time, s", "Busy cores")
    cases = {"anatomy": {"edge_mm": 1.2}, "duration_s": 2}
    bench.study(**cases, sources=[], analyses=[])
    for jobs in (1, 2):
        wall_s, _, cores, _ = bench.study("--jobs", str(jobs), **cases, repeats=4, seed=10 + jobs)
        row(f"`--jobs {jobs}`", f"{wall_s:.0f}", f"{cores:.1f}")


if __name__ == "__main__":
    sections = {
        section.__name__: section
        for section in (solver_speed, paper_size, commands, new_detector, marques_19, recipes, scaling)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peers", metavar="PEER_PYTHON")
    parser.add_argument("--folder", help="Keep the runs here.")
    parser.add_argument("sections", nargs="*", default=list(sections), help=", ".join(sections))
    given = parser.parse_args()
    if "solver_speed" in given.sections and not given.peers:
        parser.error("solver_speed needs --peers")
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.sections:
            sections[name](Bench(given.folder or scratch, given.peers))
