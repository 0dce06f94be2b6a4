"""Areas made of neighbouring electrodes."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import afframe

POSITION_COLUMNS = ["x_mm", "y_mm", "z_mm"]


def adjacency(recording: afframe.Recording) -> sparse.csr_array:
    """(channels, channels): 1 for neighbours."""
    neighbours = recording.neighbours()
    ends = np.cumsum([0, *map(len, neighbours)])
    return sparse.csr_array((np.ones(ends[-1]), np.concatenate(neighbours), ends), shape=(len(neighbours),) * 2)


def connected_areas(chosen: np.ndarray, neighbours: sparse.csr_array) -> list[np.ndarray]:
    """The rows of each connected area among the chosen channels, the largest first."""
    rows = np.flatnonzero(chosen)
    if not len(rows):
        return []
    count, labels = connected_components(neighbours[rows][:, rows], directed=False)
    return sorted((rows[labels == label] for label in range(count)), key=len, reverse=True)


def site_table(recording: afframe.Recording, rows: list[int]) -> pd.DataFrame:
    """These channels and where they are, leaving out those of unknown position."""
    positions = np.full((len(recording.channels), 3), np.nan) if recording.positions is None else recording.positions
    table = pd.DataFrame(positions[rows], columns=POSITION_COLUMNS)
    table["channel"] = pd.Series([recording.channels[row] for row in rows], dtype=str)
    return table.dropna().reset_index(drop=True)


def with_drivers(recording: afframe.Recording, rows: list[int]) -> dict[str, pd.DataFrame]:
    """The table `drivers`; or no table where the channels have no place on the atria, so none could be named."""
    placed = recording.positions is not None and np.isfinite(recording.positions).any()
    return {"drivers": site_table(recording, rows)} if placed and "body" not in recording.kinds else {}


def spread_evenly(recording: afframe.Recording, count: int) -> np.ndarray:
    """The rows of at most `count` channels, each as far as can be from those chosen before it."""
    total, positions = len(recording.channels), recording.positions
    if total <= count or positions is None or not np.isfinite(positions).all():
        return np.unique(np.linspace(0, total - 1, min(count, total)).round().astype(int))
    rows, gap_mm = [0], np.full(total, np.inf)
    while len(rows) < count:
        gap_mm = np.minimum(gap_mm, np.linalg.norm(positions - positions[rows[-1]], axis=1))
        gap_mm[rows[-1]] = -1
        rows.append(int(gap_mm.argmax()))
    return np.sort(rows)


def thinned(recording: afframe.Recording, rows: np.ndarray) -> afframe.Recording:
    """Only these channels. The layout's neighbours are mostly gone then, so positions take its place."""
    chosen = recording.select([recording.channels[row] for row in rows])
    return chosen if len(rows) == len(recording.channels) or chosen.positions is None else chosen.replace(layout=None)
