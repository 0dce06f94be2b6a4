"""The points of an OpenEP `userdata` structure."""

import numpy as np

import afframe

from ._map import map_recording
from ._variables import Variables

SIGNALS = ".electric.egm"
USUAL_RATE_HZ = 1000
INVALID = -10000


def openep_root(variables: Variables) -> str | None:
    """The name of the structure, if the file has one."""
    roots = [name.partition(".electric.")[0] for name in variables if name.endswith((SIGNALS, f"{SIGNALS}X"))]
    return roots[0] if roots else None


def openep_recording(variables: Variables, root: str, electrogram: str, fs: float | None) -> afframe.Recording:
    def field(name: str, holds: str = "numbers") -> np.ndarray | None:
        variable = variables.get(f"{root}.electric.{name}")
        return variable.load() if variable and variable.holds == holds and variable.size else None

    signals = _first_pole(field("egm" if electrogram == "bipolar" else "egmUni"))
    if signals is None or signals.ndim != 2 or signals.shape[1] < 2:
        raise afframe.AfframeError(f"the OpenEP structure has no {electrogram} electrograms; `electrogram` chooses.")
    count = len(signals)

    def column(name: str) -> np.ndarray:
        values = field(name)
        values = values.ravel().astype(float) if values is not None and values.size == count else np.full(count, np.nan)
        return np.where(values == INVALID, np.nan, values)

    notes = ["Skipped the reference and ECG traces, of which each point has its own."]
    stated = field("sampleFrequency")
    if stated is None and fs is None:
        notes.append(f"The file states no rate, so CARTO's {USUAL_RATE_HZ} Hz was taken. `fs` overrides.")
    rate_hz = (fs or USUAL_RATE_HZ) if stated is None else float(stated.ravel()[0])
    places = [_first_pole(field(name)) for name in (["egmUniX"] if electrogram == "unipolar" else []) + ["egmX"]]
    positions = next((place for place in places if place is not None and place.shape == (count, 3)), None)
    if positions is None:
        raise afframe.AfframeError(f"electric.egmX does not hold a position for each of the {count} points.")
    delay = column("annotations.mapAnnot") - column("annotations.referenceAnnot")
    info = {
        "system_unipolar_mv": column("voltages.unipolar"),
        "system_bipolar_mv": column("voltages.bipolar"),
        "system_lat_ms": np.where(delay == INVALID, np.nan, delay) * 1000 / (rate_hz or np.nan),
    }
    given = field("names", "text")
    names = [] if given is None else [name.strip() for name in given]
    if len(names) != count or len(set(names) - {""}) != count:
        names = [f"P{number + 1}" for number in range(count)]
    return map_recording(np.array(signals), rate_hz, electrogram, names, positions, info, notes)


def _first_pole(array: np.ndarray | None) -> np.ndarray | None:
    return array[:, :, 0] if array is not None and array.ndim == 3 else array
