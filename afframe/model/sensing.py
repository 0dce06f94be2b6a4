"""What passes between the solver and a source."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from afframe.model.anatomy import Anatomy


@dataclass(frozen=True, eq=False)
class Placement:
    """A device in place: its lead field, and the tissue that each channel looks at.

    Attributes:
        transfer: points (m, 3) in mm → (sensors, m), each sensor's potential in mV for 1 µA entering the medium at
            each point. The host calls it on compact pieces of the wall, and compresses what it returns.
        nodes: channel → the node, or the nodes, whose activation is that channel's truth (several are averaged).
            Channels that look at no one place, such as body-surface leads, are left out.
        details: whatever the source wants back when it makes the recording.
    """

    transfer: Callable[[np.ndarray], np.ndarray]
    nodes: Mapping[str, int | tuple[int, ...]] = field(default_factory=dict)
    details: Any = None


@dataclass(frozen=True, eq=False)
class Sensed:
    """The clean atrial potentials at a placement's sensors, and what is needed to add the rest of the body.

    Attributes:
        potentials_mv: (sensors, samples); sample 0 is at 0 ms.
        fs: their sampling rate in Hz.
        av_node_times_ms: when atrial waves reach the atrioventricular node, those of the start-up (negative) too.
        case_seed: the same for every source of one case, so that all can see the same ventricular beats.
    """

    anatomy: Anatomy
    potentials_mv: np.ndarray
    fs: float
    av_node_times_ms: np.ndarray
    case_seed: int
