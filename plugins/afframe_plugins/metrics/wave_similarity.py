"""The regularity of the activation waves' shape."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import afframe

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLOCK_WAVES = 512


class WaveSimilarity(afframe.Metric):
    """The share of pairs of activation waves that are alike in shape: 1 if all are, near 0 if none is.

    Ravelli and Masè, "A time-domain approach for the identification of atrial fibrillation drivers", equations 1 and 2.

    Where we had to choose:
    - Each wave is taken about its own median, since a shared offset would make any two waves alike.
    - Waves are interpolated to centre on their activation times. Those that the recording's ends cut are left out.
    """

    name = "wave-similarity"
    needs = ("activations",)
    units: ClassVar = {"similarity": "", "compared_waves": ""}

    window_ms: float = Field(90, ge=10, le=1000, description="Length of each wave.")
    max_angle_rad: float = Field(np.pi / 3, gt=0, le=np.pi, description="Waves nearer than this are alike (ε).")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        rows = []
        for channel, signal in zip(recording.channels, recording.signals, strict=True):
            waves = self._local_activation_waves(signal, activations[channel], recording.fs)
            if len(waves) < 2:
                rows.append((np.nan, len(waves), "a similarity needs two whole waves"))
            else:
                rows.append((self._share_of_close_pairs(waves), len(waves), ""))
        table = pd.DataFrame(rows, index=recording.channels, columns=["similarity", "compared_waves", "reason"])
        summary = {"similarity": table["similarity"].dropna().median()}
        return afframe.Result(table, summary, reasons={"similarity": "no channel has two whole waves"})

    def _offsets_ms(self, fs: float) -> np.ndarray:
        count = max(3, round(self.window_ms * fs / 1000))
        return (np.arange(count) - count // 2) * 1000 / fs

    def _local_activation_waves(self, signal: np.ndarray, times_ms: np.ndarray, fs: float) -> np.ndarray:
        """(waves, samples), each of unit length."""
        samples = (times_ms[:, None] + self._offsets_ms(fs)) * fs / 1000
        samples = samples[(samples[:, 0] >= 0) & (samples[:, -1] <= len(signal) - 1)]
        waves = np.interp(samples, np.arange(len(signal)), signal)
        waves -= np.sort(waves, axis=1)[:, waves.shape[1] // 2, None]
        lengths = np.linalg.norm(waves, axis=1)
        return waves[lengths > 0] / lengths[lengths > 0, None]

    def _share_of_close_pairs(self, waves: np.ndarray) -> float:
        # arccos(a·b) < ε is a·b > cos ε, which needs no clipping.
        close = sum(
            np.count_nonzero(
                np.triu(waves[start : start + BLOCK_WAVES] @ waves[start:].T > np.cos(self.max_angle_rad), 1)
            )
            for start in range(0, len(waves), BLOCK_WAVES)
        )
        return 2 * close / (len(waves) * (len(waves) - 1))

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._rate_figures import example_sites

        ranked = result.channels["similarity"].dropna().sort_values(ascending=False, kind="stable")
        if ranked.empty:
            return {}
        sites = {}
        for channel in ranked.index[np.unique([0, len(ranked) // 2, len(ranked) - 1])]:
            signal = recording.select(channel).signals[0]
            sites[channel] = ranked[channel], self._local_activation_waves(signal, activations[channel], recording.fs)
        figure = example_sites(recording, activations, sites, self._offsets_ms(recording.fs))
        return {"Rate and wave shape, from the most to the least regular site": figure}
