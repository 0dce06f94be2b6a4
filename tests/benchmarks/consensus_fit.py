"""Fits the networks of the detector `consensus`, and writes their weights into the package.

    python tests/benchmarks/consensus_fit.py FOLDER

It simulates into FOLDER the bench's tuning half and further cases with seeds of their own. No case, seed or anatomy
of the reporting half, and no real recording, is used.
"""

import json
import sys
import tomllib
from importlib.resources import files
from itertools import pairwise
from pathlib import Path

import numpy as np
from consensus_examples import distorted, made_up
from scipy.special import expit

import afframe
from afframe_plugins.detectors._consensus.agreement import Belief, agreement
from afframe_plugins.detectors._consensus.judging import ROUNDS, WEIGHTS, deliberate, predict
from afframe_plugins.detectors._consensus.windows import windows

TOLERANCE_MS = 10
HIDDEN = {"alone": (48, 24), "together": (96, 40)}

MADE_UP = 700
HELD_OUT = ("rotor-near", "wavelets-fibrotic", "parted", "patchy")  # to compare one fit with another
FURTHER_CASES = [
    {"use": "wavelets", "label": "fast", "speed_along_m_s": 0.9, "fibrosis": 0.25, "anatomy": {"seed": 14}},
    {"use": "wavelets", "label": "slow", "speed_along_m_s": 0.55, "dissociation": 0.1, "anatomy": {"seed": 15}},
    {"use": "rotor", "label": "patchy", "site": "la-roof", "patchy_fibrosis": 0.3, "anatomy": {"seed": 14}},
    {"use": "wavelets", "label": "ionic-wavelets", "anatomy": {"seed": 15}, "cell": {"use": "courtemanche"}},
    {
        "use": "rotor",
        "label": "ionic-rotor",
        "site": "la-roof",
        "anatomy": {"seed": 14},
        "cell": {"use": "courtemanche"},
    },
    {"use": "rotor", "label": "front", "site": "la-anterior-wall", "frequency_hz": 6.2, "anatomy": {"seed": 15}},
    {"use": "rotor", "label": "layered", "site": "la-floor", "dissociation": 0.8, "anatomy": {"seed": 16}},
    {"use": "rotor", "label": "right", "site": "ra-posterior-wall", "fibrosis": 0.15, "anatomy": {"seed": 16}},
    {"use": "wavelets", "label": "parted", "fibrosis": 0.15, "dissociation": 0.9, "anatomy": {"seed": 16}},
    {"use": "wavelets", "label": "dense", "fibrosis": 0.3, "dissociation": 0.6, "anatomy": {"seed": 17}},
    {"use": "wavelets", "label": "scarred", "scars": [{"site": "la-roof", "radius_mm": 6}], "anatomy": {"seed": 17}},
    {"use": "focal", "label": "focus", "cycle_ms": 140, "heterogeneity": 0.2, "anatomy": {"seed": 17}},
    {"use": "sinus", "label": "fibrotic-sinus", "patchy_fibrosis": 0.3, "anatomy": {"seed": 15}},
]
GRIDS = {"roof": "la-roof", "front": "la-anterior-wall", "floor": "la-floor", "back": "ra-posterior-wall"}
MAP = {"use": "catheter", "design": "map", "points": 60}
FURTHER_SOURCES = [
    *({"use": "grid", "label": label, "site": site} for label, site in GRIDS.items()),
    *({"use": "grid", "label": f"{label}-noisy", "site": site, "noise_mv": 0.09} for label, site in GRIDS.items()),
    {"use": "grid", "label": "inner", "site": "ra-anterior-wall", "side": "endocardium", "rows": 12, "columns": 12},
    {"use": "grid", "label": "coarse", "site": "ra-free-wall", "rows": 8, "columns": 8, "pitch_mm": 3, "fs": 500},
    {"use": "basket", "label": "right", "chamber": "ra", "fs": 2000, "low_pass_hz": 250, "mains_hz": 60},
    {"use": "basket", "label": "right-clean", "chamber": "ra", "noise_mv": 0.002, "mains_mv": 0, "ventricles": False},
    {"use": "basket", "label": "small", "diameter_mm": 48},
    {"use": "basket", "label": "small-noisy", "diameter_mm": 48, "noise_mv": 0.05, "low_pass_hz": 100},
    {"use": "basket", "label": "right-noisy", "chamber": "ra", "noise_mv": 0.07},
    {"use": "basket", "label": "bunched", "bunching": 0.7},
    {"use": "basket", "label": "bunched-noisy", "bunching": 0.7, "noise_mv": 0.12, "mains_mv": 0.1},
    {"use": "basket", "label": "even", "bunching": 0.1, "diameter_mm": 55, "dead_share": 0.05},
    MAP | {"label": "map"},
    MAP | {"label": "map-very-noisy", "noise_mv": 0.12},
    MAP | {"label": "map-noisy", "noise_mv": 0.06, "mains_mv": 0.2, "low_pass_hz": 250},
    MAP | {"label": "map-clean", "noise_mv": 0.003, "bipolar_high_pass_hz": 0.5, "fs": 2000},
]


def simulated(folder):
    """Each case's recordings with their true times. A finished `folder` is not simulated again."""
    study = tomllib.loads((files("afframe_plugins") / "studies" / "bench-tuning.toml").read_text(encoding="utf-8"))
    study["sources"] += FURTHER_SOURCES
    study["arrhythmias"] += FURTHER_CASES
    if not (folder / "scores.csv").exists():
        afframe.run(study | {"analyses": []}, out=folder, report=False, jobs=2)
    outcome = afframe.load(folder)
    for case in outcome.cases:
        for source in outcome.sources(case):
            yield case, source, outcome.recording(case, source), outcome.true_activations(case, source)


def labelled(recording, truth):
    """The candidates of a short recording, and which stands for each true time: the highest, the nearer the better."""
    recording = recording.select([name for name in truth if name not in recording.bad])
    found = next(windows(recording)).found
    labels = np.zeros((len(found.row), 2), dtype=np.float32)
    for row, name in enumerate(recording.channels):
        own = np.flatnonzero(found.row == row)
        if len(own):
            error_ms = np.abs(found.time_ms[own] - np.asarray(truth[name])[:, None])
            merit = (error_ms <= TOLERANCE_MS) * found.height[own] / (1 + (error_ms / 3) ** 2)
            labels[own[merit.argmax(axis=1)[merit.max(axis=1) > 0]], 0] = 1
            labels[own, 1] = (error_ms <= TOLERANCE_MS).any(axis=0)
    return (found, labels) if len(labels) else None


def fit_network(features, labels, weights, hidden, rng, steps=8000, batch=512):
    """Adam with weight decay on the cross-entropy. The scaling of the inputs ends up in the first layer."""
    mean, sd = features.mean(axis=0, dtype=float), features.std(axis=0, dtype=float)
    sd = np.where(sd > 1e-6, sd + 0.05, np.inf)
    inputs = ((features - mean) / sd).astype(np.float32)
    sizes = [inputs.shape[1], *hidden, 2]
    layers = [rng.normal(0, a**-0.5, (a + 1, b)).astype(np.float32) for a, b in pairwise(sizes)]
    first, second = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    jitter = 0.15 * rng.standard_normal((20 * batch, sizes[0]), dtype=np.float32)
    for step, rows in enumerate(rng.choice(len(labels), (steps, batch), p=weights / weights.sum())):
        values = [inputs[rows] + jitter[rng.integers(19 * batch) :][:batch]]
        for layer in layers[:-1]:
            values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], 0))
        error = (expit(values[-1] @ layers[-1][:-1] + layers[-1][-1]) - labels[rows]) / batch
        rate = 0.006 * min((step + 1) / 200, 1 - step / steps)
        for layer, value, m, v in zip(layers[::-1], values[::-1], first[::-1], second[::-1], strict=True):
            gradient = np.vstack([value.T @ error, error.sum(axis=0)])
            error = error @ layer[:-1].T * (value > 0)
            m += 0.1 * (gradient + 1e-12 - m)
            v += 0.01 * (gradient**2 + 1e-20 - v)
            layer -= rate * (m / (np.sqrt(v) + 1e-7) + 0.05 * layer)
            layer[np.abs(layer) < 1e-8] = 0
    layers[0][:-1] /= sd[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return layers


def fit_family(examples, rng):
    """The second network is fitted twice: the second time also to beliefs that it has itself revised."""
    # Large arrays must not outvote small ones, and the many easy candidates need no more than a sample.
    kept = [rng.permutation(len(labels))[:4000] for _, labels in examples]
    labels = np.concatenate([labels[rows] for (_, labels), rows in zip(examples, kept, strict=True)])
    weights = np.concatenate([np.full(len(rows), len(rows) ** -0.3) for rows in kept])
    own = np.vstack([found.features[rows] for (found, _), rows in zip(examples, kept, strict=True)])
    alone = fit_network(own, labels, weights, HIDDEN["alone"], rng)

    def fit_together(belief_of, steps):
        agreed = np.vstack([agreement(belief_of(found))[rows] for (found, _), rows in zip(examples, kept, strict=True)])
        return fit_network(np.hstack([own, agreed]), labels, weights, HIDDEN["together"], rng, steps)

    draft = fit_together(lambda found: Belief(found, *predict(alone, found.features)), 3000)
    together = fit_together(lambda found: deliberate(found, alone, draft, rng.integers(ROUNDS)), 40_000)
    return {"alone": alone, "together": together}


def examples_of(pairs, rng):
    for recording, truth in pairs:
        yield recording, truth
        if recording.kinds[0] == "bipolar" or rng.random() < 0.5:
            yield distorted(recording, truth, rng)
    for _ in range(MADE_UP):
        yield made_up(rng)


def fit(pairs):
    families = {"unipolar": [], "bipolar": []}
    for recording, truth in examples_of(pairs, np.random.default_rng(0)):
        if example := labelled(recording, truth):
            families["bipolar" if recording.kinds[0] == "bipolar" else "unipolar"].append(example)
    fitted = {family: fit_family(examples, np.random.default_rng(0)) for family, examples in families.items()}
    text = json.dumps(fitted, default=lambda layer: layer.astype(float).round(3).tolist(), separators=(",", ":"))
    WEIGHTS.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    fit((recording, truth) for case, _, recording, truth in simulated(Path(sys.argv[1])) if case not in HELD_OUT)
