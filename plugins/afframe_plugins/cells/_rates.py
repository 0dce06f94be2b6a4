"""Forms that recur in the rate functions of cell models."""

from typing import Any

import numpy as np


def sigmoid(x: Any) -> Any:
    return 1 / (1 + np.exp(-x))


def ramp(x: Any) -> Any:
    """x / (1 − e⁻ˣ). A large mesh does hit x = 0, and single precision cancels near it."""
    near = np.abs(x) < 0.1
    return np.where(near, 1 + x * (1 / 2 + x / 12), x / np.where(near, 1, 1 - np.exp(-x)))
