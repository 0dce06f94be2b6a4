"""Where the names and markers go on a picture of a map, so that none covers another."""

from dataclasses import dataclass

import numpy as np

from afframe.render.maps import ESTIMATED_DRIVER, TRUE_DRIVER, SurfaceMap
from afframe.render.shell import Shell
from afframe.render.views import SIDE_AXES, Camera

# As shares of the picture's width.
LETTER_WIDTH, LINE_HEIGHT, MARKER_WIDTH = 0.03, 0.06, 0.07
ON_WALL_MM = 4
ESTIMATE_COLOUR = "#ff3d7f"
OTHER_SHAPES = ("D", "s", "^", "v", "P")


@dataclass(frozen=True)
class Pin:
    """A name or a marker, at shares of the picture from its left and top. `shape` is a matplotlib marker."""

    text: str
    x: float
    y: float
    shape: str = ""
    hidden: bool = False


def marker_shape(name: str, number: int) -> str:
    return {TRUE_DRIVER: "*", ESTIMATED_DRIVER: "o"}.get(name, OTHER_SHAPES[number % len(OTHER_SHAPES)])


def marker_slack_mm(shell: Shell, position_mm: np.ndarray) -> float:
    """How far behind the surface a marker still counts as on the near side: an electrode may float in the cavity."""
    return float(0.035 * shell.size_mm + min(1.5 * shell.tree.query(position_mm)[0], 0.08 * shell.size_mm))


def pins(drawn: SurfaceMap, camera: Camera) -> list[Pin]:
    """The markers, those behind the surface too; then the patient's sides and the names that can be seen."""
    shell, view = drawn.shell, camera.view
    placed = []
    for number, (name, position_mm) in enumerate(drawn.markers.items()):
        x, y, _ = camera.project(position_mm)[0]
        if 0 <= x <= 1 and 0 <= y <= 1:
            off_wall_mm, nearest = shell.tree.query(position_mm)
            # The far wall can show through a valve, and is the far side all the same.
            averted = not shell.is_flat and off_wall_mm < ON_WALL_MM and shell.normals[nearest] @ view.axes[2] < -0.3
            hidden = bool(averted or shell.hides(position_mm, view, marker_slack_mm(shell, position_mm))[0])
            placed.append(Pin(name, x, y, marker_shape(name, number), hidden))
    if shell.is_flat:
        width_mm, height_mm = np.ptp(shell.points @ view.axes[:2].T, axis=0)
        placed.append(Pin(f"{width_mm:.0f} × {height_mm:.0f} mm", 0.5, 0.97))
    else:
        left, right = (side if shell.posed else SIDE_AXES[side] for side in view.sides)
        placed += [Pin(f"← {left}", 0.25, 0.97), Pin(view.name, 0.5, 0.97), Pin(f"{right} →", 0.75, 0.97)]
    for name, position_mm in shell.labels.items():
        if shell.hides(position_mm, view, 0.07 * shell.size_mm)[0]:
            continue
        x, y, _ = camera.project(position_mm)[0]
        half_width = min(_width(Pin(name, x, y)) / 2, 0.5)
        for shift in (0, -1, 1):
            pin = Pin(name, np.clip(x, half_width, 1 - half_width), np.clip(y + 1.01 * shift * LINE_HEIGHT, 0.03, 0.97))
            if not any(_overlap(pin, other) for other in placed):
                placed.append(pin)
                break
    return placed


def _width(pin: Pin) -> float:
    return MARKER_WIDTH if pin.shape else LETTER_WIDTH * len(pin.text) + 0.01


def _overlap(a: Pin, b: Pin) -> bool:
    return abs(a.x - b.x) < (_width(a) + _width(b)) / 2 and abs(a.y - b.y) < LINE_HEIGHT
