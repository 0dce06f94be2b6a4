"""The tables of docs/methods/mechanism.md: python tests/benchmarks/mechanism.py [FOLDERS OF FINISHED RUNS]

Without folders it simulates marques-19 and the shapes in SHAPES.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from mechanism_cases import simulated

import afframe

SHAPES = (3, 4)  # none that the thresholds were set on
CLASSES = [f"{mechanism} {chamber}" for mechanism in ("focal", "flutter", "rotor") for chamber in ("la", "ra")]


def vests(recording):
    """The recording, and what a sparser or a badly placed vest would make of it."""
    rng = np.random.default_rng(0)
    leads = recording.of_kind("body")
    yield "as recorded", recording
    yield "every 8th lead", recording.select(leads[::8])
    yield (
        "leads misplaced by 5 mm SD",
        recording.replace(positions=recording.positions + rng.normal(0, 5, (len(recording.channels), 3))),
    )
    turn = np.radians(10)
    about_spine = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    yield "vest turned by 10°", recording.replace(positions=recording.positions @ about_spine)


def verdicts(outcomes):
    rows = []
    for outcome in outcomes:
        for case in outcome.cases:
            truth = outcome.truth(case)
            true = f"{truth.mechanism} {truth.driver_chamber}"
            recordings = [outcome.recording(case, source) for source in outcome.sources(case)]
            on_body = [recording for recording in recordings if recording.of_kind("body")]
            # One recording a case: the last, which has the ventricles where any has.
            for vest, recording in vests(on_body[-1]) if true in CLASSES and on_body else ():
                summary = afframe.measure(recording, "mechanism").summary
                named = f"{summary['mechanism']} {summary['driver_chamber']}"
                rows.append((outcome.folder.name, case, vest, true, named if named in CLASSES else "not named"))
    return pd.DataFrame(rows, columns=["run", "case", "vest", "true", "named"])


def main(outcomes):
    table = verdicts(outcomes)
    plain = table[table["vest"] == "as recorded"]
    counts = pd.crosstab(plain["true"], plain["named"]).reindex(CLASSES).reindex(columns=[*CLASSES, "not named"])
    print("| True \\ named |", " | ".join(counts.columns), "|\n" + "|---" * 8 + "|")
    for true, row in counts.fillna(0).iterrows():
        print(f"| {true} |", " | ".join(f"{count:.0f}" for count in row), "|")
    print("\n| Vest | Mechanism right | Chamber right | Both right |\n|---|---|---|---|")
    for vest, part in table.groupby("vest", sort=False):
        right = [part["true"].str.split().str[word] == part["named"].str.split().str[word] for word in (0, 1)]
        cells = (f"{hit.sum()} of {len(hit)} ({hit.mean():.0%})" for hit in (*right, right[0] & right[1]))
        print(f"| {vest} |", " | ".join(cells), "|")
    print("\nCases:", plain["run"].value_counts().to_dict())
    print(plain[plain["true"] != plain["named"]].to_string(index=False))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(
            [afframe.load(path) for path in sys.argv[1:]]
            or [afframe.run("marques-19", Path(folder, "marques-19"), report=False)]
            + [simulated(folder, shape, edge_mm=1.2, duration_s=3) for shape in SHAPES]
        )
