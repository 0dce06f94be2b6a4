"""The two small networks that weigh the evidence, and the choice of a sequence from their verdicts."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from afframe_plugins.detectors._consensus.agreement import Belief, agreement
from afframe_plugins.detectors._consensus.deflections import Deflections

Network = Sequence[np.ndarray]
WEIGHTS = Path(__file__).with_name("weights.json")
ROUNDS = 2
REFRACTORY_CYCLES, LONGEST_REFRACTORY_MS = 0.4, 150.0


@cache
def networks(family: str) -> tuple[Network, Network]:
    """For "unipolar" or "bipolar": the network that sees a deflection alone, and the one that also sees agreement."""
    stored = json.loads(WEIGHTS.read_text(encoding="utf-8"))[family]
    alone, together = ([np.array(layer, dtype=np.float32) for layer in stored[name]] for name in ("alone", "together"))
    return alone, together


def predict(network: Network, features: np.ndarray) -> np.ndarray:
    """Each layer is a matrix whose last row is the bias. Hidden layers are rectified, and the outputs are logistic.

    They are two probabilities: that a candidate is the activation itself, and that one lies within 10 ms of it.
    """
    for layer in network[:-1]:
        features = np.maximum(features @ layer[:-1] + layer[-1], 0)
    return expit(features @ network[-1][:-1] + network[-1][-1]).T


def deliberate(found: Deflections, alone: Network, together: Network, rounds: int = ROUNDS) -> Belief:
    belief = Belief(found, *predict(alone, found.features))
    for _ in range(rounds):
        verdict, near = predict(together, np.hstack([found.features, agreement(belief)]))
        # Rivals that all changed their minds at once would swing to and fro.
        belief = Belief(found, 0.3 * belief.probability + 0.7 * verdict, near)
    return belief


def choose(belief: Belief, threshold: float, refractory_ms: float) -> np.ndarray:
    """The candidates with the highest total of probability above `threshold`, no two within a refractory period."""
    found = belief.found
    places = np.flatnonzero(belief.near > threshold)
    gains = ((belief.near - threshold) * (1 + 0.3 * belief.probability))[places].tolist()
    gap_ms = np.maximum(refractory_ms, np.minimum(REFRACTORY_CYCLES * belief.cycles_ms()[0], LONGEST_REFRACTORY_MS))
    keys = belief.keys[places]
    compatible = np.searchsorted(keys, keys - gap_ms[found.row[places]], side="right").tolist()
    best = [0.0]
    for gain, earlier in zip(gains, compatible, strict=True):
        best.append(max(best[-1], best[earlier] + gain))
    chosen, count = [], len(places)
    while count:
        taken = best[count] > best[count - 1]
        chosen += [count - 1] * taken
        count = compatible[count - 1] if taken else count - 1
    return places[chosen[::-1]]
