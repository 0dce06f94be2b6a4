"""Packs maps for the page's rotatable view (templates/turntable.js)."""

import base64
import hashlib
import json
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from afframe.render.maps import SurfaceMap
from afframe.render.overlay import marker_shape, marker_slack_mm
from afframe.render.raster import AMBIENT, DIFFUSE, INSIDE
from afframe.render.shell import Shell
from afframe.render.views import SIDE_AXES, STANDARD, View
from afframe.report.page import Budget, legend

STEPS = 4000


class Turntables:
    """The arrays of a whole page, each stored once however many maps or cases use it."""

    def __init__(self) -> None:
        self._arrays: dict[str, str] = {}
        self._shells: dict[Shell, dict[str, Any]] = {}

    def shared(self) -> dict[str, Any]:
        views = [(name, View.named(name).axes.round(5).tolist()) for name in STANDARD]
        return {"arrays": self._arrays, "views": views, "light": [AMBIENT, DIFFUSE, INSIDE]}

    def pack(self, maps: Sequence[tuple[str, str, SurfaceMap]], budget: Budget) -> list[dict[str, Any]]:
        """Maps by group and title; those after the first only while the budget lasts."""
        packed: list[dict[str, Any]] = []
        for group, title, drawn in maps:
            if packed and budget.left <= 0:
                break
            packed.append({"group": group, "title": title, **self._map(drawn, budget)})
            budget.left -= len(json.dumps(packed[-1]))
        return packed

    def pack_frames(self, frames: np.ndarray, times_ms: np.ndarray, drawn: SurfaceMap, budget: Budget) -> dict:
        """A map whose values are (frames, points)."""
        # Fewer shades compress far better.
        levels = drawn.scale.levels(frames)
        levels = np.where(levels == 255, levels, levels & 0b11111000)
        busiest = int(levels.std(axis=1).argmax())
        movie = {"levels": self._store(levels, budget), "times": times_ms.tolist(), "first": busiest}
        return self._map(drawn, budget) | movie

    def _map(self, drawn: SurfaceMap, budget: Budget) -> dict[str, Any]:
        shell = drawn.shell
        markers = [
            [_steps(shell, at).tolist(), marker_shape(name, place), marker_slack_mm(shell, at) * STEPS / shell.size_mm]
            for place, (name, at) in enumerate(drawn.markers.items())
        ]
        return {
            "shell": self._shell(shell, budget),
            "view": shell.views(drawn.focus_mm())[0].name,
            "levels": self._store(drawn.scale.levels(drawn.values), budget),
            "table": self._store(drawn.scale.table(), budget),
            "legend": legend(drawn.scale),
            "electrodes": self._store(_steps(shell, drawn.electrodes_mm), budget),
            "radius": drawn.electrode_radius_mm * STEPS / shell.size_mm,
            "markers": markers,
        }

    def _shell(self, shell: Shell, budget: Budget) -> dict[str, Any]:
        if shell not in self._shells:
            # Differences between neighbouring triangles are small numbers, which compress well.
            triangles = shell.triangles[np.argsort(shell.triangles[:, 0], kind="stable")]
            self._shells[shell] = {
                "points": self._store(_steps(shell, shell.points), budget),
                "normals": self._store(np.round(63 * shell.normals).astype(np.int8), budget),
                "triangles": self._store(np.diff(triangles.ravel(), prepend=0).astype("<i4"), budget),
                "labels": [[name, _steps(shell, at).tolist()] for name, at in shell.labels.items()],
                "flat": shell.is_flat,
                "sides": {side: side if shell.posed else axis for side, axis in SIDE_AXES.items()},
            }
        return self._shells[shell]

    def _store(self, array: np.ndarray, budget: Budget) -> str:
        key = hashlib.sha256(array.tobytes()).hexdigest()[:16]
        if key not in self._arrays:
            self._arrays[key] = base64.b64encode(zlib.compress(array.tobytes(), 5)).decode()
            budget.left -= len(self._arrays[key])
        return key


def _steps(shell: Shell, positions_mm: np.ndarray) -> np.ndarray:
    """Whole numbers about the shell's centre, STEPS to its size."""
    centre_mm = (shell.points.min(axis=0) + shell.points.max(axis=0)) / 2
    return np.clip(np.round((positions_mm - centre_mm) * STEPS / shell.size_mm), -32000, 32000).astype("<i2")
