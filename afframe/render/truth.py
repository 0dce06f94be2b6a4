"""A case's truth on its shell."""

import numpy as np
import pandas as pd

from afframe.model import Truth
from afframe.render.colours import Scale, encode
from afframe.render.maps import TRUE_DRIVER, SurfaceMap, checked_markers
from afframe.render.shell import Shell

VOLTAGE = Scale("Membrane voltage (mV)", -80, 20, "cividis", beyond=(True, True))


def true_markers(truth: Truth) -> dict[str, np.ndarray]:
    return checked_markers({TRUE_DRIVER: truth.driver_position_mm})


def truth_columns(shell: Shell, truth: Truth) -> np.ndarray:
    """Each point's place in `truth.nodes`; -1 where the truth does not cover it."""
    return pd.Index(truth.nodes).get_indexer(shell.nodes)


def true_map(shell: Shell, truth: Truth, name: str, values: np.ndarray, scale: Scale | None = None) -> SurfaceMap:
    """`values` has one entry for each of `truth.nodes`."""
    numbers, own_scale = encode(pd.Series(values, name=name))
    on_points = np.r_[numbers, np.nan][truth_columns(shell, truth)]
    return SurfaceMap(shell, on_points, scale or own_scale, markers=true_markers(truth))
