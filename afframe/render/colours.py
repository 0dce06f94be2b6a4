"""Colour scales that readers with a colour-vision deficiency can use."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap
from matplotlib.ticker import MaxNLocator

from afframe.model import AfframeError, unknown_name

UNMAPPED = "#c4c4c4"
# Okabe and Ito's palette, then Tol's.
CLASS_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#f0e442", "#cc79a7", "#56b4e9", "#e69f00", "#332288", "#882255")
# A class of site keeps its colour on maps that lack the others.
SITE_CLASSES = ("driver", "passive", "substrate", "unclassified")
# Round the circle through red, yellow and blue, after Crameri's romaO. Matplotlib's cyclic maps pass through grey.
CYCLE = ("#733957", "#8b4433", "#aa752f", "#cfbc66", "#cbe1b3", "#9bd4cd", "#5d9fc4", "#4f5f9c", "#733957")
UNITS = {
    "_m_s": "m/s",
    "_hz": "Hz",
    "_ms": "ms",
    "_mv": "mV",
    "_mm": "mm",
    "_rad": "rad",
    "_percent": "%",
    "_bpm": "bpm",
}
ACRONYMS = {
    "ppv": "PPV",
    "f1": "F1",
    "hdf": "HDF",
    "dtf": "DTF",
    "pdc": "PDC",
    "rr": "RR",
    "apd90": "APD90",
    "sd": "SD",
}
OUTLIER_PERCENT = 2
# A uniform map must look uniform: the scale is at least this share of the typical value wide.
NARROWEST = 0.1


def caption(name: str, unit: str | None = None) -> str:
    """A column's name for readers: `cycle_length_ms` becomes `Cycle length (ms)`."""
    name = str(name)
    for suffix, implied in UNITS.items():
        if name.endswith(suffix):
            name, unit = name.removesuffix(suffix), unit or implied
            break
    words = " ".join(ACRONYMS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:] + (f" ({unit})" if unit else "")


@dataclass(frozen=True)
class Scale:
    """Values to colours. With `classes`, a value is a place in them. `beyond` tells if values pass either end."""

    label: str
    low: float
    high: float
    cmap: str | None = None
    classes: tuple[str, ...] = ()
    cyclic: bool = False
    beyond: tuple[bool, bool] = (False, False)

    @classmethod
    def fitting(
        cls,
        name: str,
        maps: Sequence[np.ndarray],
        unit: str | None = None,
        limits: tuple[float, float] | None = None,
        cmap: str | None = None,
    ) -> "Scale":
        """One scale for all these maps. An angle in rad or deg gets a cyclic one."""
        if cmap is not None and cmap not in colormaps:
            raise AfframeError(unknown_name("colour map", cmap, colormaps))
        label = caption(name, unit or ("rad" if unit is None and str(name).lower().endswith("phase") else None))
        if label.endswith(("(rad)", "(deg)")):
            half_turn = np.pi if label.endswith("(rad)") else 180
            return cls(label, -half_turn, half_turn, cmap, cyclic=True)
        finite = [known for values in maps if len(known := values[np.isfinite(values)])]
        if limits is not None and not (len(limits) == 2 and -np.inf < limits[0] < limits[1] < np.inf):
            raise AfframeError(f"limits must be (low, high), with low below high; got {limits!r}.")
        low, high = limits or _round_limits(finite)
        beyond = any(values.min() < low for values in finite), any(values.max() > high for values in finite)
        return cls(label, float(low), float(high), cmap, beyond=beyond)

    @property
    def colormap(self) -> Colormap:
        count = len(self.classes)
        if count:
            few = count <= len(CLASS_COLOURS)
            colours = ListedColormap(CLASS_COLOURS[:count]) if few else colormaps["viridis"].resampled(count)
        elif self.cyclic and self.cmap is None:
            colours = LinearSegmentedColormap.from_list("cycle", CYCLE)
        else:
            colours = colormaps[self.cmap or "viridis"]
        return colours.with_extremes(bad=UNMAPPED)

    def wrapped(self, values: np.ndarray) -> np.ndarray:
        return (values - self.low) % (self.high - self.low) + self.low if self.cyclic else values

    def levels(self, values: np.ndarray) -> np.ndarray:
        """Each value's row in `table`."""
        shares = np.clip((self.wrapped(values) - self.low) / (self.high - self.low), 0, 1)
        return np.where(np.isnan(shares), 255, np.round(shares * 254)).astype(np.uint8)

    def table(self) -> np.ndarray:
        """(256, 3) bytes: the scale from low to high, and last the grey of unmapped tissue."""
        return self.colormap(np.r_[np.linspace(0, 1, 255), np.nan], bytes=True)[:, :3]

    def ticks(self) -> dict[float, str]:
        if self.classes:
            return dict(enumerate(self.classes))
        if self.cyclic and self.high == np.pi:
            return {-np.pi: "−π", 0: "0", np.pi: "π"}
        inner = round_steps(self.low, self.high, 4)
        clearance = 0.16 * (self.high - self.low)
        ticks = {
            float(value): f"{round(value, 12) + 0:.5g}".replace("-", "−")
            for value in (self.low, *inner[(inner > self.low + clearance) & (inner < self.high - clearance)], self.high)
        }
        ticks[self.low] = "≤" * self.beyond[0] + ticks[self.low]
        ticks[self.high] = "≥" * self.beyond[1] + ticks[self.high]
        return ticks


def encode(
    column: pd.Series, unit: str | None = None, limits: tuple[float, float] | None = None, cmap: str | None = None
) -> tuple[np.ndarray, Scale]:
    """A column of numbers, booleans or class names as floats, with its scale."""
    name = "value" if column.name is None else str(column.name)
    kind = pd.api.types.infer_dtype(column, skipna=True)
    if kind in ("floating", "integer", "mixed-integer-float", "empty") or column.isna().all():
        values = column.to_numpy(dtype=float, na_value=np.nan)
        values = np.where(np.isfinite(values), values, np.nan)
        return values, Scale.fitting(name, [values], unit, limits, cmap)
    texts = column.map({True: "yes", False: "no"}) if kind == "boolean" else column.map(str, na_action="ignore")
    classes = ("yes", "no") if kind == "boolean" else tuple(sorted(set(texts.dropna()) - {""})) or ("none",)
    if isinstance(column.dtype, pd.CategoricalDtype):
        classes = tuple(map(str, column.cat.categories))
    elif set(classes) < set(SITE_CLASSES):
        classes = SITE_CLASSES
    places = pd.Index(classes).get_indexer(texts.astype(object)).astype(float)
    return np.where(places < 0, np.nan, places), Scale(caption(name), -0.5, len(classes) - 0.5, classes=classes)


def round_steps(low: float, high: float, most: int) -> np.ndarray:
    """Round numbers that divide the range into at most this many parts; the outer two may lie beyond it."""
    return np.asarray(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))


def _round_limits(maps: list[np.ndarray]) -> tuple[float, float]:
    if not maps:
        return 0, 1
    ranges = np.array([np.percentile(values, [OUTLIER_PERCENT, 100 - OUTLIER_PERCENT]) for values in maps])
    low, high = ranges.min(), ranges.max()
    if low == high:
        low, high = min(map(np.min, maps)), max(map(np.max, maps))
    middle = (low + high) / 2
    half = max(high - low, NARROWEST * abs(middle)) / 2 or 1
    if half > (high - low) / 2:
        low, high = middle - half, middle + half
    steps = round_steps(low, high, 10)
    return float(steps[steps <= low + 1e-9 * half].max()), float(steps[steps >= high - 1e-9 * half].min())
