"""Which electrodes are next to which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree


@dataclass(frozen=True)
class Layout:
    """The arrangement of a device's electrodes, by channel name, so that it outlives a choice of channels.

    Attributes:
        kind: the family of device, such as "grid", "basket" or "vest"; recipes may ask for one.
        cells: channel → (row, column), where the electrodes form an array.
        pitch_mm: the distance between rows and between columns, where it is constant.
        wraps: whether the last column is next to the first.
        edges: pairs of neighbouring channels, where they form no array.
    """

    kind: str
    cells: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    pitch_mm: tuple[float, float] | None = None
    wraps: bool = False
    edges: tuple[tuple[str, str], ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of the whole array."""
        rows, columns = zip(*self.cells.values(), strict=True) if self.cells else ((-1,), (-1,))
        return max(rows) + 1, max(columns) + 1

    def index(self, channels: Sequence[str]) -> np.ndarray:
        """An array of `shape` that holds each cell's place in `channels`, or -1 where it is absent."""
        places = np.full(self.shape, -1)
        for place, channel in enumerate(channels):
            if channel in self.cells:
                places[tuple(self.cells[channel])] = place
        return places

    def pairs(self, channels: Sequence[str]) -> np.ndarray:
        """Neighbouring places in `channels`, (pairs, 2). A cell has eight neighbours."""
        if self.edges:
            place = {channel: index for index, channel in enumerate(channels)}
            found = [(place[a], place[b]) for a, b in self.edges if a in place and b in place]
            return np.array(found, dtype=int).reshape(-1, 2)
        grid = self.index(channels)
        if self.wraps:
            grid = np.hstack([grid, grid[:, :1]])
        sides = [
            (grid[:, :-1], grid[:, 1:]),
            (grid[:-1], grid[1:]),
            (grid[:-1, :-1], grid[1:, 1:]),
            (grid[:-1, 1:], grid[1:, :-1]),
        ]
        pairs = np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in sides])
        return pairs[(pairs >= 0).all(axis=1)]


def pairs_from_positions(positions_mm: np.ndarray) -> np.ndarray:
    """Pairs with no third electrode inside the sphere that has them as its poles (the Gabriel graph).

    Only each electrode's twelve nearest are tried, which keeps pairs from crossing a cavity.
    """
    known = np.flatnonzero(np.isfinite(positions_mm).all(axis=1))
    if len(known) < 2:
        return np.empty((0, 2), dtype=int)
    points = positions_mm[known]
    tree = KDTree(points)
    nearest = tree.query(points, k=min(13, len(points)))[1]
    first, second = np.repeat(np.arange(len(points)), nearest.shape[1]), nearest.ravel()
    radius_mm = np.linalg.norm(points[first] - points[second], axis=1) / 2
    # The slack keeps the diagonals of a square array that is bent a little.
    empty = tree.query((points[first] + points[second]) / 2)[0] >= 0.9 * radius_mm
    return known[np.column_stack([first, second])[empty]]
