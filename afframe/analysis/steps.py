"""Runs one filter, detector or metric: hands it what it may see, and checks what comes back."""

import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from afframe.analysis.quality import unusable, with_dropouts_noted, with_ecg_mended
from afframe.model import Activations, AfframeError, AfframeWarning, PluginError, Recording, Result
from afframe.plugin import Detector, Filter, Metric, expect, running

NO_REASON = "the metric gave no value"


@dataclass(frozen=True)
class Screened:
    """A recording with every unusable channel flagged, and the kind and reason of those that filters never got."""

    recording: Recording
    dropped: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    order: tuple[str, ...] = ()

    @classmethod
    def of(cls, recording: Recording) -> "Screened":
        if not isinstance(recording, Recording):
            raise AfframeError(f"expected an afframe.Recording; got {type(recording).__name__}.")
        channels, samples = recording.signals.shape
        if channels > max(20 * samples, 1000):
            warning = f"The recording has {channels} channels of {samples} samples. Signals are (channels, samples)."
            warnings.warn(warning, AfframeWarning, stacklevel=4)
        recording = with_ecg_mended(recording)
        return cls(with_dropouts_noted(recording.replace(bad=unusable(recording))), order=recording.channels)

    @cached_property
    def kinds(self) -> dict[str, str]:
        """Channel → kind, the dropped ones too, in the original order."""
        kinds = dict(zip(self.recording.channels, self.recording.kinds, strict=True))
        kinds |= {channel: kind for channel, (kind, _) in self.dropped.items()}
        return {channel: kinds[channel] for channel in self.order if channel in kinds} | kinds

    @cached_property
    def reasons(self) -> dict[str, str]:
        return {channel: reason for channel, (_, reason) in self.dropped.items()} | dict(self.recording.bad)

    def accepted(self, accepts: tuple[str, ...]) -> list[str]:
        """The channels of these kinds, good or not."""
        channels = [channel for channel, kind in self.kinds.items() if kind in accepts]
        if not channels:
            present = ", ".join(dict.fromkeys(self.kinds.values()))
            raise AfframeError(
                f"it takes {', '.join(accepts)} channels, and the recording has only {present}. "
                "If those kinds are wrong, state them with `kinds`."
            )
        return channels

    def good(self, accepts: tuple[str, ...] | None = None) -> Recording | None:
        names = self.recording.channels if accepts is None else self.recording.of_kind(*accepts)
        good = [channel for channel in names if channel not in self.recording.bad]
        return self.recording.select(good) if good else None


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be found)

    return ThreadpoolController()


def _one_thread() -> AbstractContextManager[object]:
    """The methods' matrices are small. On them numpy's and scipy's pools only spin against each other."""
    limiter: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limiter


def apply_filter(step: Filter, screened: Screened) -> Screened:
    good = screened.good()
    if good is None:
        return screened
    with running("filter", step), _one_thread():
        filtered = step.apply(good)
        expect(filtered, Recording)
    finite = np.isfinite(filtered.signals).all(axis=1)
    broken = dict.fromkeys(np.array(filtered.channels)[~finite].tolist(), f"the filter {step.name} gave no signal")
    dropped = {
        channel: (screened.kinds[channel], reason)
        for channel, reason in screened.reasons.items()
        if channel not in filtered.channels
    }
    return Screened(filtered.replace(bad=broken | dict(filtered.bad)), dropped, screened.order)


def apply_detector(detector: Detector, screened: Screened) -> Activations:
    with running("detector", detector), _one_thread():
        channels = screened.accepted(detector.accepts)
        good = screened.good(detector.accepts)
        found = Activations({})
        if good is not None:
            found = detector.detect(good)
            expect(found, Activations)
            _check_activations(found, good)
    reasons = found.reasons | {name: screened.reasons[name] for name in channels if name in screened.reasons}
    times = {channel: () if channel in reasons else found.get(channel, ()) for channel in channels}
    return Activations(times, reasons=reasons, tables=found.tables)


def _check_activations(found: Activations, recording: Recording) -> None:
    for channel in set(found) - set(recording.channels):
        raise PluginError(f"it returned times for {channel!r}, which is not one of the channels that it was given.")
    for channel, times_ms in found.items():
        if len(times_ms) and (times_ms[0] < 0 or times_ms[-1] > recording.duration_ms):
            raise PluginError(
                f"it returned times from {times_ms[0]:g} to {times_ms[-1]:g} on {channel!r}, outside the "
                f"recording's 0 to {recording.duration_ms:g} ms. Times are in ms, not samples."
            )


def activations_for(recording: Recording, activations: Activations) -> Activations:
    """An entry for each of the recording's channels, and for no other."""
    reasons = {
        channel: activations.reasons.get(channel, "no activations were given for this channel")
        for channel in recording.channels
        if channel in activations.reasons or channel not in activations
    }
    times = {channel: activations.get(channel, ()) for channel in recording.channels}
    return Activations(times, reasons=reasons, tables=activations.tables)


def apply_metric(metric: Metric, screened: Screened, activations: Activations, results: Mapping[str, Result]) -> Result:
    with running("metric", metric), _one_thread():
        channels = screened.accepted(metric.accepts)
        good = screened.good(metric.accepts)
        if good is None:
            return _nothing_measured(metric, channels, screened.reasons)
        needed = {name: results[name] for name in metric.needs if name != "activations"}
        result = metric.measure(good, activations_for(good, activations), needed)
        expect(result, Result)
        _check_result(metric, result, good)
    refused = (activations.reasons if "activations" in metric.needs else {}) | screened.reasons
    summary = {key: _plain(value) for key, value in result.summary.items()}
    missing = {key: result.reasons.get(key, NO_REASON) for key, value in summary.items() if pd.isna(value)}
    table = _completed(result.channels, channels, refused)
    return Result(table, summary, result.tables, result.arrays, missing, dict(metric.units) | result.units)


def _nothing_measured(metric: Metric, channels: list[str], reasons: Mapping[str, str]) -> Result:
    """Every declared output is NaN; which are columns and which summary keys is not known without a run."""
    table = pd.DataFrame(np.nan, index=channels, columns=list(metric.units))
    why = f"no channel is usable ({channels[0]}: {reasons[channels[0]]})"
    return Result(
        _completed(table, channels, reasons),
        summary=dict.fromkeys(metric.units, np.nan),
        reasons=dict.fromkeys(metric.units, why),
        units=dict(metric.units),
    )


def _check_result(metric: Metric, result: Result, recording: Recording) -> None:
    if not isinstance(result.channels, pd.DataFrame) or not result.channels.index.is_unique:
        raise PluginError("result.channels must be a DataFrame with one row a channel.")
    for channel in set(result.channels.index) - set(recording.channels):
        raise PluginError(f"result.channels must be indexed by the channels that it was given; it has {channel!r}.")
    undeclared = {*result.channels.columns, *result.summary} - {*metric.units, *result.units, "reason"}
    if undeclared:
        raise PluginError(f"`units` lacks {', '.join(map(repr, sorted(undeclared)))}; use '' where there is no unit.")
    for key, value in result.summary.items():
        if not (value is None or np.isscalar(value)):
            raise PluginError(f"summary[{key!r}] must be a number or a text; put lists in `tables` or `arrays`.")


def _plain(value: Any) -> Any:
    return np.nan if value is None else value.item() if isinstance(value, np.generic) else value


def _completed(table: pd.DataFrame, channels: list[str], refused: Mapping[str, str]) -> pd.DataFrame:
    """A row for every channel, and a reason in every row that holds NaN."""
    table = table.reindex(pd.Index(channels, name="channel"))
    stated = table.pop("reason").fillna("") if "reason" in table else [""] * len(table)
    table["reason"] = [
        refused.get(channel) or reason or (NO_REASON if has_gap else "")
        for channel, reason, has_gap in zip(channels, stated, table.isna().any(axis=1), strict=True)
    ]
    return table
