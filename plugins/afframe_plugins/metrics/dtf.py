"""Which channels drive the others: the directed transfer function and its influence ratios.

After Vanheusden et al., "Are atrial fibrillation dominant frequency areas the source of dominant excitation
patterns? A left atrial panoramic view", Computing in Cardiology 2019. Where we had to choose:

- Entry (i, j) of H is the flow from j to i. The paper's text says the reverse, which would rank a source last.
- It gives no order or estimator. Neighbouring channels are nearly collinear, so the fit is by ridge regression.
- The influence ratio depends on amplitude, so each window's channels are scaled to unit variance.
- "High" influence has no threshold: it is the top `high_share` of the channels.
- Windows and band are those of `dominant-frequency`. A channel's value is the mean over the windows.
- Bipoles, which the paper does not use, are rectified first.
"""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import afframe
from afframe.signal import resample
from afframe_plugins.metrics._areas import adjacency, connected_areas, spread_evenly, thinned, with_drivers
from afframe_plugins.metrics._autoregression import Autoregression, outflow
from afframe_plugins.metrics._bipoles import with_bipoles_rectified
from afframe_plugins.metrics._refusal import refused

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = ("influence", "band_influence", "direct_outflow", "pdc_outflow", "high_influence_share")
BAND_STEP_HZ = 0.25


class DirectedTransfer(afframe.Metric):
    """Each channel's influence on the others, from a multivariate autoregressive model of each window."""

    name = "dtf"
    needs = ("dominant-frequency",)
    units: ClassVar[Mapping[str, str]] = dict.fromkeys((*COLUMNS, "highest_influence"), "")

    order: int = Field(8, ge=1, le=64, description="Past samples of each channel in the model.")
    max_fs: float = Field(512, ge=16, description="Faster recordings are resampled to this for the model.")
    ridge: float = Field(0.3, ge=0, le=10, description="Penalty of the fit, as a share of each channel's variance.")
    standardise: bool = Field(True, description="Scale each window's channels to unit variance.")
    frequency_hz: float | None = Field(None, gt=0, description="Where flows are read; default: each window's highest.")
    high_share: float = Field(0.1, gt=0, le=0.5, description="Share of the channels that have high influence.")
    max_channels: int = Field(64, ge=2, le=512, description="Of more channels, this many, evenly spread, are fitted.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        refuse = partial(refused, recording, COLUMNS, ("highest_influence",))
        frequency = results["dominant-frequency"]
        if not recording.simultaneous:
            return refuse("the channels were not recorded at the same time")
        if len(recording.channels) < 2:
            return refuse("influence needs at least two channels")
        if "windows" not in frequency.tables:
            return refuse(frequency.reasons["highest_frequency_hz"])
        rows = spread_evenly(recording, self.max_channels)
        fitted = thinned(recording, rows)
        signals, fs = self._prepared(fitted)
        windows = frequency.tables["windows"]
        if why := self._refusal(len(rows), fs, windows["end_ms"].iloc[0]):
            return refuse(why)

        low_hz, high_hz = frequency.arrays["band_hz"]
        band_hz = np.linspace(low_hz, high_hz, min(round((high_hz - low_hz) / BAND_STEP_HZ), 100) + 1)
        by_window = np.full((4, len(recording.channels), len(windows)), np.nan)
        sums, count = np.zeros((3, len(rows), len(rows))), 0
        for place, (start_ms, end_ms, highest_hz) in enumerate(windows.to_numpy()[:, :3]):
            read_hz = self.frequency_hz or highest_hz
            model = self._model(signals[:, round(start_ms * fs / 1000) : round(end_ms * fs / 1000)])
            if model is None or np.isnan(read_hz):
                continue
            flows = model.at(np.array([read_hz, *band_hz]) / fs)
            influence = flows.influence()
            matrices = np.array([flows.dtf()[0], flows.direct_dtf(slice(1, None))[0], flows.pdc()[0]])
            by_window[:, rows, place] = influence[0], influence[1:].mean(axis=0), *outflow(matrices[1:])
            sums, count = sums + matrices, count + 1
        if not count:
            why = "no window has both a dominant frequency and channels that vary independently; try a larger ridge"
            return refuse(why)

        high, band_high = self._high(by_window[0]), self._high(by_window[1])
        means = [*np.nansum(by_window, axis=2) / count, high.sum(axis=1) / count]
        table = pd.DataFrame(dict(zip(COLUMNS, means, strict=True)), index=list(recording.channels)).iloc[rows]
        table = table.reindex(list(recording.channels))
        table["reason"] = np.where(table["influence"].isna(), f"not among the {len(rows)} fitted (max_channels)", "")
        arrays = dict(zip(("dtf", "direct_dtf", "pdc"), sums / count, strict=True))
        arrays |= {"fitted": rows, "influence": by_window[0], "high": high, "band_high": band_high}
        drivers = with_drivers(fitted, self._driver_rows(fitted, table["influence"].to_numpy()[rows]))
        return afframe.Result(table, {"highest_influence": table["influence"].max()}, drivers, arrays)

    def _prepared(self, recording: afframe.Recording) -> tuple[np.ndarray, float]:
        signals = with_bipoles_rectified(recording)
        if recording.fs > 1.001 * self.max_fs:
            return resample(signals, recording.fs, self.max_fs)
        return signals, recording.fs

    def _refusal(self, channels: int, fs: float, window_ms: float) -> str:
        samples = round(window_ms * fs / 1000) - self.order
        if samples < (0.5 if self.ridge else 2) * channels * self.order:
            return f"{samples} samples a window are too few for order {self.order} on {channels} channels"
        if (self.frequency_hz or 0) >= fs / 2:
            return f"frequency_hz is not below half the model's sampling rate of {fs:g} Hz"
        return ""

    def _model(self, window: np.ndarray) -> Autoregression | None:
        """None where a channel is flat in this window, or a copy of others with no ridge to part them."""
        window = window.astype(float)
        if not np.ptp(window, axis=1).all():
            return None
        window -= window.mean(axis=1, keepdims=True)
        window /= window.std(axis=1, keepdims=True) if self.standardise else 1
        try:
            return Autoregression.fit(window, self.order, self.ridge)
        except np.linalg.LinAlgError:
            return None

    def _high(self, influence: np.ndarray) -> np.ndarray:
        """The top channels of each column."""
        ranks = pd.DataFrame(influence).rank(ascending=False, method="min").to_numpy()
        return ranks <= np.maximum(np.rint(self.high_share * np.isfinite(influence).sum(axis=0)), 1)

    def _driver_rows(self, recording: afframe.Recording, influence: np.ndarray) -> list[int]:
        """The most influential channel of each high area that stands at least half as far out as the first."""
        areas = connected_areas(self._high(influence[:, None])[:, 0], adjacency(recording))
        tops = sorted((int(area[influence[area].argmax()]) for area in areas), key=lambda row: -influence[row])
        excess = influence - np.median(influence)
        return [row for row in tops if excess[row] > max(excess.max() / 2, 1e-6 * influence.max())]

    def figures(
        self, recording: afframe.Recording, activations: afframe.Activations, result: afframe.Result
    ) -> dict[str, "Figure"]:
        from afframe_plugins.metrics._causality_figures import flows_figure

        return {"Directed flows": flows_figure(recording, result)} if result.arrays else {}
