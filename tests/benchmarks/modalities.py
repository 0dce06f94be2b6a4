"""The modality table of docs/comparison.md: python tests/benchmarks/modalities.py FOLDER

It runs the study `modalities` into FOLDER, unless it is there already.
"""

import sys
from pathlib import Path

import pandas as pd

import afframe
from afframe.scoring.comparison import bootstrap_mean

# title → analysis and quantity, for the intracardiac systems and for the body surface
ROWS = {
    "Share of both atria covered": (("activation", "coverage"), None),
    "Activations, F1": (("activation", "f1"), None),
    "Cycle length error, ms": (("activation", "cycle_length_error_ms"), None),
    "Driver frequency error, Hz": (
        ("frequency", "driver_frequency_error_hz"),
        ("marques", "driver_frequency_error_hz"),
    ),
    "Driver found by rate and similarity": (("activation", "driver_found"), None),
    "Driver found by frequency": (("frequency", "driver_found"), None),
    "Driver found by phase": (("phase", "driver_found"), None),
    "False drivers by phase": (("phase", "false_drivers"), None),
    "Mechanism correct": (None, ("mechanism", "mechanism_correct")),
    "Chamber correct": (None, ("mechanism", "chamber_correct")),
}
SOURCES = ("grid", "basket", "ensite", "bspm")


def cell(scores, source, wanted):
    values = scores[(scores.source == source) & (scores.analysis == wanted[0]) & (scores.quantity == wanted[1])].value
    if wanted[1].endswith(("_found", "_correct")):
        return f"{values.sum():.0f} of {len(values)}" if len(values) else ""
    mean, low, high, cases = bootstrap_mean(values.to_numpy())
    return "" if not cases else f"{mean:.2f}" if pd.isna(low) else f"{mean:.2f} ({low:.2f} to {high:.2f})"


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    outcome = afframe.load(folder) if folder.exists() else afframe.run("modalities", folder, report=False)
    mechanisms = outcome.scores.case.map({case: outcome.truth(case).mechanism for case in outcome.cases})
    print("| | " + " | ".join(SOURCES) + " |\n" + "|---" * (len(SOURCES) + 1) + "|")
    for mechanism, scores in outcome.scores.groupby(mechanisms, sort=False):
        print(f"| **{mechanism}**, {scores.case.nunique()} cases |" + " |" * len(SOURCES))
        for title, (inside, outside) in ROWS.items():
            cells = [cell(scores, s, wanted) if (wanted := outside if s == "bspm" else inside) else "" for s in SOURCES]
            if any(cells) and ("covered" not in title or mechanism == mechanisms.iloc[0]):
                print(f"| {title} | " + " | ".join(cells) + " |")
