"""Prints the leaderboard of docs/comparison.md and the table of real recordings in docs/methods/consensus.md.

python tests/benchmarks/consensus.py FOLDER     runs the bench's reporting half into FOLDER, unless it is there already
"""

import os
import sys
from pathlib import Path

import numpy as np

import afframe

GROUPS = {
    "Grid, AF": ("grid", True),
    "Basket, AF": ("basket", True),
    "EnSite, AF": ("ensite", True),
    "Bipoles, AF": ("catheter", True),
    "Grid, regular": ("grid", False),
    "Basket, regular": ("basket", False),
    "EnSite, regular": ("ensite", False),
    "Bipoles, regular": ("catheter", False),
}


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |")


def print_leaderboard(scores):
    scores = scores.assign(
        device=scores.source.str.removesuffix("-noisy"), af=scores.case.str.startswith(("rotor", "wavelets"))
    )
    means = 100 * scores.groupby(["quantity", "analysis", "device", "af"]).value.mean().unstack(["device", "af"])
    errors = (100 - means.loc["f1"])[list(GROUPS.values())].sort_values(("grid", True))
    print_row("Errors, 100 × (1 − F1)", *GROUPS)
    print_row(*["---"] * (len(GROUPS) + 1))
    for detector, row in errors.iterrows():
        print_row(f"`{detector}`", *("" if np.isnan(value) else f"{value:.1f}" for value in row))
    changes = errors.loc["consensus"] / errors.drop("consensus").min() - 1
    print_row(
        "`consensus` against the best other", *(f"{change:+.0%}" if np.isfinite(change) else "" for change in changes)
    )
    sensitivity, ppv = (means.loc[(quantity, "consensus"), ("grid", True)] for quantity in ("sensitivity", "ppv"))
    print(f"\nOn the grid in AF, `consensus` has {sensitivity:.1f} % sensitivity and {ppv:.1f} % PPV.\n")
    by_source = scores[scores.af & (scores.quantity == "f1")].groupby(["analysis", "source"]).value.mean().unstack()
    by_source = 100 * (1 - by_source.loc[errors.index])
    print_row("Errors in AF, by noise", *by_source)
    print_row(*["---"] * (by_source.shape[1] + 1))
    print_row("`consensus`", *(f"{value:.1f}" for value in by_source.loc["consensus"]))
    print_row("The best other", *(f"{value:.1f}" for value in by_source.drop("consensus").min()))


def print_real(folder):
    """Median intervals over the first 30 s."""
    print()
    print_row("Record", *(f"CS{pole}{pole + 1}" for pole in (1, 3, 5, 7)), "CS90")
    print_row(*["---"] * 6)
    for path in sorted(folder.glob("*.hea")):
        recording = afframe.read(path)
        recording = recording.replace(signals=recording.signals[:, : round(30 * recording.fs)])
        both = afframe.detect(recording, "consensus"), afframe.analyze(recording, "ravelli").activations
        cycles = [
            " / ".join(f"{np.median(np.diff(found[name])):.0f}" if len(found[name]) > 2 else "none" for found in both)
            for name in recording.of_kind("bipolar")
        ]
        print_row(path.stem, *cycles)


if __name__ == "__main__":
    out = Path(sys.argv[1])
    print_leaderboard((afframe.load(out) if out.exists() else afframe.run("bench-reporting", out, report=False)).scores)
    if "AFFRAME_TEST_DATA" in os.environ:
        print_real(Path(os.environ["AFFRAME_TEST_DATA"], "iafdb"))
