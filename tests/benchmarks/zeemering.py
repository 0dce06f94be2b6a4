"""Prints the tables of docs/methods/zeemering.md: python tests/benchmarks/zeemering.py FOLDER [SHIFT]

It runs the study `zeemering` into FOLDER, with other detectors beside the default. With SHIFT, which is added to every
seed, it runs the default alone on other atria and other fibrillations.
"""

import sys
import tomllib
from importlib.resources import files

import pandas as pd

import afframe

DETECTORS = {
    "default": "probabilistic",
    "single-channel": {"use": "probabilistic", "ranking": "single-channel"},
    "exact": {"use": "probabilistic", "search": "exact"},
    "consensus": "consensus",
}
PUBLISHED = {
    "waves_per_cycle": ("5.6 ± 2.7", "7.8 ± 3.3"),
    "breakthroughs_per_cycle": ("1.8 ± 1.2", "3.7 ± 2.0"),
    "velocity_m_s": ("0.65 ± 0.12", "0.66 ± 0.13"),
    "cycle_length_ms": ("200 ± 32", "204 ± 29"),
    "wave_size": ("53 ± 29", "36 ± 18"),
}
LAST_WITHOUT_EPICARDIAL_FIBROSIS = "af-12"


def spread(values, digits):
    return f"{values.mean():.{digits}f} ± {values.std():.{digits}f}"


def table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, cells)), "|")
    print()


def correlation(rows, name):
    return f"{rows[f'true_{name}'].corr(rows[f'detected_{name}']):.2f}"


def main(outcome):
    recordings = pd.read_csv(outcome.folder / "exhibits" / "wave-agreement" / "each-recording.csv")
    scores = outcome.scores.pivot(index=["analysis", "case", "source"], columns="quantity", values="value")
    rows = []
    for label in recordings["analysis"].unique():
        by_case = recordings[recordings["analysis"] == label].groupby("case").mean(numeric_only=True)
        for cases in (by_case, by_case.loc[:LAST_WITHOUT_EPICARDIAL_FIBROSIS]):
            own = 100 * scores.loc[label].loc[cases.index]
            detection = [spread(own[name], 1) for name in ("sensitivity", "ppv")]
            rows.append([label, len(cases), *detection, *(correlation(cases, name) for name in PUBLISHED)])
    table(["Detector", "Cases", "Sensitivity, %", "PPV, %", *PUBLISHED], rows)

    own = recordings[recordings["analysis"] == "default"]
    rows = []
    for name, published in PUBLISHED.items():
        sides = [
            spread(own[f"{side}_{name}"], 2 if own[f"true_{name}"].mean() < 10 else 0) for side in ("true", "detected")
        ]
        rows.append([f"`{name}`", *sides, correlation(own, name), *published])
    table(["Measure", "True times", "Detected", "r, by recording", "Published: manual", "automated"], rows)


def study(shift):
    settings = tomllib.loads((files("afframe_plugins") / "studies" / "zeemering.toml").read_text("utf-8"))
    for seeded in (settings, *(case["anatomy"] for case in settings["arrhythmias"])):
        seeded["seed"] += shift
    labels = ["default"] if shift else DETECTORS
    analyses = [{"label": label, "recipe": "zeemering", "detector": DETECTORS[label]} for label in labels]
    return settings | {"analyses": analyses}


if __name__ == "__main__":
    main(afframe.run(study(int(sys.argv[2]) if sys.argv[2:] else 0), out=sys.argv[1], report=False, jobs=2))
