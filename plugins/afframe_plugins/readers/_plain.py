"""What formats without a fixed header have to be told, or work out: the rate, the unit and the orientation."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

import afframe
from afframe.formats import millivolts_per, rate_from_times, split_unit

from ._labelled import LabelledReader, listed

TIME = re.compile(r"t|tm|times?|time.?stamps?|elapsed(.?time)?|zeit|temps|tiempo|tempo|tijd|", re.IGNORECASE)
BARE_TIME_UNITS = ("s", "sec", "secs", "seconds", "ms", "msec", "milliseconds")
COUNTER = re.compile(r"samples?([\W_]*(no|nr|number|index))?\W*|index|idx|row|frame|n|#|unnamed: 0", re.IGNORECASE)
RATE = r"fs|sfreq|srate|sampl(?:e|ing)[\W_]*(?:rate|freq|frequency)"
UNCALIBRATED = ("a.u.", "au", "adu", "counts")
MOST_CHANNELS_UNASKED = 256


class PlainReader(LabelledReader):
    """A reader of bare numbers."""

    fs: float | None = Field(None, gt=0, le=1e6, description="The sampling rate in Hz, where the file holds none.")
    unit: Literal["V", "mV", "uV", "µV", "nV"] | None = Field(
        None, description="The unit of channels for which the file states none; default: mV."
    )
    channels_in: Literal["rows", "columns"] | None = Field(
        None, description="Whether each channel is a row or a column, where the file does not show it."
    )

    def rate(self, stated_hz: float | None, times: np.ndarray | None, time_unit: str, hint: str = "") -> float:
        timed_hz = None if times is None else rate_from_times(times, time_unit)
        if stated_hz and timed_hz and abs(stated_hz - timed_hz) > 1e-3 * stated_hz:
            raise afframe.AfframeError(f"the file states {stated_hz:g} Hz, but its times give {timed_hz:g} Hz.")
        # The user's word counts for more than a guess at the unit of time.
        if found := stated_hz or (timed_hz if time_unit else self.fs or timed_hz) or self.fs:
            return found
        why = "the file holds no sampling rate" if times is None else "the times may be seconds, ms or sample numbers"
        raise afframe.AfframeError(f"{why}. Pass the rate in Hz as fs (--fs).{hint}")

    def is_by_rows(self, rows: int, columns: int) -> bool:
        """Whether each row is a channel, where only the shape can tell."""
        if self.channels_in is not None:
            return self.channels_in == "rows"
        fewer, more = sorted((rows, columns))
        if fewer > MOST_CHANNELS_UNASKED or more < 2 * fewer:
            raise afframe.AfframeError(
                f"with {rows} rows and {columns} columns, either could be the channels. "
                "Pass channels_in='rows' or 'columns' (--set channels_in=rows)."
            )
        return rows < columns

    def in_millivolts(
        self, signals: np.ndarray, units: Sequence[str], labels: Sequence[str], notes: list[str]
    ) -> list[str | None]:
        """Scale `signals` in place. Returns "other" for each channel that is no voltage."""
        for label in labels:
            if re.search(r"[(\[][^\sA-Z\d]{1,2}V[)\]]$", label) and self.unit is None:
                raise afframe.AfframeError(f"the unit in {label!r} is garbled. Write µV as uV, or pass `unit`.")
        bare = [not unit or unit.lower() in UNCALIBRATED for unit in units]
        scales = [millivolts_per((self.unit or "mV") if b else unit) for b, unit in zip(bare, units, strict=True)]
        for signal, scale in zip(signals, scales, strict=True):
            if scale not in (None, 1):
                with np.errstate(over="ignore"):
                    signal *= scale
        if self.unit is not None and not any(bare):
            notes.append(f"Every channel states its own unit, so unit={self.unit} was not used.")
        if any(bare) and self.unit is None:
            some = "" if all(bare) else f" for {listed(np.array(labels)[bare])}"
            notes.append(f"No unit is stated{some}, so the values were taken as mV. `unit` overrides.")
        return [None if scale else "other" for scale in scales]


def time_unit(title: str) -> str | None:
    """The unit of a column of times, "" if it states none; None if the title is not that of times."""
    name, unit = split_unit(title)
    if name.lower() in BARE_TIME_UNITS and not unit:
        return name
    if TIME.fullmatch(name) and title and millivolts_per(unit) is None:
        return unit
    return "" if re.match(r"(?i)(elapsed.)?time\b", name) else None
