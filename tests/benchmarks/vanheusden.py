"""The tables of docs/methods/vanheusden.md: python tests/benchmarks/vanheusden.py [FOLDERS OF FINISHED RUNS]"""

import sys
import tempfile
import time

import numpy as np
import pandas as pd

import afframe
from afframe.scoring.cases import driver_scores
from afframe.scoring.groups import compare_groups

BAND_AT_POINT_FOUR = "influence_at == 'band' and organisation_threshold == 0.4"


def table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, cells)), "|")
    print()


def overlap(cases):
    """The paper's Figures 3 and 4, and its tests, over the cases in AF."""
    in_af = [analysis for _, truth, analysis, _ in cases if truth.mechanism != "focal"]
    rates = pd.concat(analysis.results["hdf-overlap"].tables["rates"] for analysis in in_af)
    rates[["rate", "chance"]] *= 100
    own = rates[rates["influence_at"] == "highest-frequency"]
    rows = []
    for name, part in [*own.groupby("organisation_threshold"), ("0.4, band", rates.query(BAND_AT_POINT_FOUR))]:
        groups = [group for _, group in part.groupby("overlap_threshold")]
        rows.append([name, *(f"{g.rate.mean():.0f} ± {g.rate.std():.0f} ({g.chance.mean():.0f})" for g in groups)])
    table(["Organisation", *(f"{share:.0%}" for share in own["overlap_threshold"].unique())], rows)
    rows = []
    for by, part in (("organisation_threshold", own), ("overlap_threshold", own), ("influence_at", rates)):
        first = compare_groups(part.assign(quantity="rate", value=part["rate"]), by).iloc[0]
        rows.append([f"`{by}`", first["test"], f"{first['p']:.2g}"])
    table(["Effect of", "Test", "p"], rows)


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


def main(outcomes):
    recordings = [(case, run.truth(case), run.recording(case, "ensite")) for run in outcomes for case in run.cases]
    literal = {"dominant-frequency.reject_harmonics": False}
    cases = [
        (case, truth, *(afframe.analyze(recording, "vanheusden", parameters=rule) for rule in ({}, literal)))
        for case, truth, recording in recordings
    ]
    overlap(cases)
    drivers(cases)
    speed(recordings[0][2])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main([afframe.load(path) for path in sys.argv[1:]] or [afframe.run("vanheusden", out=folder, report=False)])
