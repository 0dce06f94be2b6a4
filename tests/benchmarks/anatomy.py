"""The tables and the picture in docs/anatomy.md.

    python tests/benchmarks/anatomy.py [resolutions] [seeds] [extremes] [sinus] [files] [picture]

`files` needs AFFRAME_TEST_DATA.
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import afframe
from afframe.analysis.mesh_quality import mesh_quality
from afframe.plugin import Registry
from afframe.tissue import simulate
from afframe_meshes.biatrial import Biatrial
from afframe_meshes.dimensions import dimensions

FILES = (
    "biatrial-tetrahedra.vtu",
    "la-average.vtp",
    "LA_1.pts",
    "la-leaky.stl",
    "la-endocardium.vtk",
    "la-closed.vtk",
)


def show(rows):
    table = pd.DataFrame(rows)
    lines = [table.columns, ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    for line in lines:
        print("| " + " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in line) + " |")
    print(flush=True)


def measured(**parameters):
    began = time.process_time()
    anatomy = Biatrial(**parameters).build()
    seconds, quality, scale = time.process_time() - began, mesh_quality(anatomy), parameters.get("scale", 1)
    row = {"Nodes": len(anatomy.points), "Openings": int(quality.chambers.holes.sum())}
    row |= {"Inverted": quality.summary["inverted"], "Smallest dihedral (°)": quality.summary["smallest_dihedral_deg"]}
    for found in quality.chambers.itertuples():
        reference = dimensions("atria")["chambers"][found.chamber]
        row[f"{found.chamber.upper()} area (%)"] = 100 * (found.area_cm2 / scale**2 / reference["area_cm2"] - 1)
        row[f"{found.chamber.upper()} volume (%)"] = 100 * (found.volume_ml / scale**3 / reference["volume_ml"] - 1)
    left, right = (anatomy.points[np.unique(anatomy.epicardium[chamber])] for chamber in ("la", "ra"))
    return row | {"Septal gap (mm)": KDTree(left).query(right, distance_upper_bound=8)[0].min(), "CPU (s)": seconds}


def span(label, rows):
    def text(values):
        pattern = "{:,}" if values.dtype.kind == "i" else "{:.1f}"
        return " to ".join(dict.fromkeys(pattern.format(value) for value in (values.min(), values.max())))

    return {"Case": label} | {name: text(values) for name, values in pd.DataFrame(rows).items()}


def resolutions():
    show(span(f"`edge_mm` {edge}", [measured(edge_mm=edge)]) for edge in (1.2, 1.05, 0.9, 0.8, 0.67, 0.63, 0.5))


def seeds():
    edges = np.linspace(0.5, 1.2, 8).round(1)
    rows = [measured(seed=seed, edge_mm=edges[-seed % 8]) for seed in range(1, 21)]
    show([span("seeds 1 to 20, `edge_mm` 0.5 to 1.2", rows)])


def extremes():
    rng = np.random.default_rng(0)
    limits = {"scale": (0.8, 1.3), "la_wall_mm": (1, 3), "ra_wall_mm": (1, 3), "edge_mm": (0.9, 1.2)}
    rows = [
        measured(seed=seed, variation=1.5, **{name: rng.choice(ends) for name, ends in limits.items()})
        for seed in range(101, 117)
    ]
    show([span("16 with all parameters at their limits", rows)])


class FirstActivation:
    def __init__(self, nodes):
        self.times_ms = np.full(nodes, np.nan)

    def take(self, voltage_mv, times_ms):
        active = voltage_mv > -30
        new = np.isnan(self.times_ms) & active.any(axis=0)
        self.times_ms[new] = times_ms[active[:, new].argmax(axis=0)]


def sinus_beat(cell="mitchell-schaeffer", speed_m_s=0.9, **parameters):
    return sinus_times(Biatrial(**parameters).build(), Registry().create("cell", cell), speed_m_s)


def sinus_times(anatomy, cell, speed_m_s):
    sinus = Registry().create("arrhythmia", "sinus", {"speed_along_m_s": speed_m_s} if speed_m_s else {})
    protocol = sinus.prepare(anatomy, 220, np.random.default_rng(0))
    first = FirstActivation(len(anatomy.points))
    simulate(anatomy, cell, protocol, 220, [first])
    times_ms = first.times_ms - protocol.stimuli[0].times_ms[0] + protocol.startup_ms
    left = np.union1d(anatomy.endocardium["la"], anatomy.epicardium["la"])
    entry = left[times_ms[left].argmin()]
    return {
        "Enters the left atrium (ms)": times_ms[entry],
        "From Bachmann's bundle (mm)": np.linalg.norm(anatomy.points[entry] - anatomy.locate("bachmann-bundle")),
        "Right atrium ends (ms)": times_ms[anatomy.endocardium["ra"]].max(),
        "All ends (ms)": times_ms.max(),
    }


def sinus():
    rows = [span("default speed", [sinus_beat(speed_m_s=None)]), span("0.9 m/s", [sinus_beat()])]
    rows += [span("0.9 m/s, `courtemanche`", [sinus_beat("courtemanche")])]
    rows += [span(f"0.9 m/s, `edge_mm` {edge}", [sinus_beat(edge_mm=edge)]) for edge in (1.2, 0.63)]
    show([*rows, span("0.9 m/s, seeds 1 to 6", [sinus_beat(seed=seed) for seed in range(1, 7)])])


def files():
    warnings.simplefilter("ignore", afframe.AfframeWarning)  # the notes on each import
    rows = []
    for name in FILES:
        path = Path(os.environ["AFFRAME_TEST_DATA"]) / "meshes" / name
        study = {
            "duration_s": 1,
            "anatomy": {"use": "file", "path": str(path)},
            "cell": {"use": "mitchell-schaeffer"},
            "arrhythmias": [{"use": "paced", "cycle_ms": 500}, {"use": "rotor"}],
            "sources": [{"use": "basket"}],
            "analyses": [{"detector": {"use": "steepest"}}],
        }
        with tempfile.TemporaryDirectory() as folder:
            outcome = afframe.run(study, out=folder, report=False)
            anatomy, rotor = outcome.anatomy("paced"), outcome.truth("rotor")
            f1 = outcome.scores.query("quantity == 'f1'").set_index("case").value
            reached = np.isfinite(outcome.truth("paced").maps["activation_time_ms"]).mean()
        quality = mesh_quality(anatomy).summary
        row = {"File": f"`{name}`", "Nodes": f"{quality['nodes']:,}", "Openings": len(anatomy.openings)}
        row |= {"Smallest dihedral (°)": quality["smallest_dihedral_deg"], "Paced wave reaches (%)": 100 * reached}
        row["`rotor` became"] = f"{rotor.mechanism}, {rotor.driver_frequency_hz:.1f} Hz"
        rows.append(row | {"Basket F1: paced, rotor": f"{f1['paced']:.2f}, {f1['rotor']:.2f}"})
    show(rows)


def picture():
    import matplotlib
    import pyvista

    from afframe.storage.mesh_export import anatomy_grid

    anatomy = Biatrial(edge_mm=0.6).build()
    skin = anatomy_grid(anatomy).extract_surface(algorithm="dataset_surface")
    order = [7, 1, 6, 0, 2, 3, 4, 8, 9, 5, 12, 13, 16, 17, 10, 14, 18, 19, 11]
    colours = np.array(matplotlib.colormaps["tab20"].colors)[order]
    skin["colour"] = (255 * colours[skin["region"]]).astype(np.uint8)
    some = np.random.default_rng(0).choice(skin.n_cells, 9000)
    centres, fibres = (skin.cell_centers().points + 0.15 * skin.cell_normals)[some], skin["fibres"][some]
    strokes = pyvista.line_segments_from_points(
        np.hstack([centres - 1.3 * fibres, centres + 1.3 * fibres]).reshape(-1, 3)
    )
    plotter = pyvista.Plotter(off_screen=True, shape=(2, 2), window_size=(1100, 960), border=False)
    views = {"Front": (0, -1, 0.3), "Back": (0, 1, 0), "Right": (-1, 0, 0.3), "From the apex": (0.75, -0.55, -0.35)}
    for number, (title, direction) in enumerate(views.items()):
        plotter.subplot(*divmod(number, 2))
        plotter.add_mesh(skin, scalars="colour", rgb=True, smooth_shading=True, ambient=0.25)
        plotter.add_mesh(strokes, color="#333333")
        plotter.add_text(title, font_size=10)
        plotter.view_vector(direction, (0, 0, 1))
        plotter.camera.zoom(1.4)
    plotter.screenshot(Path(__file__).parents[2] / "docs/images/anatomy.jpg")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("resolutions", "seeds", "extremes", "sinus", "files"):
        globals()[part]()
