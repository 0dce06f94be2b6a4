"""The simulated cases on which `mechanism` is fitted and tested: twelve for each shape of the atria."""

from pathlib import Path

import numpy as np

import afframe

LA_WALLS = ("la-posterior-wall", "la-anterior-wall", "la-roof", "la-floor", "la-lateral-wall", "la-septum")
RA_WALLS = ("ra-free-wall", "ra-anterior-wall", "ra-posterior-wall", "ra-septum", "crista-terminalis")
VEINS = tuple(f"{side}-{level}-pulmonary-vein" for side in ("left", "right") for level in ("superior", "inferior"))
SITES = {
    "focal": (
        (*LA_WALLS, *VEINS, "la-appendage", "mitral-isthmus"),
        (*RA_WALLS, "ra-appendage", "superior-vena-cava", "cavotricuspid-isthmus"),
    ),
    "flutter": (("mitral-valve",) * 4 + VEINS, ("tricuspid-valve",) * 4 + ("ra-free-wall",)),
    "rotor": (LA_WALLS, RA_WALLS),
}
SOURCES = [{"use": "bspm", "label": "atria", "ventricles": False}, {"use": "bspm", "label": "whole"}]


def arrhythmias(shape):
    """Two of each mechanism in each atrium. Focal and flutter rates overlap, so that rate cannot tell them apart."""
    rng = np.random.default_rng(shape)
    for turn, direction in enumerate(("counter-clockwise", "clockwise")):
        for mechanism, chambers in SITES.items():
            for sites in chambers:
                site = str(rng.choice(sites))
                options = {
                    "focal": {"cycle_ms": int(rng.integers(205, 310)), "jitter_ms": int(rng.integers(0, 4))},
                    "flutter": {"cycle_ms": int(rng.integers(215, 280)), "direction": direction},
                    "rotor": {"frequency_hz": round(rng.uniform(6.3, 7.4), 1), "direction": direction},
                }[mechanism]
                yield {"use": mechanism, "label": f"{mechanism}-{site}-{turn}", "site": site} | options


def simulated(folder, shape, edge_mm, duration_s):
    """The outcome for one shape. One that the folder already holds is reopened."""
    out = Path(folder, f"shape-{shape}")
    if (out / "scores.csv").exists():
        return afframe.load(out)
    study = {
        "duration_s": duration_s,
        "seed": shape,
        "anatomy": {"use": "biatrial", "edge_mm": edge_mm, "seed": shape},
        "arrhythmias": list(arrhythmias(shape)),
        "sources": SOURCES,
        "analyses": [],
    }
    return afframe.run(study, out, report=False, jobs=2)
