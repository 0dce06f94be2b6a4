"""The modified Mitchell-Schaeffer cell (Corrado and Niederer, Math Biosci 281:46-54, 2016)."""

from typing import Any

import numpy as np
from pydantic import Field

import afframe

REST_MV = -80.0
AMPLITUDE_MV = 100.0

# Remodelling → factors on (tau_open, tau_close). No AF set is published: these are fitted on a cable, at the cycles of
# AF, to the duration and refractoriness of the Courtemanche cell at the same remodelling.
REMODELLED = {
    0.0: (1.0, 1.0),
    0.25: (0.43, 0.96),
    0.5: (0.33, 0.8),
    1.0: (0.29, 0.49),
    1.5: (0.24, 0.33),
    2.0: (0.19, 0.25),
}
# Factors on tau_close, after the regional Courtemanche cells.
LEFT_ATRIUM = 0.91
REGIONS = {"crista-terminalis": 1.12, "pulmonary-veins": 0.88, "mitral-ring": 0.85, "tricuspid-ring": 0.85}


class MitchellSchaeffer(afframe.CellModel):
    """A two-variable atrial cell: fast, with the restitution that re-entry needs but no ion currents."""

    name = "mitchell-schaeffer"
    step_ms = 0.1
    slow_step_ms = 0.1
    fast_states = ("h",)

    tau_in_ms: float = Field(0.15, ge=0.1, le=1, description="Time constant of the inward current: the upstroke.")
    tau_out_ms: float = Field(1.5, ge=0.5, le=20, description="Time constant of the outward current.")
    tau_open_ms: float = Field(105, ge=10, le=500, description="Time constant of recovery.")
    tau_close_ms: float = Field(185, ge=10, le=500, description="Time constant of inactivation: the plateau.")
    v_gate: float = Field(0.1, gt=0, le=0.3, description="Threshold, as a share of the action potential's height.")

    def initial_state(self) -> dict[str, float]:
        return {"v": REST_MV, "h": 1.0}

    def constants(self, region: str, remodelling: float) -> dict[str, float]:
        opening, closing = (
            float(np.interp(remodelling, list(REMODELLED), factors))
            for factors in zip(*REMODELLED.values(), strict=True)
        )
        closing *= REGIONS.get(region, LEFT_ATRIUM if region.startswith("la-") else 1)
        return {"opening_per_ms": 1 / (self.tau_open_ms * opening), "closing_per_ms": 1 / (self.tau_close_ms * closing)}

    def equations(self, state: Any, constants: Any) -> afframe.CellRates:
        v, h = (state.v - REST_MV) * (1 / AMPLITUDE_MV), state.h
        inward = h * v * (v - self.v_gate) * (1 - v) * (AMPLITUDE_MV / self.tau_in_ms)
        outward = (1 - h) * v * (AMPLITUDE_MV / self.tau_out_ms)
        recovery = np.where(v < self.v_gate, (1 - h) * constants.opening_per_ms, -h * constants.closing_per_ms)
        return afframe.CellRates(fast_current=outward - inward, rates={"h": recovery})
