"""What a map shows, ready for any way of drawing it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from afframe.model import AfframeError, AfframeWarning, Recording, unknown_name
from afframe.render.colours import Scale, encode
from afframe.render.shell import Shell
from afframe.render.spreading import Spreader

TRUE_DRIVER, ESTIMATED_DRIVER = "true driver", "estimated driver"


@dataclass(frozen=True, eq=False)
class SurfaceMap:
    """One value a point of a shell, NaN where the tissue is unmapped.

    Attributes:
        electrodes_mm: those that are drawn, on the wall.
        markers: name → position in mm.
    """

    shell: Shell
    values: np.ndarray
    scale: Scale
    electrodes_mm: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    markers: Mapping[str, np.ndarray] = field(default_factory=dict)

    def colours(self) -> np.ndarray:
        """(points, 3) bytes."""
        return self.scale.table()[self.scale.levels(self.values)]

    @cached_property
    def electrode_radius_mm(self) -> float:
        """Small enough to leave the map visible between dense electrodes."""
        distinct_mm = np.unique(self.electrodes_mm, axis=0)
        spacing_mm = np.median(KDTree(distinct_mm).query(distinct_mm, k=[2])[0]) if len(distinct_mm) > 1 else np.inf
        return float(np.clip(0.18 * spacing_mm, 0.0015 * self.shell.size_mm, 0.005 * self.shell.size_mm))

    def focus_mm(self) -> np.ndarray | None:
        """The place that a picture should face: a marker, or a mapped patch; None if the map is all round."""
        if self.markers:
            return next(iter(self.markers.values()))
        mapped = np.isfinite(self.values)
        if mapped.any() and np.linalg.norm(self.shell.normals[mapped].mean(axis=0)) > 0.6:
            return self.shell.points[mapped].mean(axis=0)
        return None


def interpolated(spreader: Spreader, values: np.ndarray, scale: Scale) -> np.ndarray:
    """Classes go to the nearest electrode's; angles are averaged round the circle."""
    if scale.classes:
        return spreader.nearest(values)
    if scale.cyclic:
        return np.angle(spreader.mean(np.exp(1j * np.pi * values / scale.high))) * scale.high / np.pi
    return spreader.mean(values)


def spread(shell: Shell, spreader: Spreader, values: np.ndarray, scale: Scale) -> SurfaceMap:
    shown = np.isfinite(values) & np.isfinite(spreader.electrodes_mm[:, 0])
    return SurfaceMap(shell, interpolated(spreader, values, scale), scale, spreader.electrodes_mm[shown])


def by_channel(values: Any, recording: Recording) -> pd.Series:
    """A Series, a mapping or a list in the recording's order, with one row for each of its channels."""
    if not isinstance(recording, Recording):
        raise AfframeError(f"expected the afframe.Recording that the values are of; got {type(recording).__name__}.")
    if isinstance(values, pd.DataFrame):
        raise AfframeError(f"choose one column to draw: {', '.join(map(repr, values.columns))}.")
    if not isinstance(values, pd.Series | Mapping):
        if np.shape(values) != (len(recording.channels),):
            count = len(recording.channels)
            raise AfframeError(f"give one value for each of the {count} channels; got the shape {np.shape(values)}.")
        return pd.Series(list(values), index=recording.channels)
    column = values if isinstance(values, pd.Series) else pd.Series(dict(values))
    if not column.index.is_unique:
        raise AfframeError(f"the channel {column.index[column.index.duplicated()][0]!r} has more than one value.")
    if len(column) and not column.index.isin(recording.channels).any():
        raise AfframeError(
            f"the values are not of this recording: {unknown_name('channel', column.index[0], recording.channels)}"
        )
    return column.reindex(recording.channels)


def by_kind(column: pd.Series, recording: Recording) -> dict[str, pd.Series]:
    """A column from `by_channel` split by kind of channel, as a unipole's voltage and a bipole's have no mean.

    The kind with the most values that can be placed comes first.
    """
    kinds = pd.Series(recording.kinds, column.index)
    placed = np.isfinite(positions_of(recording)).all(axis=1)
    counts = kinds[column.notna() & (placed | ~placed.any())].value_counts(sort=False)
    order = counts.sort_values(ascending=False, kind="stable").index
    return {str(kind): column.where(kinds == kind) for kind in order}


def of_one_kind(values: Any, recording: Recording) -> pd.Series:
    column = by_channel(values, recording)
    parts = by_kind(column, recording)
    if len(parts) < 2 or (recording.positions is None and recording.layout is None):
        return column
    first, *others = parts
    warnings.warn(
        f"The map shows the {first} channels and leaves out the {' and '.join(others)} ones. "
        "To draw another kind, pass `recording.select(recording.of_kind(KIND))`.",
        AfframeWarning,
        stacklevel=3,
    )
    return parts[first]


def on_body(recording: Recording, values: np.ndarray) -> bool:
    """Whether a map is of body-surface leads."""
    kinds = {kind for kind, value in zip(recording.kinds, values, strict=True) if np.isfinite(value)}
    return "body" in (kinds or recording.kinds)


def checked_markers(markers: Mapping[str, Any] | None) -> dict[str, np.ndarray]:
    """A marker whose position is None is left out, so that a case without a driver needs no special care."""
    places = {}
    for name, position in (markers or {}).items():
        if position is None:
            continue
        try:
            places[str(name)] = np.asarray_chkfinite(position, dtype=float).reshape(3)
        except (TypeError, ValueError) as error:
            raise AfframeError(f"the marker {name!r} must be at (x, y, z) in mm; got {position!r}.") from error
    return places


def surface_map(
    values: Any,
    recording: Recording,
    surface: Any,
    *,
    unit: str | None = None,
    limits: tuple[float, float] | None = None,
    cmap: str | None = None,
    markers: Mapping[str, Any] | None = None,
    reach_mm: float | None = None,
) -> SurfaceMap:
    numbers, scale = encode(of_one_kind(values, recording), unit, limits, cmap)
    shell = Shell.of(surface, body=on_body(recording, numbers))
    drawn = spread(shell, Spreader.on(shell, positions_of(recording), reach_mm), numbers, scale)
    return SurfaceMap(shell, drawn.values, scale, drawn.electrodes_mm, checked_markers(markers))


def positions_of(recording: Recording) -> np.ndarray:
    """The positions of the mapping electrodes; NaN for ECG leads, which belong to no map."""
    if recording.positions is None:
        return np.full((len(recording.channels), 3), np.nan)
    return np.where((np.array(recording.kinds) == "ecg")[:, None], np.nan, recording.positions)
