"""Stretches of signal with their activations: hits, misses and false detections where the truth is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from afframe.model import Activations, AfframeError, Recording, unknown_name
from afframe.render.canvas import AS_TEXT, Canvas, shortened
from afframe.render.figures import add_key
from afframe.scoring.matching import Score

WINDOW_MS = 2000
MOST_POINTS = 2000
MOST_WINDOWS = 200
LINE_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# Name, matplotlib marker and colour. The shapes differ, so that colour is not the only sign.
MARKS = {
    "found": ("activation", "o", "#0072b2"),
    "hit": ("hit", "o", "#0072b2"),
    "miss": ("missed", "v", "#d55e00"),
    "false": ("false detection", "x", "#8b1a89"),
}


@dataclass(frozen=True, eq=False)
class Strip:
    """One channel over a window. `marks` maps keys of MARKS to times in ms."""

    channel: str
    note: str
    times_ms: np.ndarray
    values_mv: np.ndarray
    marks: Mapping[str, np.ndarray]

    def height_at(self, times_ms: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.interp(times_ms, self.times_ms, self.values_mv))


def trace_figure(
    recording: Recording,
    activations: Mapping[str, Any] | None = None,
    score: Score | None = None,
    *,
    channels: Sequence[str] | None = None,
    span_ms: tuple[float, float] | None = None,
) -> Figure:
    """Draw signals with their activations; with a `score`, with its hits, misses and false detections.

    By default it shows 2 s of up to eight channels; with a score, of the best, the median and the worst.
    """
    found = activations if isinstance(activations, Activations) else Activations(activations or {})
    strips, span_ms = strips_of(recording, found, score, channels, span_ms)
    figure = Canvas(8, 0.9 + 1.05 * len(strips))
    rows = figure.subplots(len(strips), sharex=True, squeeze=False)[:, 0]
    key = {}
    for axes, strip in zip(rows, strips, strict=True):
        axes.plot(strip.times_ms, strip.values_mv, color="#222", linewidth=0.7)
        for kind, times_ms in strip.marks.items():
            name, marker, colour = MARKS[kind]
            (key[name],) = axes.plot(times_ms, strip.height_at(times_ms), marker, color=colour, ms=5, mew=1.5)
        title = f"{shortened(strip.channel, 30)}   {strip.note}"
        axes.set_title(shortened(title, 100), loc="left", fontsize=9, pad=2, **AS_TEXT)
        axes.set(ylabel="mV", xlim=span_ms)
        axes.margins(y=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    rows[-1].set_xlabel("Time (ms)")
    figure.align_ylabels()
    add_key(figure, key, columns=3)
    return figure


def rate_figure(recording: Recording, found: Activations) -> Figure:
    """Each channel's median interval in windows of at least 2 s, so that a long recording is seen whole."""
    width_ms = max(WINDOW_MS, recording.duration_ms / MOST_WINDOWS)
    windows = np.arange(np.ceil(recording.duration_ms / width_ms))
    rates = {
        channel: pd.Series(np.diff(times_ms)).groupby(times_ms[1:] // width_ms).median().reindex(windows)
        for channel, times_ms in found.items()
        if len(times_ms) > 1
    }
    table = pd.DataFrame(rates).set_axis((windows + 0.5) * width_ms / 1000)
    figure = Canvas(8, 3)
    axes = figure.subplots()
    if len(rates) <= len(LINE_COLOURS):
        lines = zip(rates, LINE_COLOURS, strict=False)
        key: dict[str, Any] = {
            name: axes.plot(table[name], ".-", color=colour, linewidth=1, ms=3)[0] for name, colour in lines
        }
    else:
        low, middle, high = (table.quantile(share, axis=1) for share in (0.25, 0.5, 0.75))
        key = {"median of the channels": axes.plot(middle, color="#0072b2")[0]}
        key["their quartiles"] = axes.fill_between(table.index, low, high, color="#0072b2", alpha=0.25, linewidth=0)
    axes.set(xlabel="Time (s)", ylabel="Cycle length (ms)", xlim=(0, recording.duration_ms / 1000))
    axes.spines[["top", "right"]].set_visible(False)
    add_key(figure, key, columns=4 if max(map(len, key)) > 8 else 7)
    return figure


def strips_of(
    recording: Recording,
    found: Activations,
    score: Score | None = None,
    channels: Sequence[str] | None = None,
    span_ms: tuple[float, float] | None = None,
    max_channels: int = 8,
) -> tuple[list[Strip], tuple[float, float]]:
    """The strips, and their window: by default the one where they have the most errors."""
    events = None if score is None else score.events
    notes = {} if events is None or channels is not None else _ranked(events, recording.channels)
    if channels is None:
        channels = list(notes) or _spread_out(recording, found, max_channels)
    channels = [channels] if isinstance(channels, str) else channels
    for channel in set(channels) - set(recording.channels):
        raise AfframeError(unknown_name("channel", channel, recording.channels))
    if not len(channels):
        raise AfframeError("name at least one channel to draw.")
    if events is not None:
        events = events[events.channel.isin(channels)]
    start_ms, end_ms = span_ms or _busiest_window(events, recording.duration_ms)
    first, last = np.clip(np.nan_to_num([start_ms, end_ms]) * recording.fs / 1000, 0, recording.signals.shape[1])
    if not first < last:
        raise AfframeError(f"span_ms must be (start, end) within 0 to {recording.duration_ms:g} ms; got {span_ms!r}.")
    strips = []
    for channel in channels:
        signal = recording.signals[recording.channels.index(channel), int(first) : int(last) + 1]
        kept = _extremes(signal)
        marks = {kind: at[(at >= start_ms) & (at <= end_ms)] for kind, at in _marks(channel, found, events).items()}
        reason = found.reasons.get(channel) or recording.bad.get(channel)
        note = "; ".join(filter(None, [notes.get(channel), reason and f"left out: {reason}"]))
        strips.append(Strip(channel, note, (int(first) + kept) * 1000 / recording.fs, signal[kept], marks))
    return strips, (start_ms, end_ms)


def _marks(channel: str, found: Activations, events: pd.DataFrame | None) -> dict[str, np.ndarray]:
    own = None if events is None else events[events.channel == channel]
    if own is None or own.empty:
        return {"found": found[channel]} if channel in found else {}
    times_ms = own.found_ms.fillna(own.true_ms).to_numpy()
    return {kind: times_ms[(own.outcome == kind).to_numpy()] for kind in ("hit", "miss", "false")}


def _ranked(events: pd.DataFrame, channels: Sequence[str]) -> dict[str, str]:
    """The best, the median and the worst channel by F1, each with a note that says so."""
    events = events[events.channel.isin(channels)]
    counts = (events.outcome == "hit").groupby(events.channel, sort=False).agg(["sum", "size"])
    f1 = (2 * counts["sum"] / (counts["sum"] + counts["size"])).sort_values(ascending=False, kind="stable")
    ranks = {len(f1) // 2: "median channel", len(f1) - 1: "worst channel", 0: "best channel"} if len(f1) else {}
    return {f1.index[rank]: f"{ranks[rank]}, F1 {f1.iloc[rank]:.2f}" for rank in sorted(ranks)}


def _spread_out(recording: Recording, found: Activations, most: int) -> list[str]:
    """Evenly chosen among the channels that were analysed, after one ECG lead where there is one."""
    ecg = recording.of_kind("ecg")
    wanted = [name for name in recording.channels if name in found] or [
        name for name, kind in zip(recording.channels, recording.kinds, strict=True) if kind != "ecg"
    ]
    wanted = wanted or list(ecg)
    lead = [name for name in sorted(ecg, key=lambda name: name != "II") if name not in wanted][:1]
    return lead + [wanted[row] for row in np.unique(np.linspace(0, len(wanted) - 1, most - len(lead)).astype(int))]


def _busiest_window(events: pd.DataFrame | None, duration_ms: float) -> tuple[float, float]:
    width_ms = min(WINDOW_MS, duration_ms)
    if events is None:
        return 0, width_ms
    errors = events[events.outcome != "hit"]
    errors_ms = np.sort(errors.true_ms.fillna(errors.found_ms).to_numpy())
    starts_ms = np.arange(0, duration_ms - width_ms + 1e-6, 250)
    counts = np.searchsorted(errors_ms, starts_ms + width_ms) - np.searchsorted(errors_ms, starts_ms)
    return float(starts_ms[counts.argmax()]), float(starts_ms[counts.argmax()] + width_ms)


def _extremes(signal: np.ndarray) -> np.ndarray:
    """The samples to draw: of a long stretch, the lowest and highest of each small part, so that no spike is lost."""
    if len(signal) <= MOST_POINTS + 1:
        return np.arange(len(signal))
    width = -(-2 * len(signal) // MOST_POINTS)
    parts = np.pad(signal, (0, -len(signal) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(parts))
    return np.unique(np.r_[0, starts + parts.argmin(axis=1), starts + parts.argmax(axis=1), len(signal) - 1])
