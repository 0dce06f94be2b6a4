"""What metrics and whole analyses give back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from afframe.model.activations import Activations
from afframe.model.recording import Recording


@dataclass(frozen=True, eq=False)
class Result:
    """One metric's output. A value that cannot be computed is NaN with a reason, never 0.

    Attributes:
        channels: indexed by channel. Its column `reason` says why a row holds NaN, and is "" otherwise.
        summary: numbers or short texts for the whole recording.
        tables: anything else with rows.
        arrays: maps and movies that are no tables.
        reasons: summary key → why it is NaN.
        units: column or summary key → unit; the host fills it in from the metric.
    """

    channels: pd.DataFrame = field(default_factory=pd.DataFrame)
    summary: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Analysis:
    """A recipe's output on one recording.

    Attributes:
        recording: the recording after the filters.
        activations: empty where the recipe has no detector.
        results: metric name → its result.
        recipe: the filters, detector and metrics that ran, with every parameter.
        seconds: component name → its run time.
    """

    recording: Recording
    activations: Activations
    results: dict[str, Result]
    recipe: dict[str, Any] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Analysis of {self.recording!r}: {self.activations!r}, results {list(self.results)}>"
