"""A case's truth on its shell."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.signal import hilbert

from afframe.model import AfframeError, Truth
from afframe.render.colours import Scale, encode
from afframe.render.maps import TRUE_DRIVER, SurfaceMap, checked_markers
from afframe.render.shell import Shell

VOLTAGE = Scale("Membrane voltage (mV)", -80, 20, "plasma", beyond=(True, True))
PHASE = Scale.fitting("phase_rad", [])
# Tissue whose voltage varies by less than this is never excited, and has no phase.
LEAST_SWING_MV = 20
NODES_AT_ONCE = 2048


class TrueFrames:
    """The stored voltage and its Hilbert phase at a shell's points, a frame at a time."""

    def __init__(self, shell: Shell, truth: Truth) -> None:
        if not len(truth.voltage_mv):
            raise AfframeError("this case holds no frames of voltage.")
        self.times_ms = truth.frame_ms * np.arange(len(truth.voltage_mv))
        self._voltage_mv = truth.voltage_mv
        self._columns = truth_columns(shell, truth)

    def voltage_mv(self, frame: int) -> np.ndarray:
        return np.r_[self._voltage_mv[frame], np.nan][self._columns]

    def phase_rad(self, frame: int) -> np.ndarray:
        steps, radians_per_step = self._phase
        return np.r_[steps[frame] * radians_per_step, np.nan][self._columns]

    @cached_property
    def _phase(self) -> tuple[np.ndarray, np.ndarray]:
        """In bytes, so that it is no larger than the voltage."""
        steps = np.empty(self._voltage_mv.shape, dtype=np.int8)
        for start in range(0, len(steps.T), NODES_AT_ONCE):
            part = self._voltage_mv[:, start : start + NODES_AT_ONCE].astype(np.float32)
            analytic = hilbert(part - part.mean(axis=0), 2 * len(part), axis=0)[: len(part)]
            steps[:, start : start + NODES_AT_ONCE] = np.round(np.angle(analytic) * (127 / np.pi))
        swings_mv = self._voltage_mv.max(axis=0).astype(float) - self._voltage_mv.min(axis=0)
        return steps, np.where(swings_mv >= LEAST_SWING_MV, np.pi / 127, np.nan)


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
