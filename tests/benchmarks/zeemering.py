"""Prints the tables of docs/methods/zeemering.md.

python tests/benchmarks/zeemering.py FOLDER     runs the study `zeemering` into FOLDER, unless it is there already
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import afframe

PUBLISHED = {
    "waves_per_cycle": ("5.6 ± 2.7", "7.8 ± 3.3", 0.96),
    "breakthroughs_per_cycle": ("1.8 ± 1.2", "3.7 ± 2.0", 0.94),
    "velocity_m_s": ("0.65 ± 0.12", "0.66 ± 0.13", 0.97),
    "cycle_length_ms": ("200 ± 32", "204 ± 29", 0.97),
    "wave_size": ("53 ± 29", "36 ± 18", 0.96),
}


def spread(values, digits):
    return f"{np.mean(values):.{digits}f} ± {np.std(values, ddof=1):.{digits}f}"


def measured(recording, truth):
    start_s = time.process_time()
    analysis = afframe.analyze(recording, "zeemering")
    row = {("speed", ""): recording.duration_ms / 1000 / (time.process_time() - start_s)}
    exact = afframe.detect(analysis.recording, "probabilistic", search="exact")
    for search, found in (("greedy", analysis.activations), ("exact", exact)):
        score = afframe.score(found, truth, span_ms=(100, recording.duration_ms - 100))
        row |= {(search, "sensitivity"): 100 * score.sensitivity, (search, "ppv"): 100 * score.ppv}
    for times, result in (("true", afframe.measure(recording, "waves", truth)), ("found", analysis.results["waves"])):
        row |= {(times, name): result.summary[name] for name in PUBLISHED}
    return row


def print_tables(table):
    print(f"{len(table)} recordings of {table.index.get_level_values(0).nunique()} cases.\n")
    print("| Search | Sensitivity, % | PPV, % |\n|---|---|---|\n| Published, greedy | 87 ± 6.7 | 89 ± 3.8 |")
    for search in ("greedy", "exact"):
        print(f"| Ours, {search} | {spread(table[search, 'sensitivity'], 1)} | {spread(table[search, 'ppv'], 1)} |")
    print(
        "\n| Measure | True times | Detected | r | r, by case | Published: manual | automated | r |\n"
        + "|---" * 8
        + "|"
    )
    by_case = table.groupby(level=0).mean()
    for name, published in PUBLISHED.items():
        digits = 2 if table["true", name].mean() < 10 else 0
        sides = [spread(table[times, name], digits) for times in ("true", "found")]
        correlations = [f"{rows['true', name].corr(rows['found', name]):.2f}" for rows in (table, by_case)]
        print("| " + " | ".join(map(str, [f"`{name}`", *sides, *correlations, *published])) + " |")
    print(f"\nThe recipe runs {table['speed', ''].median():.0f} times faster than real time (median, CPU time).")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    outcome = afframe.load(folder) if folder.exists() else afframe.run("zeemering", out=folder, report=False)
    keys = [(case, source) for case in outcome.cases for source in outcome.sources(case)]
    rows = [measured(outcome.recording(*key), outcome.true_activations(*key)) for key in keys]
    print_tables(pd.DataFrame(rows, index=pd.MultiIndex.from_tuples(keys)))
