"""The result of a metric that cannot be computed."""

import numpy as np
import pandas as pd

import afframe


def refused(
    recording: afframe.Recording, columns: tuple[str, ...], summary: tuple[str, ...], why: str
) -> afframe.Result:
    """Every column and summary key is NaN, for one reason."""
    table = pd.DataFrame(dict.fromkeys(columns, np.nan) | {"reason": why}, index=list(recording.channels))
    return afframe.Result(table, dict.fromkeys(summary, np.nan), reasons=dict.fromkeys(summary, why))
