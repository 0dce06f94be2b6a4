"""The largest inputs that afframe opens. Readers check a header against them before they allocate."""

import numpy as np

from afframe.model import AfframeError

MAX_CHANNELS = 200_000
MAX_VALUES = 2_000_000_000  # above 30 minutes of 256 channels at 4 kHz
MAX_NODES = 10_000_000
MAX_CELLS = 60_000_000
DOUBLE_PRECISION_VALUES = 50_000_000


def check_size(channels: int, samples: int) -> type:
    """Refuse an empty or oversized recording. Returns the type to hold it in: float64, or float32 if it is large."""
    channels, samples = int(channels), int(samples)
    if channels < 1 or samples < 1:
        raise AfframeError(f"the file holds no signal: {channels} channels of {samples} samples.")
    if channels > MAX_CHANNELS or channels * samples > MAX_VALUES:
        raise AfframeError(
            f"{channels:,} channels of {samples:,} samples are above the limit of {MAX_CHANNELS:,} channels and "
            f"{MAX_VALUES:,} values. If the header is right, export a shorter segment or fewer channels."
        )
    return np.float64 if channels * samples <= DOUBLE_PRECISION_VALUES else np.float32


def check_mesh_size(nodes: int = 0, cells: int = 0) -> None:
    """Refuse an oversized mesh."""
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise AfframeError(
                f"{count:,} {what} are above the limit of {limit:,}. If the header is right, coarsen the mesh."
            )
