"""Prints the tables, and draws the picture, of docs/simulation.md.

python tests/benchmarks/arrhythmias.py PART [FIRST LAST]

PART is restitution, defaults, marques, sites, wavelets or picture. FIRST and LAST pick some of its rows.
"""

import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np

import afframe
import afframe_plugins
from afframe.render.figures import panel_figure
from afframe.render.shell import Shell
from afframe.render.truth import VOLTAGE, true_map
from afframe.render.views import View
from afframe.tissue import pace_cell
from afframe_plugins.cells.courtemanche import Courtemanche
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer

MARQUES = tomllib.loads((Path(afframe_plugins.__file__).parent / "studies" / "marques-19.toml").read_text())
SEED = 101
DURATIONS_S = {"mitchell-schaeffer": 4, "courtemanche": 2}
MECHANISMS = ("sinus", "focal", "flutter", "rotor", "wavelets")
COLUMNS = ("Case", "Measured", "Hz", "Cycle LA, RA (ms)", "Cycle SD (ms)", "m/s", "Singularities", "Warnings")


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*cells):
    print_row(*cells)
    print_row(*["---"] * len(cells))


def simulated(arrhythmia, duration_s, **study):
    study = {"duration_s": duration_s, "arrhythmias": [arrhythmia], "sources": [], "analyses": [], **study}
    with tempfile.TemporaryDirectory() as folder:
        outcome = afframe.run(study, out=folder, report=False)
        (case,) = outcome.cases
        return outcome.anatomy(case), outcome.truth(case)


def print_case(label, arrhythmia, duration_s, study):
    _, truth = simulated(arrhythmia, duration_s, **study)
    figure = {name: truth.summary.get(name, np.nan) for name in ("cycle_length_sd_ms", "velocity_m_s", "singularities")}
    cycles = (truth.summary.get(f"{chamber}_cycle_length_ms") for chamber in ("la", "ra"))
    print_row(
        label,
        " ".join(filter(None, (truth.mechanism, truth.driver_chamber))),
        f"{truth.driver_frequency_hz:.2f}",
        ", ".join(f"{cycle:.0f}" for cycle in cycles if cycle),
        f"{figure['cycle_length_sd_ms']:.0f}",
        f"{figure['velocity_m_s']:.2f}",
        f"{figure['singularities']:.1f}",
        " ".join(warning.split(". ")[0] for warning in truth.warnings) or "none",
    )


def defaults():
    return [
        (f"`{use}`, `{cell}`", {"use": use}, duration_s, {"seed": SEED, "cell": {"use": cell}})
        for cell, duration_s in DURATIONS_S.items()
        for use in MECHANISMS
    ]


def marques():
    study = {key: MARQUES[key] for key in ("seed", "anatomy", "cell", "sources")}
    return [(entry["label"], entry, 10, study) for entry in MARQUES["arrhythmias"]]


def sites():
    """Rotors with their defaults, on shapes and seeds that played no part in choosing those."""
    walls = [f"la-{name}" for name in ("posterior-wall", "anterior-wall", "roof", "floor", "lateral-wall", "septum")]
    walls += [f"ra-{name}" for name in ("free-wall", "anterior-wall", "posterior-wall", "septum")]
    others = ["crista-terminalis", "left-inferior-pulmonary-vein", "right-superior-pulmonary-vein", "ra-appendage"]
    return [
        (f"`{site}`", {"use": "rotor", "site": site}, 10, {"seed": 300 + place, "anatomy": coarse(61 + place % 3)})
        for place, site in enumerate(walls + others)
    ]


def wavelets():
    return [
        (f"`{cell}`, seed {seed}", {"use": "wavelets"}, duration_s, {"seed": seed, "anatomy": coarse(0), "cell": cell})
        for cell, duration_s in (("mitchell-schaeffer", 10), ("courtemanche", 4))
        for seed in range(201, 205)
    ]


def coarse(shape):
    return {"use": "biatrial", "edge_mm": 1.2, "seed": shape}


def restitution():
    cycles_ms = (1000, 250, 200, 160)
    print_head("Remodelling", *(f"{cycle} ms" for cycle in cycles_ms))
    for remodelling in (0, 0.5, 1, 1.5):
        print_row(remodelling, *(durations(cycle, remodelling) for cycle in cycles_ms))


def durations(cycle_ms, remodelling):
    """The time above -70 mV of each cell, or a dash where it does not recover between beats."""
    found = []
    for cell in (MitchellSchaeffer(), Courtemanche()):
        voltages = [pace_cell(cell, cycle_ms, beats, remodelling=remodelling)[1] for beats in (19, 20)]
        follows = all(voltage[19] < -65 and voltage.max() > -20 for voltage in voltages)
        found.append(f"{np.mean([np.mean(v > -70) for v in voltages]) * cycle_ms:.0f}" if follows else "–")
    return " / ".join(found)


def picture():
    panels = []
    for use in MECHANISMS:
        anatomy, truth = simulated({"use": use}, 4, seed=SEED)
        shell = Shell.of(anatomy)
        # A beat is shown soon after it starts, and re-entry when most tissue is at rest, so that its fronts show.
        frame = {"sinus": 25, "focal": 21}.get(use) or (truth.voltage_mv < -60).mean(axis=1).argmax()
        drawn = true_map(shell, truth, "voltage_mv", truth.voltage_mv[frame], VOLTAGE)
        panels.append([(f"{use}, {name}", drawn, View.named(name)) for name in ("PA", "LAO")])
    figure = panel_figure([pair[row] for row in (0, 1) for pair in panels], len(panels))
    figure.savefig(Path(__file__).parents[2] / "docs" / "images" / "arrhythmias.png", dpi=90)


if __name__ == "__main__":
    part, *rows = sys.argv[1:] or ["defaults"]
    cases = globals()[part]()
    if cases:
        print_head(*COLUMNS)
        for case in cases[slice(*map(int, rows)) if rows else slice(None)]:
            print_case(*case)
