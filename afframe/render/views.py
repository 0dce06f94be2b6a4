"""The standard views, and where a point in the patient's frame falls on a picture."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afframe.model import AfframeError, unknown_name

# Towards the camera, and up. x points to the patient's left, y to the back, z to the head.
STANDARD = {
    "AP": ((0, -1, 0), (0, 0, 1)),
    "PA": ((0, 1, 0), (0, 0, 1)),
    "LAO": ((np.sin(np.pi / 4), -np.cos(np.pi / 4), 0), (0, 0, 1)),
    "RAO": ((-np.sin(np.pi / 6), -np.cos(np.pi / 6), 0), (0, 0, 1)),
    "roof": ((0, 0, 1), (0, 1, 0)),
    "left": ((1, 0, 0), (0, 0, 1)),
    "right": ((-1, 0, 0), (0, 0, 1)),
    "inferior": ((0, 0, -1), (0, -1, 0)),
}
SIDE_AXES = {"L": "+x", "R": "−x", "P": "+y", "A": "−y"}
# Room round the surface for names, and below it for the line that names the view.
MARGIN, FOOT = 1.17, 0.025


@dataclass(frozen=True, eq=False)
class View:
    """A direction to look from. The rows of `axes` point to the picture's right, to its top, and at the camera."""

    name: str
    axes: np.ndarray

    @classmethod
    def named(cls, name: str) -> "View":
        known = {key.lower(): key for key in STANDARD}
        if str(name).lower() not in known:
            raise AfframeError(unknown_name("view", name, STANDARD))
        name = known[name.lower()]
        towards, up = np.array(STANDARD[name], dtype=float)
        return cls(name, np.array([np.cross(up, towards), up, towards]))

    @classmethod
    def along(cls, direction: Sequence[float], up: Sequence[float]) -> "View":
        """The view of a camera that has been turned by hand."""
        towards = -np.asarray(direction)
        right = np.cross(up, towards) / np.linalg.norm(np.cross(up, towards))
        return cls("", np.array([right, np.cross(towards, right), towards]))

    @property
    def sides(self) -> tuple[str, str]:
        """The patient's sides at the picture's left and right edges: R, L, A(nterior) or P(osterior)."""
        x, y, _ = self.axes[0]
        if abs(x) >= 0.5:
            return ("R", "L") if x > 0 else ("L", "R")
        return ("A", "P") if y > 0 else ("P", "A")


@dataclass(frozen=True, eq=False)
class Camera:
    """A parallel projection onto a square picture `span_mm` wide."""

    view: View
    centre_mm: np.ndarray
    span_mm: float

    @classmethod
    def framing(cls, points_mm: np.ndarray, view: View) -> "Camera":
        turned = points_mm @ view.axes.T
        low, high = turned.min(axis=0), turned.max(axis=0)
        span_mm = float(MARGIN * max((high - low)[:2].max(), 1e-6))
        return cls(view, (low + high) / 2 @ view.axes - FOOT * span_mm * view.axes[1], span_mm)

    def project(self, points_mm: np.ndarray) -> np.ndarray:
        """(n, 3) as shares of the picture: from its left, from its top, and nearness to the camera."""
        turned = (np.reshape(points_mm, (-1, 3)) - self.centre_mm) @ self.view.axes.T / self.span_mm
        return turned * (1, -1, 1) + (0.5, 0.5, 0)
