"""Scores summarised over cases."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

RESAMPLES = 2000
KEYS = ["mechanism", "source", "analysis", "quantity"]


def compare(scores: pd.DataFrame, mechanisms: Mapping[str, str]) -> pd.DataFrame:
    """The mean of each score with its 95 % bootstrap interval over cases, by mechanism and over all."""
    table = scores.assign(mechanism=scores["case"].map(mechanisms))
    both = pd.concat([table.assign(mechanism="all"), table])
    rows = [(*key, *bootstrap_mean(values.to_numpy())) for key, values in both.groupby(KEYS, sort=False)["value"]]
    return pd.DataFrame(rows, columns=[*KEYS, "mean", "low", "high", "cases"])


def bootstrap_mean(values: np.ndarray) -> tuple[float, float, float, int]:
    """The mean of the finite values, the bounds of its percentile interval, and their number."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return float(values[0]) if len(values) else np.nan, np.nan, np.nan, len(values)
    means = np.random.default_rng(0).choice(np.sort(values), (RESAMPLES, len(values))).mean(axis=1)
    low, high = np.percentile(means, [2.5, 97.5])
    return float(values.mean()), float(low), float(high), len(values)
