"""A surface of triangles through the electrodes of any array."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, Delaunay, QhullError

import afframe

FLAT = 0.35  # an array this much thinner than it is wide is a patch, not a chamber
LONGEST_SIDE = 2.5  # of the usual triangle's: longer ones span an opening


@dataclass(frozen=True, eq=False)
class Triangles:
    """`corners` (triangles, 3) are rows of the recording, counter-clockwise seen from outside a chamber.

    A flat array is seen from the positive end of the axis nearest to its normal. `points` are in mm if `in_mm`, else
    in cells of the layout.
    """

    points: np.ndarray
    corners: np.ndarray
    in_mm: bool

    @classmethod
    def of(cls, recording: afframe.Recording) -> "Triangles":
        layout, positions = recording.layout, recording.positions
        arrayed = layout is not None and all(channel in layout.cells for channel in recording.channels)
        corners = np.empty((0, 3), dtype=int)
        points = np.full((len(recording.channels), 3), np.nan) if positions is None else positions
        known = np.flatnonzero(np.isfinite(points).all(axis=1))
        in_mm = True
        try:
            if layout is not None and arrayed:
                cells = np.array([layout.cells[channel] for channel in recording.channels], dtype=float)
                if len(known) < len(points):
                    points, in_mm = _laid_out(cells, layout), layout.pitch_mm is not None
                corners = _by_cells(cells, layout.shape[1] if layout.wraps else 0)
            elif len(known) >= 4:
                corners = known[_by_positions(points[known])]
        except QhullError:  # the electrodes lie on a line
            pass
        return cls(points, _facing_out(points, corners) if len(corners) else corners, in_mm)

    @property
    def centres(self) -> np.ndarray:
        return self.points[self.corners].mean(axis=1)

    @property
    def spacing(self) -> float:
        return float(np.median(_sides(self.points, self.corners)))

    def surroundings(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """For each triangle, the triangles that touch it, and the electrodes on the outer ring of that patch."""
        count, electrodes = len(self.corners), len(self.points)
        holds = _membership(self.corners, electrodes)
        patches = (holds @ holds.T > 0).astype(float)
        ends = np.sort(np.stack([self.corners, np.roll(self.corners, 1, axis=1)], axis=-1), axis=-1).reshape(-1, 2)
        sides, side_of = np.unique(ends, axis=0, return_inverse=True)
        border = (patches @ _membership(side_of.reshape(count, 3), len(sides)) == 1).astype(float)
        return patches, (border @ _membership(sides, electrodes) > 0).astype(float)

    def bearings(self, triangles: np.ndarray, electrodes: np.ndarray) -> np.ndarray:
        """The angle at which each electrode lies, seen from the middle of its triangle."""
        first, second, third = self.points[self.corners[triangles]].transpose(1, 0, 2)
        along, normal = second - first, np.cross(second - first, third - first)
        across = np.cross(normal, along) / np.maximum(np.linalg.norm(normal, axis=1, keepdims=True), 1e-12)
        offsets = self.points[electrodes] - self.centres[triangles]
        return np.arctan2((offsets * across).sum(axis=1), (offsets * along).sum(axis=1))


def _membership(members: np.ndarray, count: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(members)), members.shape[1])
    return sparse.csr_array((np.ones(members.size), (rows, members.ravel())), shape=(len(members), count))


def _laid_out(cells: np.ndarray, layout: afframe.Layout) -> np.ndarray:
    rows, columns = (cells * (layout.pitch_mm or 1)).T
    if not layout.wraps:
        return np.column_stack([columns, rows, np.zeros(len(cells))])
    radius = layout.shape[1] * (layout.pitch_mm or (1, 1))[1] / (2 * np.pi)
    return np.column_stack([radius * np.cos(columns / radius), radius * np.sin(columns / radius), rows])


def _by_cells(cells: np.ndarray, wrapped_columns: int) -> np.ndarray:
    """Triangles that bridge a missing electrode, and the seam where there is one."""
    plane = (
        np.vstack([cells + np.array([0, turn * wrapped_columns]) for turn in range(3)]) if wrapped_columns else cells
    )
    # The shear cuts every square the same way, in each copy.
    corners = Delaunay(plane @ np.array([[1, 0.01], [0, 1]])).simplices
    rows, columns = (plane[corners[:, 1:]] - plane[corners[:, :1]]).transpose(2, 1, 0)
    keep = (_sides(plane, corners).max(axis=1) < 3.2) & (rows[0] * columns[1] != rows[1] * columns[0])
    if wrapped_columns:
        keep &= plane[corners, 1].min(axis=1) // wrapped_columns == 1
    return corners[keep] % len(cells)


def _by_positions(points: np.ndarray) -> np.ndarray:
    centred = points - points.mean(axis=0)
    _, spread, axes = np.linalg.svd(centred, full_matrices=False)
    if spread[1] <= 0.05 * spread[0]:
        return np.empty((0, 3), dtype=int)
    if spread[2] < FLAT * spread[1]:
        corners = Delaunay(centred @ axes[:2].T).simplices
    else:
        directions = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
        corners = ConvexHull(directions).simplices
        corners = np.where((np.linalg.det(directions[corners]) < 0)[:, None], corners[:, ::-1], corners)
    longest = _sides(points, corners).max(axis=1)
    return corners[longest <= LONGEST_SIDE * np.median(longest)]


def _sides(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[corners] - points[np.roll(corners, 1, axis=1)], axis=-1)


def _facing_out(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    first, second, third = points[corners].transpose(1, 0, 2)
    normals = np.cross(second - first, third - first)
    total = normals.sum(axis=0)
    if np.linalg.norm(total) > 0.7 * np.linalg.norm(normals, axis=1).sum():
        outward = total[np.abs(total).argmax()]
    else:
        outward = (normals * (first - first.mean(axis=0))).sum()
    return corners if outward > 0 else corners[:, ::-1]
