"""Signals from electrodes, simulated or real."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from afframe.model.errors import AfframeError, unknown_name
from afframe.model.layout import Layout, pairs_from_positions

KINDS = ("unipolar", "bipolar", "virtual", "body", "ecg", "other")


class Recording:
    """Channels sampled at one rate. It does not change: `replace` and `select` make new ones.

    Attributes:
        signals: (channels, samples) in mV, read-only. Sample 0 is at 0 ms.
        fs: the sampling rate in Hz.
        kinds: for each channel: unipolar, bipolar, virtual, body, ecg or other.
        channels: unique names; "1", "2", ... where none are given.
        positions: (channels, 3) in mm, NaN where unknown; or None.
        layout: the device's arrangement, or None.
        bad: channel → why it must not be analysed.
        info: name → one number a channel, such as `wall_distance_mm`.
        notes: what the reader, source or filters want the user to know.
        simultaneous: False where the channels were taken one after another, so times do not compare across them.
    """

    signals: np.ndarray
    fs: float
    kinds: tuple[str, ...]
    channels: tuple[str, ...]
    positions: np.ndarray | None
    layout: Layout | None
    bad: Mapping[str, str]
    info: Mapping[str, np.ndarray]
    notes: tuple[str, ...]
    simultaneous: bool

    def __init__(
        self,
        signals: ArrayLike,
        fs: float = 1000,
        kinds: str | Sequence[str] = "unipolar",
        channels: Sequence[str] | None = None,
        positions: ArrayLike | None = None,
        *,
        layout: Layout | None = None,
        bad: Mapping[str, str] | None = None,
        info: Mapping[str, ArrayLike] | None = None,
        notes: Iterable[str] = (),
        simultaneous: bool = True,
    ) -> None:
        samples = _checked_signals(signals)
        count = len(samples)
        names = _checked_channels(channels, count)
        for channel in set(bad or ()) - set(names):
            raise AfframeError(f"bad: {unknown_name('channel', channel, names)}")
        vars(self).update(
            signals=samples,
            fs=_checked_rate(fs),
            kinds=_checked_kinds(kinds, count),
            channels=names,
            positions=None if positions is None else _checked_array("positions", positions, (count, 3)),
            layout=layout,
            bad=dict(bad or {}),
            info={name: _checked_array(name, values, (count,)) for name, values in (info or {}).items()},
            notes=tuple(notes),
            simultaneous=bool(simultaneous),
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Recording does not change; use recording.replace({name}=...).")

    def __repr__(self) -> str:
        kinds = ", ".join(f"{count} {kind}" for kind, count in Counter(self.kinds).items())
        return f"<Recording: {kinds}; {self.duration_ms / 1000:g} s at {self.fs:g} Hz>"

    @property
    def duration_ms(self) -> float:
        return self.signals.shape[1] * 1000 / self.fs

    @property
    def times_ms(self) -> np.ndarray:
        """The time of each sample."""
        return np.arange(self.signals.shape[1]) * (1000 / self.fs)

    def replace(self, **changes: Any) -> "Recording":
        """A copy with some of the constructor's arguments changed."""
        return Recording(**(vars(self) | changes))

    def select(self, channels: Iterable[str]) -> "Recording":
        """Only these channels, in the order given."""
        names = (channels,) if isinstance(channels, str) else tuple(channels)
        if names == self.channels:
            return self
        place = {channel: index for index, channel in enumerate(self.channels)}
        for channel in set(names) - set(place):
            raise AfframeError(unknown_name("channel", channel, self.channels))
        rows = [place[channel] for channel in names]
        return self.replace(
            signals=self.signals[rows],
            kinds=[self.kinds[row] for row in rows],
            channels=names,
            positions=None if self.positions is None else self.positions[rows],
            bad={channel: self.bad[channel] for channel in names if channel in self.bad},
            info={name: values[rows] for name, values in self.info.items()},
        )

    def of_kind(self, *kinds: str) -> tuple[str, ...]:
        """The names of the channels of these kinds."""
        return tuple(channel for channel, kind in zip(self.channels, self.kinds, strict=True) if kind in kinds)

    def neighbours(self) -> list[np.ndarray]:
        """For each channel, the rows of its neighbours: from the layout, else from positions, else none."""
        pairs = np.empty((0, 2), dtype=int) if self.layout is None else self.layout.pairs(self.channels)
        if not len(pairs) and self.positions is not None:
            pairs = pairs_from_positions(self.positions)
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        pairs = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0)
        return np.split(pairs[:, 1], np.searchsorted(pairs[:, 0], np.arange(1, len(self.channels))))


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def _numbers(name: str, values: ArrayLike) -> np.ndarray:
    try:
        array = np.asarray(values)
        if np.iscomplexobj(array):
            raise TypeError("complex values")
        return array if array.dtype == np.float32 else array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise AfframeError(f"{name} must be a rectangular array of real numbers: {error}") from error


def _checked_signals(signals: ArrayLike) -> np.ndarray:
    array = np.atleast_2d(_numbers("signals", signals))
    if array.ndim != 2 or not array.size:
        raise AfframeError(f"signals must have the shape (channels, samples) and not be empty; got {array.shape}.")
    return _read_only(np.ascontiguousarray(array))


def _checked_array(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    array = _numbers(name, values).astype(float)
    if array.shape != shape:
        raise AfframeError(f"{name} must have the shape {shape}, one row a channel; got {array.shape}.")
    return _read_only(array)


def _checked_rate(fs: float) -> float:
    try:
        rate_hz = float(fs)
    except (TypeError, ValueError):
        rate_hz = np.nan
    if not 0 < rate_hz < np.inf:
        raise AfframeError(f"fs must be a sampling rate in Hz above 0; got {fs!r}.")
    return rate_hz


def _checked_kinds(kinds: str | Sequence[str], count: int) -> tuple[str, ...]:
    listed = (kinds,) * count if isinstance(kinds, str) else tuple(str(kind) for kind in kinds)
    if len(listed) != count:
        raise AfframeError(f"kinds has {len(listed)} entries for {count} channels. Signals are (channels, samples).")
    for kind in set(listed) - set(KINDS):
        raise AfframeError(unknown_name("channel kind", kind, KINDS))
    return listed


def _checked_channels(channels: Sequence[str] | None, count: int) -> tuple[str, ...]:
    if channels is None:
        return tuple(str(number + 1) for number in range(count))
    names = (channels,) if isinstance(channels, str) else tuple(str(channel) for channel in channels)
    if len(names) != count:
        raise AfframeError(f"channels has {len(names)} names for {count} signals. Signals are (channels, samples).")
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise AfframeError(f"duplicate channel names: {', '.join(map(repr, repeated))}. Give each channel its own.")
    return names
