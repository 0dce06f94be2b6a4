"""The tables of docs/methods/vanheusden.md: python tests/benchmarks/vanheusden.py [FOLDER OF A FINISHED RUN]"""

import sys
import tempfile
import time

import numpy as np
import pandas as pd

import afframe
from afframe.scoring.cases import driver_scores

BAND_AT_POINT_FOUR = "influence_at == 'band' and organisation_threshold == 0.4"


def table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, cells)), "|")
    print()


def overlap(outcome):
    """The paper's Figures 3 and 4, and its tests, over the cases in AF."""
    means, tests = (
        pd.read_csv(outcome.folder / "exhibits" / "overlap-rates" / f"{name}.csv").query("analysis == 'vanheusden'")
        for name in ("share-of-good-windows", "tests")
    )
    means["cell"] = [f"{100 * r.rate:.0f} ± {100 * r.rate_sd:.0f} ({100 * r.chance:.0f})" for r in means.itertuples()]
    own = means[means["influence_at"] == "highest-frequency"]
    parts = [*own.groupby("organisation_threshold"), ("0.4, band", means.query(BAND_AT_POINT_FOUR))]
    shares = [f"{share:.0%}" for share in own["overlap_threshold"].unique()]
    table(["Organisation", *shares], [[name, *part["cell"]] for name, part in parts])
    table(
        ["Effect of", "Test", "p"], tests.drop_duplicates("effect_of")[["effect_of", "test", "p"]].round(3).to_numpy()
    )


def drivers(cases):
    rows = []
    for name, truth, analysis, literal in cases:
        found = [driver_scores(only(analysis, metric), truth) for metric in ("dominant-frequency", "dtf")]
        highest = [
            f"{a.results['dominant-frequency'].summary['highest_frequency_hz']:.2f}" for a in (analysis, literal)
        ]
        distances = [scores.get("driver_distance_mm", np.nan) for scores in found]
        rows.append([name, f"{truth.driver_frequency_hz:.2f}", *highest, *(f"{mm:.0f}" for mm in distances)])
    header = [
        "Case",
        "True Hz",
        "Highest Hz",
        "By the paper's rule",
        "Fastest area to driver, mm",
        "`dtf` to driver, mm",
    ]
    table(header, [[cell.replace("nan", "none") for cell in row] for row in rows])


def only(analysis, metric):
    return afframe.Analysis(analysis.recording, analysis.activations, {metric: analysis.results[metric]})


def speed(recording):
    """On the paper's five minutes, made by repeating one recording."""
    long = recording.replace(signals=np.tile(recording.signals, round(300_000 / recording.duration_ms)))
    began = time.process_time()
    afframe.analyze(long, "vanheusden")
    seconds = time.process_time() - began
    print(f"{long}: {seconds:.1f} s of CPU, {long.duration_ms / 1000 / seconds:.0f} times real time")


def main(outcome):
    labels = ("vanheusden", "strongest-peak")
    overlap(outcome)
    drivers([(c, outcome.truth(c), *(outcome.analysis(c, "ensite", label) for label in labels)) for c in outcome.cases])
    speed(outcome.recording(outcome.cases[0], "ensite"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(afframe.load(sys.argv[1]) if sys.argv[1:] else afframe.run("vanheusden", out=folder, report=False))
