"""What really happened in a simulation, measured on the membrane voltage."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Truth:
    """The truth of one case. Filters, detectors and metrics never see it.

    Attributes:
        mechanism: sinus, focal, flutter, rotor or wavelets; "none" where the arrhythmia died.
        driver_frequency_hz: the driver's rate; for wavelets, the rate of the fastest tissue.
        driver_position_mm: the focus, the rotor's mean core or the circuit's centre; None without a fixed driver.
        driver_chamber: "la" or "ra"; None without a fixed driver.
        intended_mechanism: what the study asked for.
        warnings: how the arrhythmia died or drifted from what was asked.
        summary: further figures for the whole case.
        nodes: the endocardial nodes that `maps` and `voltage_mv` cover.
        maps: name with unit → one value for each of `nodes`.
        singularities: one row a phase singularity and frame: time_ms, x_mm, y_mm, z_mm, charge, track.
        voltage_mv: (frames, nodes) as int8, over the first second.
        frame_ms: the interval between those frames.
    """

    mechanism: str
    driver_frequency_hz: float
    driver_position_mm: tuple[float, float, float] | None
    driver_chamber: str | None
    intended_mechanism: str
    warnings: tuple[str, ...] = ()
    summary: dict[str, float | str] = field(default_factory=dict)
    nodes: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))
    maps: dict[str, np.ndarray] = field(default_factory=dict)
    singularities: pd.DataFrame = field(default_factory=pd.DataFrame)
    voltage_mv: np.ndarray = field(default_factory=lambda: np.empty((0, 0), dtype=np.int8))
    frame_ms: float = 4.0
