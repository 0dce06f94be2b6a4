"""`ravelli` and `r-wave` on PhysioNet records: AFFRAME_TEST_DATA=FOLDER python tests/benchmarks/real_records.py"""

import os
import warnings
from pathlib import Path

import numpy as np
import wfdb

import afframe

# From the autocorrelation of each clear channel's envelope over the first 30 s: computed, not annotated.
REFERENCE_MS = {
    "iaf1_svc": {"CS78": 195},
    "iaf2_svc": {"CS56": 170, "CS78": 167},
    "iaf2_tva": {"CS34": 176, "CS56": 172, "CS78": 176},
    "iaf5_ivc": {"CS34": 257, "CS56": 257},
    "iaf5_svc": dict.fromkeys(["CS12", "CS34", "CS56", "CS78", "CS90"], 261),
    "iaf5_tva": dict.fromkeys(["CS12", "CS34", "CS56", "CS78"], 258),
}
BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ")


def cycle_lengths_ms(path, duration_s=None):
    recording = afframe.read(path)
    first = recording.replace(signals=recording.signals[:, : duration_s and round(duration_s * recording.fs)])
    return afframe.analyze(first, "ravelli").results["cycle-length"].channels["cycle_length_ms"]


def r_wave_score(path):
    with warnings.catch_warnings(action="ignore"):
        marks = wfdb.rdann(str(path.with_suffix("")), "atr")
    beats = marks.sample[[symbol in BEAT_SYMBOLS for symbol in marks.symbol]]
    recording = afframe.read(path)
    true = {recording.channels[0]: beats * 1000 / recording.fs}
    return afframe.score(afframe.detect(recording, "r-wave"), true, tolerance_ms=50)


def main(data):
    print("| Record | CS12 | CS34 | CS56 | CS78 | CS90 |\n" + "|---" * 6 + "|")
    errors = {30: [], None: []}
    for path in sorted(data.glob("iafdb/*.hea")):
        reference = REFERENCE_MS.get(path.stem, {})
        found = {duration_s: cycle_lengths_ms(path, duration_s) for duration_s in errors}
        for duration_s, cycles_ms in found.items():
            errors[duration_s] += [abs(cycles_ms[channel] / ms - 1) for channel, ms in reference.items()]
        cells = [
            ("noise" if np.isnan(ms) else f"{ms:.0f}") + (f" ({reference[channel]})" if channel in reference else "")
            for channel, ms in found[30].items()
        ]
        print(f"| {path.stem} |", " | ".join(cells), "|")
    print(f"\nLargest difference: {np.max(errors[30]):.1%} over 30 s, {np.max(errors[None]):.1%} over whole records.\n")
    print("| Record | Beats | Sensitivity | PPV |\n" + "|---" * 4 + "|")
    for path in sorted(data.glob("mitdb/*.hea")):
        score = r_wave_score(path)
        print(f"| {path.stem} | {score.hits + score.misses} | {score.sensitivity:.2%} | {score.ppv:.2%} |")


if __name__ == "__main__":
    main(Path(os.environ["AFFRAME_TEST_DATA"]))
