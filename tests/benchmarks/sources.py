"""The tables and pictures of docs/sources.md.

    python tests/benchmarks/sources.py [spheres] [electrograms] [ecg] [virtual] [bipoles]

The torso tank and the patients' bipoles need AFFRAME_TEST_DATA.
"""

import os
import sys
import tempfile
from functools import cache
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import find_peaks

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

import afframe  # noqa: E402
from afframe_meshes.biatrial import Biatrial  # noqa: E402
from afframe_meshes.slab import Slab  # noqa: E402
from afframe_plugins.arrhythmias.flutter import Flutter  # noqa: E402
from afframe_plugins.arrhythmias.paced import Paced  # noqa: E402
from afframe_plugins.arrhythmias.rotor import Rotor  # noqa: E402
from afframe_plugins.arrhythmias.sinus import Sinus  # noqa: E402
from afframe_plugins.arrhythmias.wavelets import Wavelets  # noqa: E402
from afframe_plugins.cells.courtemanche import Courtemanche  # noqa: E402
from afframe_plugins.cells.mitchell_schaeffer import MitchellSchaeffer  # noqa: E402
from afframe_plugins.sources.bspm import BodySurface  # noqa: E402
from afframe_plugins.sources.catheter import Catheter  # noqa: E402
from afframe_plugins.sources.ensite import Ensite  # noqa: E402
from afframe_plugins.sources.grid import Grid  # noqa: E402
from tests.fields.spheres import sphere_error, tank_agreement  # noqa: E402
from tests.plugins.sources import physics  # noqa: E402
from tests.plugins.sources.bench import QUIET, own, signal_of  # noqa: E402

DATA = Path(folder) if (folder := os.environ.get("AFFRAME_TEST_DATA")) else None
SEED = 11


def table(header, rows):
    print("", *("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows]), sep="\n")


def save(figure, name):
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(ROOT / "docs" / "images" / f"sources-{name}.png", dpi=80)


@cache
def atria():
    return Biatrial().build()


def simulated(arrhythmia, duration_ms, cell=None, **sources):
    protocol = arrhythmia.prepare(atria(), duration_ms, np.random.default_rng(SEED))
    return physics.run(atria(), cell or MitchellSchaeffer(), protocol, duration_ms, **sources)


def spheres():
    cases = {
        "homogeneous, dipole at 40 mm": (0.2, 40),
        "homogeneous, dipole at 70 mm": (0.2, 70),
        "dipole in a core of blood": (0.7, 25),
        "dipole in a core of lung": (0.04, 25),
        "dipole 2 mm outside a core of blood": (0.7, 52),
    }
    sizes = (200, 800, 1600)
    rows = [[name, *(f"{sphere_error(size, *case):.2%}" for size in sizes)] for name, case in cases.items()]
    table(["Sphere of 100 mm, core of 50 mm", *(f"{size} vertices" for size in sizes)], rows)
    if DATA:
        print("\nTorso tank: correlation {:.3f}, relative error {:.1%}".format(*tank_agreement(DATA)))


def electrograms():
    slab, healthy = Slab().build(), afframe.Substrate(0.9, 0.54)
    x, y, _ = slab.points.T
    fibrotic = Paced(fibrosis=0.35).prepare(slab, 200, np.random.default_rng(SEED)).substrate
    cases = {
        "plane wave along the fibres": (x < 2, healthy, Grid()),
        "plane wave across them": (y < 2, healthy, Grid()),
        "the same, `fibrosis = 0.35`": (y < 2, fibrotic, Grid()),
        "over a focus": (np.hypot(x - 25, y - 25) < 2.5, healthy, Grid(rows=2, columns=2)),
    }
    figure, rows = Figure(figsize=(12, 3), layout="constrained"), []
    for axes, (name, case) in zip(figure.subplots(1, 4, sharey=True), cases.items(), strict=True):
        signals, times_ms = physics.one_beat(slab, Courtemanche(), *case)
        found = physics.shape(signals, times_ms)
        rows.append([name, *map(str.format, ("{:.1f}", "{:+.2f}", "{:.0%}", "{:.1f}"), found.values())])
        for signal, time_ms in list(zip(signals, times_ms, strict=True))[1::67]:
            axes.plot(np.arange(len(signal)) - time_ms, signal - signal[5], linewidth=1)
        axes.set(xlim=(-25, 25), title=name.replace("`", ""), xlabel="ms from local activation")
    figure.axes[0].set_ylabel("mV")
    save(figure, "electrograms")
    table(["Wave", "Amplitude, mV", "(R − S) / (R + S)", "More than one downstroke", "Worst timing, ms"], rows)


def ecg():
    leads = ("I", "II", "III", "aVR", "aVF", "V1")
    rhythms = {
        "sinus": Sinus(),
        "counter-clockwise flutter": Flutter(),
        "clockwise flutter": Flutter(direction="clockwise"),
    }
    figure, rows = Figure(figsize=(12, 7), layout="constrained"), []
    columns = iter(figure.subplots(len(leads), 3, sharex=True, sharey="col").T)
    for (name, arrhythmia), cell in product(rhythms.items(), (Courtemanche(), MitchellSchaeffer())):
        case = simulated(arrhythmia, 750, cell, bspm=BodySurface(leads=16), left=Catheter(design="map", chamber="la"))
        clean, sinus = case.recording("bspm", **QUIET), isinstance(arrhythmia, Sinus)
        waves = [signal_of(clean, lead) for lead in leads]
        waves = [wave[:100] - wave[0] if sinus else wave - np.median(wave) for wave in waves]
        rows.append([name, f"`{cell.name}`", *(f"{wave[np.abs(wave).argmax()]:+.2f}" for wave in waves)])
        left_ms = np.concatenate(list(case.activations_ms["left"].values()))
        inferior = signal_of(clean, "II")
        rows[-1].append(
            "" if sinus else f"{np.interp(left_ms, clean.times_ms, inferior).mean() - inferior.mean():+.2f}"
        )
        if isinstance(cell, MitchellSchaeffer):
            shown = case.recording("bspm", ventricles=sinus)
            for axes, lead in zip(next(columns), leads, strict=True):
                axes.plot(shown.times_ms, signal_of(shown, lead), "k", linewidth=0.8)
                axes.set(ylabel=f"{lead}, mV", title=name * (lead == "I"), xlabel="ms" * (lead == "V1"))
    save(figure, "ecg")
    table(["Largest deflection, mV", "Cell", *leads, "II while the left atrium activates"], rows)


def virtual():
    balloons = {"centred": Ensite(points=400), "shifted": Ensite(points=400, offset_mm=(0, 7, 0))}
    edges_mm = (0, 20, 25, 30, 35, 60)
    figure, rows = Figure(figsize=(12, 5), layout="constrained"), []
    with tempfile.TemporaryDirectory() as scratch:
        contact = physics.contact_beneath(balloons["centred"], atria(), Path(scratch))
        cases = {
            "sinus": simulated(Sinus(), 500, contact=contact, **balloons),
            "rotor": simulated(Rotor(), 2000, contact=contact, **balloons),
        }
    for name, case in cases.items():
        touched = own(case.recording("contact", fs=2034.5, high_pass_hz=1, low_pass_hz=100, **QUIET))
        seen = [own(case.recording(label, ventricles=False)) for label in balloons]
        found = np.vstack(
            [physics.virtual_against_contact(each, touched, case.activations_ms["contact"]) for each in seen]
        )
        distance_mm = np.concatenate([each.info["balloon_distance_mm"] for each in seen])
        for low, high in pairwise(edges_mm):
            inside = (distance_mm >= low) & (distance_mm < high)
            medians = map(str.format, ("{:.2f}", "{:.1f}", "{:.2f}"), np.nanmedian(found[inside], axis=0))
            span = f"{distance_mm[inside].min():.0f} to {distance_mm[inside].max():.0f}"
            rows.append([name, span, inside.sum(), *medians])
    by_distance = np.argsort(seen[0].info["balloon_distance_mm"])[[20, 200, 380]]
    for axes, site in zip(figure.subplots(3, sharex=True, sharey=True), by_distance, strict=True):
        axes.plot(touched.times_ms, touched.signals[site], "k", linewidth=0.8, label="contact")
        axes.plot(seen[0].times_ms, seen[0].signals[site], "C3", linewidth=0.8, label="virtual")
        axes.set(ylabel="mV", title=f"{distance_mm[site]:.0f} mm from the balloon's centre, r = {found[site, 0]:.2f}")
    axes.set_xlabel("ms")
    figure.legend(*axes.get_legend_handles_labels(), loc="upper right", ncols=2, frameon=False)
    save(figure, "virtual")
    table(
        ["Rhythm", "From the balloon's centre, mm", "Sites", "Correlation", "Timing error, ms", "Amplitude ratio"], rows
    )


def bipole_measures(recording):
    """For each channel with a rate: cycle length, width, similarity, variation of amplitude, peaks and amplitude."""
    analysis = afframe.analyze(recording, "ravelli")
    cycles = analysis.results["cycle-length"].channels["cycle_length_ms"].dropna()
    rows = []
    for channel, cycle_ms in cycles.items():
        signal = signal_of(recording, channel)
        waves = [signal[at - 45 : at + 45] for at in np.round(analysis.activations[channel]).astype(int)]
        waves = np.array([wave - np.median(wave) for wave in waves if len(wave) == 90])
        energy = np.cumsum(waves**2, axis=1)
        widths_ms = [np.ptp(np.interp([0.1, 0.9], each / each[-1], np.arange(90))) for each in energy]
        sizes = np.ptp(waves, axis=1)
        similarity = analysis.results["wave-similarity"].channels["similarity"][channel]
        peaks = [len(find_peaks(side * wave, prominence=np.ptp(wave) / 5)[0]) for wave in waves for side in (1, -1)]
        shape = 2 * np.mean(peaks), np.median(sizes)
        rows.append((cycle_ms, np.median(widths_ms), similarity, sizes.std() / sizes.mean(), *shape))
    return rows


def bipoles():
    sites = ("ra-free-wall", "ra-anterior-wall", "ra-posterior-wall", "ra-septum", "crista-terminalis")
    catheters = {site: Catheter(site=site, rotation_deg=90) for site in sites}
    groups = {}
    for patient in (1, 2) if DATA else ():
        records = [afframe.read(path) for path in sorted((DATA / "iafdb").glob(f"iaf{patient}_*.hea"))]
        groups[f"patient {patient}"] = [each.replace(signals=each.signals[:, :4000]) for each in records[::-1]]
    fibrotic = Rotor(fibrosis=0.3, dissociation=0.8, speed_along_m_s=1.1, speed_across_m_s=0.5)
    for name, arrhythmia in {"`rotor`": Rotor(), "`wavelets`": Wavelets(), "`rotor`, fibrotic": fibrotic}.items():
        case = simulated(arrhythmia, 4000, **catheters)
        groups[name] = [case.recording(site) for site in sites]
    figure, rows = Figure(figsize=(16, 6), layout="constrained"), []
    for column, (name, recordings) in zip(figure.subplots(5, len(groups), sharex=True).T, groups.items(), strict=True):
        found = np.array([row for recording in recordings for row in bipole_measures(recording)])
        quartiles = np.nanpercentile(found, [50, 25, 75], axis=0).T
        forms = ["{:.0f} ({:.0f} to {:.0f})"] * 2 + ["{:.2f} ({:.2f} to {:.2f})"] * 2 + ["{:.1f}"] * 2
        rows.append([name, len(found), *(form.format(*each) for form, each in zip(forms, quartiles, strict=True))])
        shown = recordings[0]
        for axes, channel in zip(column, ("II", *shown.of_kind("bipolar")[1:]), strict=True):
            axes.plot(shown.times_ms[:1500], signal_of(shown, channel)[:1500], "k", linewidth=0.6)
            axes.set(ylabel=channel, yticks=[])
        column[0].set_title(name.replace("`", "") + (" (simulated)" if "`" in name else " (iafdb)"))
        column[-1].set_xlabel("ms")
    save(figure, "bipoles")
    measures = ["Cycle length, ms", "Width, ms", "Wave similarity", "Amplitude SD / mean", "Peaks", "Amplitude, mV"]
    table(["Bipoles", "Channels", *measures], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (spheres, electrograms, ecg, virtual, bipoles)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
