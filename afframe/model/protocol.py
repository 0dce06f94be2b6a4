"""What an arrhythmia asks of the solver."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Substrate:
    """The state of the tissue. Each field is one number for all, or an array.

    Attributes:
        speed_along_m_s: a plane wave's speed along the fibres in the rested, ordinary wall.
        speed_across_m_s: the same across them. Other regions follow `Anatomy.conduction`.
        coupling: per element, a factor on the conductivity; 0 takes the element out.
        remodelling: per node, from 0 (healthy) through 1 (persistent AF) upwards; the cell model gives it meaning.
    """

    speed_along_m_s: float
    speed_across_m_s: float
    coupling: float | np.ndarray = 1.0
    remodelling: float | np.ndarray = 0.0


@dataclass(frozen=True, eq=False)
class Stimulus:
    """A current into some nodes at given times, counted from the start of the start-up."""

    nodes: np.ndarray
    times_ms: np.ndarray
    duration_ms: float = 2.0
    strength_mv_ms: float = 40.0


@dataclass(frozen=True, eq=False)
class Protocol:
    """How an arrhythmia is started, and what it is meant to become.

    Attributes:
        mechanism: sinus, focal, flutter, rotor or wavelets. The truth is measured, then compared with this.
        position_mm: where the driver is meant to be, or None.
        startup_ms: simulated first and left out of the recording.
        cycle_ms: cells start as if they had been paced at this interval; None starts them at the model's rest.
        age_ms: per node, the time since its last activation at the start. None means a whole cycle.
    """

    mechanism: str
    substrate: Substrate
    stimuli: tuple[Stimulus, ...] = ()
    position_mm: np.ndarray | None = None
    startup_ms: float = 0.0
    cycle_ms: float | None = None
    age_ms: np.ndarray | None = None
