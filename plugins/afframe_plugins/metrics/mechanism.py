"""Focal tachycardia, flutter or rotor, and in which atrium, from the body surface.

Marques et al. leave this to future work; the method is ours.

1. The QRST is removed, and the leads are interpolated onto a coarse map of the torso.
2. A map that repeats poorly, or fast, is fibrillation, which is called a rotor. Its chamber is the one whose dipole
   swings faster.
3. Otherwise the map's first three harmonics are compared with those of known foci and circuits. The most alike names
   the mechanism and the chamber.

The patterns and the dipoles come from afframe's own atria and torso. Nothing here has been tried on patients.
"""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

import afframe
from afframe_plugins.metrics import _mechanism_features as features
from afframe_plugins.metrics._refusal import refused
from afframe_plugins.metrics._torso import SLOW_REGULARITY, chance_regularity, repetition

SUMMARY = {"mechanism": "", "driver_chamber": "", "regularity": "", "likeness": "", "left_minus_right_hz": "Hz"}
SHORTEST_MS, LOWEST_RATE_HZ = 1900, 60
LEAST_SMOOTHNESS = 0.6


class Mechanism(afframe.Metric):
    """Names the driving mechanism (focal, flutter or rotor) and its atrium from a vest of leads."""

    name = "mechanism"
    accepts = ("body",)
    units: ClassVar[Mapping[str, str]] = SUMMARY

    min_regularity: float = Field(0.8, ge=0, le=1, description="A map that repeats less well is fibrillation.")
    min_cycle_ms: float = Field(185, ge=100, le=400, description="A map that repeats sooner is fibrillation.")
    min_likeness: float = Field(0.2, ge=0, le=1, description="A regular rhythm less like every pattern is not named.")

    def measure(
        self, recording: afframe.Recording, activations: afframe.Activations, results: Mapping[str, afframe.Result]
    ) -> afframe.Result:
        refuse = partial(refused, recording, (), tuple(SUMMARY))
        if recording.duration_ms < SHORTEST_MS or recording.fs < LOWEST_RATE_HZ:
            return refuse(f"the recording is too short or too slow: it needs {SHORTEST_MS} ms at {LOWEST_RATE_HZ} Hz")
        if not recording.simultaneous:
            return refuse("the leads were not recorded at the same time")
        try:
            cells, fs = features.atrial_map(recording)
        except afframe.AfframeError as error:
            return refuse(str(error))
        if not cells.any() or features.smoothness(cells) < LEAST_SMOOTHNESS:
            return refuse("the map is too rough to come from the atria: it is noise, or the positions are wrong")

        cycle_ms, regularity = repetition(features.fitted_model().components[: features.BROAD] @ cells, fs)
        if regularity < chance_regularity(features.BROAD, recording.duration_ms):
            return refuse("no rhythm stands out from the noise")
        summary: dict[str, float | str] = dict.fromkeys(SUMMARY, np.nan)
        summary["regularity"] = regularity
        if cycle_ms > features.LONGEST_CYCLE_MS and regularity >= SLOW_REGULARITY:
            why = f"the map repeats every {cycle_ms:.0f} ms: too slow for the tachycardias that are known"
            return afframe.Result(summary=summary, reasons=dict.fromkeys(SUMMARY, why))
        if regularity < self.min_regularity or cycle_ms < self.min_cycle_ms:
            lead_hz = features.left_minus_right_hz(cells, fs)
            summary |= {"mechanism": "rotor", "driver_chamber": "la" if lead_hz > 0 else "ra"}
            summary["left_minus_right_hz"] = lead_hz
            return afframe.Result(summary=summary, reasons={"likeness": "fibrillation is not compared with patterns"})

        table = pd.DataFrame(features.CLASSES, columns=["mechanism", "driver_chamber"])
        table["likeness"] = features.likenesses(cells, fs, cycle_ms)
        table = table.sort_values("likeness", ascending=False, ignore_index=True)
        named = table["likeness"][0] >= self.min_likeness
        summary |= {key: table[key][0] for key in table.columns if named or key == "likeness"}
        reasons = dict.fromkeys(SUMMARY, "the rhythm is regular, but like no known focus or circuit")
        reasons["left_minus_right_hz"] = "in a regular rhythm both atria have one rate"
        return afframe.Result(summary=summary, tables={"candidates": table}, reasons=reasons)
