"""The modified Mitchell-Schaeffer cell (Corrado and Niederer, Math Biosci 281:46-54, 2016)."""

from typing import Any

import numpy as np
from pydantic import Field

import afframe

REST_MV = -80.0
AMPLITUDE_MV = 100.0

# Remodelling → factors on (v_gate, tau_out, tau_open, tau_close). No AF set is published. These follow the resting
# duration of the Courtemanche cell at the same remodelling. The higher threshold gives rotors the wide core that they
# have in that cell; near 1, quick recovery makes restitution steep, so that waves break.
REMODELLED = {
    0.0: (1.0, 1.0, 1.0, 1.0),
    0.25: (1.8, 2.0, 0.33, 0.72),
    0.5: (2.0, 2.7, 0.24, 0.53),
    1.0: (1.8, 2.7, 0.16, 0.385),
    1.25: (2.0, 4.0, 0.22, 0.26),
    1.5: (2.0, 4.0, 0.21, 0.21),
    2.0: (2.0, 4.0, 0.19, 0.15),
}
# Factors on tau_close, after the regional Courtemanche cells.
LEFT_ATRIUM = 0.91
REGIONS = {"crista-terminalis": 1.12, "pulmonary-veins": 0.88, "mitral-ring": 0.85, "tricuspid-ring": 0.85}


class MitchellSchaeffer(afframe.CellModel):
    """A two-variable atrial cell: fast, with the restitution that re-entry needs but no ion currents.

    The parameters are those of the healthy right atrial wall; region and remodelling scale them.
    """

    name = "mitchell-schaeffer"
    step_ms = 0.1
    slow_step_ms = 0.1
    fast_states = ("h",)

    tau_in_ms: float = Field(0.15, ge=0.1, le=1, description="Time constant of the inward current: the upstroke.")
    tau_out_ms: float = Field(1.5, ge=0.5, le=20, description="Time constant of the outward current.")
    tau_open_ms: float = Field(105, ge=10, le=500, description="Time constant of recovery.")
    tau_close_ms: float = Field(185, ge=10, le=500, description="Time constant of inactivation: the plateau.")
    v_gate: float = Field(0.1, gt=0, le=0.15, description="Threshold, as a share of the action potential's height.")

    def initial_state(self) -> dict[str, float]:
        return {"v": REST_MV, "h": 1.0}

    def constants(self, region: str, remodelling: float) -> dict[str, float]:
        gate, outward, opening, closing = (
            float(np.interp(remodelling, list(REMODELLED), factors))
            for factors in zip(*REMODELLED.values(), strict=True)
        )
        closing *= REGIONS.get(region, LEFT_ATRIUM if region.startswith("la-") else 1)
        return {
            "v_gate": self.v_gate * gate,
            "outward_mv_ms": AMPLITUDE_MV / (self.tau_out_ms * outward),
            "opening_per_ms": 1 / (self.tau_open_ms * opening),
            "closing_per_ms": 1 / (self.tau_close_ms * closing),
        }

    def equations(self, state: Any, constants: Any) -> afframe.CellRates:
        v, h, c = (state.v - REST_MV) * (1 / AMPLITUDE_MV), state.h, constants
        inward = h * v * (v - c.v_gate) * (1 - v) * (AMPLITUDE_MV / self.tau_in_ms)
        outward = (1 - h) * v * c.outward_mv_ms
        recovery = np.where(v < c.v_gate, (1 - h) * c.opening_per_ms, -h * c.closing_per_ms)
        return afframe.CellRates(fast_current=outward - inward, rates={"h": recovery})
