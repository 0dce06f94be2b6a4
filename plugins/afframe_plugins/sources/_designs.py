"""The electrodes of each catheter, and of a user's file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import afframe
from afframe.formats import read_positions
from afframe_plugins.sources._device import ECG_LEADS


@dataclass(frozen=True, eq=False)
class Design:
    """Electrode centres, flat (n, 2) or in place (n, 3), and each channel's electrodes."""

    positions_mm: np.ndarray
    unipoles: dict[str, tuple[int, ...]]
    bipoles: dict[str, tuple[int, ...]]


def _design(names: Sequence[str], positions_mm: Iterable[Sequence[float]], firsts: Iterable[int]) -> Design:
    """Each electrode in `firsts` forms a bipole with the next."""
    return Design(
        np.array(list(positions_mm), dtype=float),
        {name: (place,) for place, name in enumerate(names)},
        {f"{names[first]}-{names[first + 1]}": (first, first + 1) for first in firsts},
    )


DESIGNS = {
    "decapolar": _design(
        [f"D{number}" for number in range(1, 11)],
        [(7 * pair + 2 * pole, 0) for pair in range(5) for pole in range(2)],
        range(0, 10, 2),
    ),
    "hd-grid": _design(
        [f"{spline}{number}" for spline in "ABCD" for number in range(1, 5)],
        [(3 * along, 3 * spline) for spline in range(4) for along in range(4)],
        [place for place in range(16) if place % 4 < 3],
    ),
    "pentaray": _design(
        [f"{arm}{number}" for arm in "ABCDE" for number in range(1, 5)],
        [(r * np.cos(0.4 * np.pi * arm), r * np.sin(0.4 * np.pi * arm)) for arm in range(5) for r in (15, 13, 7, 5)],
        range(0, 20, 2),
    ),
}


def read_design(path: Path) -> Design:
    """One electrode a row. Rows 1 and 2 form a bipole, then 3 and 4, and so on."""
    electrodes = read_positions(path)
    names = list(electrodes)
    design = _design(names, map(tuple, electrodes.values()), range(0, len(names) - 1, 2))
    if len(design.unipoles | design.bipoles | ECG_LEADS) < len(names) + len(names) // 2 + len(ECG_LEADS):
        raise afframe.AfframeError(f"{path}: an electrode has the name of an ECG lead or of a bipole (A-B). Rename it.")
    if not np.isfinite(design.positions_mm).all():
        raise afframe.AfframeError(f"{path}: every electrode needs a finite x, y and z.")
    return design
