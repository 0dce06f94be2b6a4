"""A recording from a file of named arrays."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import Field

import afframe
from afframe.formats import check_size, is_personal, split_unit

from ._labelled import listed
from ._plain import RATE, PlainReader, time_unit

SIGNALS = r"signals?|sigs?|data|egms?|electrograms?|val|values|samples|traces|recording"
LABELS = r"(channel|chan|ch|lead|electrode|signal)?_?(names?|labels?)|channels|leads"
POSITIONS = r"(electrode_?|channel_?)?(positions?|pos|xyz|locations?|coordinates|coords)(_mm)?"
FEWEST_SAMPLES = 8
MOST_VARIABLES = 100_000


@dataclass(frozen=True)
class Variable:
    """An array that is not loaded until it is needed. `holds` is "numbers", "text", or what makes it unreadable."""

    shape: tuple[int, ...]
    holds: str
    loader: Callable[[], np.ndarray] | None = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[int, ...]:
        """The shape without its axes of length 1."""
        return tuple(length for length in self.shape if length != 1)

    def load(self) -> np.ndarray:
        if self.loader is None:
            raise afframe.AfframeError(f"it holds {self.holds}, which afframe does not load. Save plain arrays.")
        fewest = min(self.axes) if len(self.axes) > 1 else 1
        check_size(fewest, self.size // max(fewest, 1))
        return self.loader()


Variables = Mapping[str, Variable]


class VariablesReader(PlainReader):
    """Finds the signals, rate, times, names, kinds, unit and positions among the variables, by their names."""

    variable: str | None = Field(None, description="The variable that holds the signals, such as `study.egm`.")

    def from_variables(self, variables: Variables) -> afframe.Recording:
        names = self._signal_names(variables)
        first = variables[names[0]]
        used = set(names)

        def beside(pattern: str, holds: str, fits: Callable[[Variable], bool]) -> np.ndarray | None:
            found = [
                n for n, v in variables.items() if v.holds == holds and fits(v) and re.fullmatch(pattern, _leaf(n))
            ]
            # Where several structures have one, it is that of the signals' own.
            found = [name for name in found if _parent(name) == _parent(names[0])] or found
            used.update(found[:1])
            return variables[found[0]].load() if found else None

        lengths = (len(names), first.size) if len(first.axes) == 1 else first.axes
        rate = beside(rf"(?i)({RATE}|rate)(_?hz)?", "numbers", lambda v: v.size == 1)
        timed = next((n for n, v in variables.items() if _is_time(n, v) and v.size in lengths), None)
        times = None if timed is None else variables[timed].load().ravel()
        labels = beside(f"(?i){LABELS}", "text", lambda v: v.size in lengths and v.size > 1)
        positions = beside(f"(?i){POSITIONS}", "numbers", lambda v: any({n, 3} == set(v.axes) for n in lengths))
        if positions is not None:
            positions = np.squeeze(positions)
            positions = np.atleast_2d(positions if positions.shape[-1] == 3 else positions.T)
        if len(first.axes) == 1:
            check_size(*lengths)
            signals = np.array([variables[name].load().ravel() for name in names])
        else:
            check_size(*sorted(lengths))
            rows, columns = lengths
            shown = _shown_by_rows(rows, labels, times, positions)
            by_rows = self.is_by_rows(rows, columns) if self.channels_in or rows == columns or shown is None else shown
            signals = first.load().reshape(lengths)
            signals = signals if by_rows else signals.T
        count, samples = signals.shape
        signals = np.require(signals, check_size(count, samples), ["C", "W"])
        fs = self.rate(
            None if rate is None else float(rate.item()),
            times if times is not None and len(times) == samples else None,
            (time_unit(_leaf(timed)) or "") if timed else "",
        )
        titles = [_leaf(name) for name in names] if len(names) > 1 else [""] * count
        titles = names if len(names) > 1 and len(set(titles)) < count else titles
        titles = [text.strip() for text in labels.ravel()] if labels is not None and labels.size == count else titles
        channels, units = zip(*map(split_unit, titles), strict=True)
        stated_units = beside(r"(?i)units?", "text", lambda v: v.size in (1, count))
        common = np.resize([split_unit(_leaf(names[0]))[1]] if stated_units is None else stated_units, count)
        stated_kinds = beside(r"(?i)kinds?", "text", lambda v: v.size in (1, count))
        skipped = [name for name in variables if name not in used and name != timed and not is_personal(_leaf(name))]
        notes = [f"Skipped the variables {listed(skipped)}: the signals are {listed(names)}."] if skipped else []
        kinds = self.in_millivolts(
            signals, [a or b.strip() for a, b in zip(units, common, strict=True)], channels, notes
        )
        return self.recording(
            signals,
            fs,
            channels,
            default_kind="unipolar",
            stated_kinds=kinds if stated_kinds is None else [kind.strip() for kind in np.resize(stated_kinds, count)],
            positions=positions,
            notes=notes,
        )

    def _signal_names(self, variables: Variables) -> list[str]:
        """One matrix, or vectors of one length."""
        shapes = listed(f"{name} {variable.shape}" for name, variable in variables.items() if variable.size > 1)
        if self.variable is not None:
            if self.variable not in variables:
                raise afframe.AfframeError(f"there is no variable {self.variable!r}. There are: {shapes}.")
            if variables[self.variable].holds != "numbers" or len(variables[self.variable].axes) not in (1, 2):
                raise afframe.AfframeError(f"{self.variable!r} is not a vector or a matrix of real numbers.")
            return [self.variable]
        candidates = {
            name: variable
            for name, variable in variables.items()
            if variable.holds == "numbers"
            and len(variable.axes) in (1, 2)
            and max(variable.axes) >= FEWEST_SAMPLES
            and not (
                _is_time(name, variable) or is_personal(_leaf(name)) or re.fullmatch(f"(?i){POSITIONS}", _leaf(name))
            )
        }
        named = [name for name in candidates if re.fullmatch(f"(?i){SIGNALS}", split_unit(_leaf(name))[0])]
        matrices = [name for name, variable in candidates.items() if len(variable.axes) == 2]
        for choice in (named, matrices or candidates):
            if len(choice) == 1:
                return list(choice)
        if not matrices and len({variable.size for variable in candidates.values()}) == 1:
            return list(candidates)
        if candidates:
            raise afframe.AfframeError(
                f"several variables could be the signals: {shapes}. Pass one as variable (--set variable=NAME)."
            )
        unread = sorted({variable.holds for variable in variables.values()} - {"numbers", "text"})
        raise afframe.AfframeError(
            f"no variable is a vector or a matrix of real samples. There are: {shapes or 'none'}."
            + (f" afframe never loads {listed(unread)}; save plain arrays." if unread else "")
        )


def _shown_by_rows(
    rows: int, labels: np.ndarray | None, times: np.ndarray | None, positions: np.ndarray | None
) -> bool | None:
    """Whether each row is a channel, from the length of what is stored beside the signals."""
    if labels is not None:
        return labels.size == rows
    if times is not None:
        return len(times) != rows
    return None if positions is None else len(positions) == rows


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _parent(name: str) -> str:
    return name.rpartition(".")[0]


def _is_time(name: str, variable: Variable) -> bool:
    return variable.holds == "numbers" and len(variable.axes) == 1 and time_unit(_leaf(name)) is not None
