"""Activation times, detected or true."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afframe.model.errors import AfframeError


class Activations(Mapping[str, np.ndarray]):
    """A mapping from channel to its sorted activation times in ms.

    Attributes:
        reasons: channel → why it has no times, where the detector or the host refused it.
        tables: whatever else the detector found, such as far-field deflections.
    """

    def __init__(
        self,
        times: Mapping[str, ArrayLike],
        *,
        reasons: Mapping[str, str] | None = None,
        tables: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        if not isinstance(times, Mapping):
            raise AfframeError(f"Activations takes a mapping from channel to times in ms; got {type(times).__name__}.")
        self._times = {str(channel): _checked_times(channel, values) for channel, values in times.items()}
        self.reasons = dict(reasons or {})
        self.tables = dict(tables or {})
        for channel in self.reasons:
            self._times.setdefault(channel, _checked_times(channel, ()))

    def __getitem__(self, channel: str) -> np.ndarray:
        return self._times[channel]

    def __iter__(self) -> Iterator[str]:
        return iter(self._times)

    def __len__(self) -> int:
        return len(self._times)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return set(self) == set(other) and all(np.array_equal(self[name], other[name]) for name in self)

    def __repr__(self) -> str:
        return f"<Activations: {sum(map(len, self.values()))} on {len(self)} channels>"

    def to_frame(self) -> pd.DataFrame:
        """One row an activation, with the columns `channel` and `time_ms`."""
        channels = np.repeat(np.array(list(self), dtype=object), [len(times) for times in self.values()])
        return pd.DataFrame({"channel": channels, "time_ms": np.concatenate([np.empty(0), *self.values()])})


def _checked_times(channel: object, values: ArrayLike) -> np.ndarray:
    try:
        times_ms = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise AfframeError(f"the activation times of channel {channel!r} are not numbers: {error}") from error
    if times_ms.ndim != 1 or not np.isfinite(times_ms).all():
        raise AfframeError(f"the activation times of channel {channel!r} must be a flat list of finite numbers in ms.")
    times_ms.sort()
    times_ms.flags.writeable = False
    return times_ms
