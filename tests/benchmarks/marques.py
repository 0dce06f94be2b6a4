"""The tables of docs/methods/marques.md: python tests/benchmarks/marques.py [FOLDER OF A FINISHED marques-19]"""

import sys
import tempfile
import time

import pandas as pd

import afframe

MECHANISMS = ("focal", "flutter", "rotor")
PUBLISHED = {
    "driver_frequency_error_hz": (0.06, 0.18, 0.84),
    "driver_regions": (1.50, 1.00, 2.64),
    "region_size_percent": (77.96, 97.62, 22.27),
    "frequency_range_hz": (0.76, 0.24, 2.43),
    "filaments_per_second": (1.25, 0.96, 1.16),
    "filament_duration_percent": (78.42, 90.98, 38.40),
    "filament_frequency_hz": (3.96, 4.18, 5.59),
    "clusters": (4.25, 2.00, 10.64),
    "cluster_size_percent": (0.64, 0.44, 0.85),
    "cluster_density": (2.25, 10.79, 0.62),
    "singularities": (2.13, 1.88, 1.36),
}


def measured(outcome, source, **parameters):
    """One row a case."""
    rows = []
    for case in outcome.cases:
        truth, recording = outcome.truth(case), outcome.recording(case, source)
        began = time.process_time()
        results = afframe.analyze(recording, "marques", parameters=parameters).results
        speed = recording.duration_ms / 1000 / (time.process_time() - began)
        row = results["torso-frequency"].summary | results["torso-phase"].summary
        row["driver_frequency_error_hz"] = abs(row["driver_frequency_hz"] - truth.driver_frequency_hz)
        rows.append(row | {"mechanism": truth.mechanism, "chamber": truth.driver_chamber, "speed": speed})
    return pd.DataFrame(rows)


def main(outcome):
    source = outcome.sources(outcome.cases[0])[0]
    cases = measured(outcome, source)
    compared = afframe.compare_groups(cases.melt("mechanism", list(PUBLISHED), "quantity"), "mechanism")
    print("| Quantity | Focal | Flutter | Rotor | p |\n|---|---|---|---|---|")
    for quantity, published in PUBLISHED.items():
        rows = compared[compared["quantity"] == quantity].set_index("mechanism").loc[list(MECHANISMS)]
        cells = [f"{m:.2f} ± {sd:.2f} ({p:.2f})" for m, sd, p in zip(rows["mean"], rows["sd"], published, strict=True)]
        print(f"| `{quantity}` |", " | ".join(cells), f"| {rows['p'].min():.2g} |")

    literal = measured(outcome, source, reject_harmonics=False).groupby("mechanism")["driver_frequency_error_hz"]
    print("\nError by the paper's rule alone, Hz:", literal.mean().round(2).to_dict())
    print("Cases with no driver frequency:", cases["driver_frequency_hz"].isna().sum())
    gap_hz = (cases["filament_frequency_hz"] - cases["driver_frequency_hz"]).abs()
    print(f"Filaments within 0.5 and 1 Hz of the driver: {(gap_hz <= 0.5).mean():.0%}, {(gap_hz <= 1).mean():.0%}")
    print(f"Median speed: {cases['speed'].median():.1f} times real time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(afframe.load(sys.argv[1]) if sys.argv[1:] else afframe.run("marques-19", out=folder, report=False))
