"""Table 1 of Valinoti et al. on the built-in study: python tests/benchmarks/valinoti.py [FOLDER OF A FINISHED RUN]"""

import sys
import tempfile

import numpy as np
import pandas as pd

import afframe
from afframe.scoring.cases import score_activations

DETECTORS = ("hilbert", "recomposition", "ndsr")


def signals_of(outcome, cases, detector):
    """One row an electrode. As in the paper, those excluded for lack of contact are no signals."""
    rows = []
    for case in cases:
        true = outcome.true_activations(case, "basket")
        found = outcome.analysis(case, "basket", detector).activations
        for channel, true_ms in true.items():
            own = afframe.Activations({channel: true_ms})
            score = score_activations(found, own, 1000 * outcome.study["duration_s"], **outcome.study["scoring"])
            enough = min(len(true_ms), len(found[channel])) > 1
            error = abs(np.diff(found[channel]).mean() / np.diff(true_ms).mean() - 1) if enough else np.nan
            contact = not found.reasons.get(channel, "").startswith("no contact")
            rows.append(
                (contact, score.hits, score.false_detections, score.misses, score.sensitivity, score.ppv, error)
            )
    return pd.DataFrame(rows, columns=["contact", "tp", "fp", "fn", "sensitivity", "ppv", "error"])


def spread(values):
    return f"{100 * values.mean():.1f} ({100 * values.std():.1f})"


def main(outcome):
    print("| Rhythm | Detector | Signals | Marks | TP | FP | FN | Se % | PPV % | Cycle error % | Se %, all 64 |")
    print("|---" * 11 + "|")
    sinus = [case for case in outcome.cases if case.startswith("sinus")]
    for rhythm, cases in (("sinus", sinus), ("AF", [case for case in outcome.cases if case not in sinus])):
        for detector in DETECTORS if cases else ():
            every = signals_of(outcome, cases, detector)
            kept = every[every["contact"]]
            tp, fp, fn = kept[["tp", "fp", "fn"]].sum()
            cells = [rhythm, f"`{detector}`", len(kept), tp + fp, tp, fp, fn]
            cells += [spread(kept[name]) for name in ("sensitivity", "ppv", "error")]
            print("|", " | ".join(map(str, cells)), f"| {100 * every['sensitivity'].mean():.1f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(afframe.load(sys.argv[1]) if sys.argv[1:] else afframe.run("valinoti", out=folder, report=False))
