"""Point-by-point maps."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

import afframe
from afframe.formats import check_size

Electrogram = Annotated[
    Literal["bipolar", "unipolar"], Field(description="Which of each point's electrograms to read.")
]


def map_recording(
    signals: np.ndarray,
    fs: float,
    kind: str,
    names: Sequence[str],
    positions: np.ndarray,
    info: Mapping[str, np.ndarray],
    notes: Iterable[str],
) -> afframe.Recording:
    """One channel a point. `info` holds the mapping system's own measurements."""
    return afframe.Recording(
        signals.astype(check_size(*signals.shape), copy=False),
        fs,
        kind,
        names,
        positions,
        layout=afframe.Layout("map"),
        info=info,
        notes=[*notes, "The points were taken one after another, so times do not compare across channels."],
        simultaneous=False,
    )
