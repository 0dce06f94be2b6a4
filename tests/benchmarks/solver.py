"""The tables of docs/validation.md: python -m tests.benchmarks.solver"""

import numpy as np

from afframe.tissue.calibration import Calibration
from afframe.tissue.strips import Strips
from afframe_meshes.biatrial import Biatrial
from afframe_plugins.cells.courtemanche import Courtemanche
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer
from afframe_plugins.cells.ten_tusscher import TenTusscher
from tests.tissue.support import (
    APD90_MS,
    CELLS,
    NIEDERER_MM2_MS,
    PACING,
    apd90_ms,
    cable_speed_m_s,
    fitted_speed_m_s,
    niederer,
    paced,
    wave,
)


class ControlCell(Courtemanche):
    """The right atrial cell, although a slab counts as left atrium."""

    def constants(self, region, remodelling):
        return super().constants("ra-wall", 0)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def head(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def action_potentials():
    head("Cell", "Pacing", "Reference APD90, ms", "Error", "Error at a quarter of the step")
    for name, references_ms in APD90_MS.items():
        for pacing, reference_ms in zip(PACING, references_ms, strict=False):
            steps_ms = (None, CELLS[name][0].step_ms / 4)
            errors = [apd90_ms(*paced(name, pacing, step_ms=step)) / reference_ms - 1 for step in steps_ms]
            row(name, pacing, reference_ms, *(f"{100 * error:+.1f} %" for error in errors))


def plane_waves():
    edges_mm, simple = (0.5, 0.2, 0.1, 0.04, 0.02), MitchellSchaeffer(tau_close_ms=500)
    head("Cell, D in mm²/ms", *(f"{edge} mm" for edge in edges_mm), "Converged reference")
    for title, cell, diffusivity, reference_m_s in (
        ("ten Tusscher, 0.0953", TenTusscher(), NIEDERER_MM2_MS[0], 0.612),
        ("ten Tusscher, 0.0126", TenTusscher(), NIEDERER_MM2_MS[1], 0.222),
        ("Courtemanche, 0.1", ControlCell(), 0.1, 0.511),
        ("Mitchell-Schaeffer, 0.1", simple, 0.1, np.sqrt(0.1 / (2 * simple.tau_in_ms)) * (1 - 2 * simple.v_gate)),
    ):
        speeds = [cable_speed_m_s(cell, edge_mm, diffusivity, 8) for edge_mm in edges_mm]
        row(title, *(f"{speed:.3f}" for speed in (*speeds, reference_m_s)))


def niederer_table():
    head("Edge, mm", "Centre, ms", "Far corner, ms")
    for edge_mm, duration_ms in ((0.5, 160), (0.2, 65), (0.1, 50)):
        corner_ms, centre_ms = niederer(edge_mm, duration_ms, step_ms=0.01)
        row(edge_mm, f"{centre_ms:.1f}", f"{corner_ms:.1f}")


def requested_speeds():
    atria = Biatrial().build()
    unseen = [Strips(atria, seed) for seed in (1, 2, 3)]
    head("Cell", "Asked, m/s", "Error along: mean (worst)", "Error across: mean (worst)")
    for cell in (MitchellSchaeffer(), Courtemanche()):
        for wanted in ((0.9, 0.585), (0.9, 0.45), (0.65, 0.4)):
            calibration = Calibration(atria, cell, 0)
            found = calibration.diffusivities(*wanted)[0]
            errors = 100 * (np.hstack([calibration.speeds_m_s(found, s) for s in unseen]) / np.c_[list(wanted)] - 1)
            row(cell.name, "{} and {}".format(*wanted), *(f"{e.mean():+.1f} % ({abs(e).max():.1f} %)" for e in errors))


def step_convergence():
    from afframe_meshes.slab import Slab

    slab = Slab(length_mm=40, width_mm=20).build()
    x = slab.points[:, 0]
    head("Cell", "Change of speed at a quarter of the step: along", "across")
    for cell in (MitchellSchaeffer(), Courtemanche()):
        found, changes = Calibration(slab, cell, 0).diffusivities(0.9, 0.45)[0], []
        for stated in (found, found[::-1]):
            times = [
                wave(slab, cell, x < 2, 100, diffusivity_mm2_ms=stated, step_ms=ms) for ms in (None, cell.step_ms / 4)
            ]
            usual, fine = (fitted_speed_m_s(x, times_ms, (x > 10) & (x < 35)) for times_ms in times)
            changes.append(f"{100 * (usual / fine - 1):+.1f} %")
        row(cell.name, *changes)


if __name__ == "__main__":
    for table in (action_potentials, plane_waves, step_convergence, requested_speeds, niederer_table):
        table()
