"""Where `ravelli` puts its drivers on the built-in study: python tests/benchmarks/ravelli.py [FOLDER OF A RUN]"""

import sys
import tempfile

import numpy as np
import pandas as pd

import afframe


def shown(value, form):
    return "–" if pd.isna(value) else format(value, form)


def sites_of(classes, name):
    if name not in classes.index:
        return "0"
    row = classes.loc[name]
    return f"{row['sites']:.0f} ({row['cycle_length_ms']:.0f} ms, S {row['similarity']:.2f})"


def main(outcome):
    print("| Case | Source | F1 | Driver sites | Substrate sites | Passive sites | Found by | Distance mm | False |")
    print("|---" * 9 + "|")
    scores = outcome.scores.set_index(["case", "source", "quantity"])["value"]
    for source in ("map", "basket"):
        for case in outcome.cases:
            result = outcome.analysis(case, source, "ravelli").results["rate-similarity"]
            classes = result.tables["classes"].set_index("site_class")
            cells = [case, source, shown(scores[case, source, "f1"], ".2f")]
            cells += [sites_of(classes, name) for name in ("driver", "substrate", "passive")]
            cells += [shown(result.summary["driver_criterion"], "")]
            cells += [
                shown(scores.get((case, source, key), np.nan), ".0f") for key in ("driver_distance_mm", "false_drivers")
            ]
            print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(afframe.load(sys.argv[1]) if sys.argv[1:] else afframe.run("ravelli", out=folder, report=False))
