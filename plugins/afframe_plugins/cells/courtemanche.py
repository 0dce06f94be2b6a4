"""The human atrial cell of Courtemanche, Ramirez and Nattel, Am J Physiol 275:H301-H321 (1998)."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

import afframe
from afframe_plugins.cells._rates import ramp, sigmoid

FARADAY = 96.4867
RT_F_MV = 8.3143 * 310 / FARADAY
CAPACITANCE_PF = 100
CYTOSOL_UM3, UPTAKE_UM3, RELEASE_UM3 = 13668, 1109.52, 96.48
K_OUT_MM, NA_OUT_MM, CA_OUT_MM = 5.4, 140, 1.8
# The states hold the change from these, since single precision would round each step's share away.
K_START_MM, NA_START_MM = 139, 11.17
GATE_SPEED_UP = 3

CONTROL = {
    "g_na": 7.8,
    "g_k1": 0.09,
    "g_to": 0.1652,
    "g_kur": 1.0,
    "g_kr": 0.029411765,
    "g_ks": 0.12941176,
    "g_cal": 0.12375,
    "i_naca": 1600.0,
    "i_pca": 0.275,
}
REMODELLED = {
    "persistent": {"g_to": 0.35, "g_kur": 0.5, "g_cal": 0.45, "g_k1": 2, "g_ks": 2, "i_naca": 1.6, "i_pca": 1.5},
    "1999": {"g_to": 0.5, "g_kur": 0.5, "g_cal": 0.3},
}
# Remodelling above 1 is no measured state: it makes a driver's core, which needs more sodium current at 7 Hz.
SODIUM_BEYOND_AF = 3.5
# Relative to the right atrial wall, after Colman et al. (2013).
LEFT_ATRIUM = {"g_kr": 1.6}
VALVE_RING = {"g_cal": 0.67, "g_to": 0.6, "g_kr": 1.63}
REGIONS = {
    "crista-terminalis": {"g_cal": 1.68, "g_to": 1.35},
    "mitral-ring": VALVE_RING,
    "tricuspid-ring": VALVE_RING,
    "pulmonary-veins": {"g_to": 0.75, "g_cal": 0.75, "g_kr": 2.4, "g_ks": 1.87, "g_k1": 0.67},
}


class Courtemanche(afframe.CellModel):
    """The human atrial cell with 21 states, in control and AF-remodelled forms."""

    name = "courtemanche"
    step_ms = 0.1
    slow_step_ms = 1.0
    fast_states = ("m", "h")

    remodelling: float | None = Field(
        None, ge=0, le=2, description="0 is the control cell, 1 the remodelled one; default: as the arrhythmia asks."
    )
    remodelled_set: Literal["persistent", "1999"] = Field(
        "persistent", description="The conductances in persistent AF, or the milder set of Courtemanche et al. (1999)."
    )

    def initial_state(self) -> dict[str, float]:
        ions = {"na_change": 0, "k_change": 0, "ca": 1.013e-4, "ca_uptake": 1.488, "ca_release": 1.488}
        sodium = {"m": 2.908e-3, "h": 0.9649, "j": 0.9775}
        potassium = {"oa": 3.043e-2, "oi": 0.9992, "ua": 4.966e-3, "ui": 0.9986, "xr": 3.296e-5, "xs": 1.869e-2}
        calcium = {"d": 1.367e-4, "f": 0.9996, "f_ca": 0.7755, "release_u": 0, "release_v": 1, "release_w": 0.9992}
        return {"v": -81.18, **ions, **sodium, **potassium, **calcium}

    def constants(self, region: str, remodelling: float) -> dict[str, float]:
        level = remodelling if self.remodelling is None else self.remodelling
        regional = REGIONS.get(region, LEFT_ATRIUM if region.startswith("la-") else {})
        remodelled = REMODELLED[self.remodelled_set] | {"g_na": SODIUM_BEYOND_AF}
        # More inward rectifier than in persistent AF raises the threshold until slow tissue blocks.
        levels = dict.fromkeys(CONTROL, level) | {"g_k1": min(level, 1), "g_na": min(max(level - 1, 0), 0.5)}
        return {
            name: g * regional.get(name, 1) * remodelled.get(name, 1) ** levels[name] for name, g in CONTROL.items()
        }

    def equations(self, state: Any, constants: Any) -> afframe.CellRates:
        s, c, v = state, constants, state.v
        past_sodium = v - RT_F_MV * np.log(NA_OUT_MM / (NA_START_MM + s.na_change))
        past_potassium = v - RT_F_MV * np.log(K_OUT_MM / (K_START_MM + s.k_change))
        i_na = c.g_na * s.m**3 * s.h * s.j * past_sodium
        i_b_na = 0.0006744375 * past_sodium
        i_k = past_potassium * (
            c.g_k1 * sigmoid(-0.07 * (v + 80))
            + c.g_to * s.oa**3 * s.oi
            + c.g_kur * (0.005 + 0.05 * sigmoid((v - 15) / 13)) * s.ua**3 * s.ui
            + c.g_kr * s.xr * sigmoid(-(v + 15) / 22.4)
            + c.g_ks * s.xs**2
        )
        i_ca_l = c.g_cal * s.d * s.f * s.f_ca * (v - 65)
        i_ca = i_ca_l + 0.001131 * (v - RT_F_MV / 2 * np.log(CA_OUT_MM / s.ca)) + c.i_pca * s.ca / (0.0005 + s.ca)
        i_na_k, i_na_ca = _pump_and_exchanger(s, c)

        open_release = 30 * s.release_u**2 * s.release_w * (s.ca_release - s.ca)
        release = open_release * s.release_v
        transfer = (s.ca_uptake - s.ca_release) / 180
        net_uptake = 0.005 * (s.ca / (s.ca + 0.00092) - s.ca_uptake / 15)
        # The paper's Fn, times 1e12.
        trigger = RELEASE_UM3 * release - 0.5 * CAPACITANCE_PF / FARADAY * (0.5 * i_ca_l - 0.2 * i_na_ca)
        mm_per_current = CAPACITANCE_PF / (FARADAY * CYTOSOL_UM3)
        calcium_flux = mm_per_current / 2 * (2 * i_na_ca - i_ca)
        calcium_flux += (RELEASE_UM3 * release - UPTAKE_UM3 * net_uptake) / CYTOSOL_UM3
        buffering = 1 + 0.07 * 0.0005 / (s.ca + 0.0005) ** 2 + 0.05 * 0.00238 / (s.ca + 0.00238) ** 2
        return afframe.CellRates(
            fast_current=i_na,
            slow_current=i_k + i_ca + i_b_na + i_na_k + i_na_ca,
            gates=_sodium_gates(v) | _potassium_gates(v) | _calcium_gates(v, s.ca, trigger, open_release),
            rates={
                "na_change": -mm_per_current * (3 * (i_na_k + i_na_ca) + i_b_na + i_na),
                "k_change": mm_per_current * (2 * i_na_k - i_k),
                "ca": calcium_flux / buffering,
                "ca_uptake": net_uptake - transfer * (RELEASE_UM3 / UPTAKE_UM3),
                "ca_release": (transfer - release) / (1 + 8 / (s.ca_release + 0.8) ** 2),
            },
        )


def _pump_and_exchanger(s: Any, c: Any) -> tuple[Any, Any]:
    phi, na = s.v / RT_F_MV, NA_START_MM + s.na_change
    forward, backward = np.exp(0.35 * phi), np.exp(-0.65 * phi)
    sigma = (np.exp(NA_OUT_MM / 67.3) - 1) / 7
    slowing = 1 + 0.1245 * np.exp(-0.1 * phi) + 0.0365 * sigma * backward / forward
    pump = 0.59933874 * K_OUT_MM / (K_OUT_MM + 1.5) / (slowing * (1 + (10 / na) ** 1.5))
    drive = forward * na**3 * CA_OUT_MM - backward * NA_OUT_MM**3 * s.ca
    return pump, c.i_naca * drive / ((87.5**3 + NA_OUT_MM**3) * (1.38 + CA_OUT_MM) * (1 + 0.1 * backward))


def _gate(opening: Any, closing: Any) -> tuple[Any, Any]:
    rate = opening + closing
    return opening / rate, 1 / rate


def _sodium_gates(v: Any) -> dict[str, tuple[Any, Any]]:
    low = v < -40
    # Only one branch's exponential is needed at a time.
    h_first = np.exp(np.where(low, -(v + 80) / 6.8, -(v + 10.66) / 11.1))
    h_closing = np.where(low, 3.56 * np.exp(0.079 * v) + 3.1e5 * np.exp(0.35 * v), 1 / (0.13 * (1 + h_first)))
    j_opening = (-127140 * np.exp(0.2444 * v) - 3.474e-5 * np.exp(-0.04391 * v)) * (v + 37.78)
    j_closing = np.where(low, 0.1212, 0.3) * np.exp(v * np.where(low, -0.01052, -2.535e-7))
    j_closing *= sigmoid(np.where(low, 0.1378 * (v + 40.14), 0.1 * (v + 32)))
    return {
        "m": _gate(3.2 * ramp(0.1 * (v + 47.13)), 0.08 * np.exp(-v / 11)),
        "h": _gate(np.where(low, 0.135 * h_first, 0), h_closing),
        "j": _gate(np.where(low, j_opening * sigmoid(-0.311 * (v + 79.23)), 0), j_closing),
    }


def _potassium_gates(v: Any) -> dict[str, tuple[Any, Any]]:
    activation = 0.65 / (np.exp(-(v + 10) / 8.5) + np.exp(-(v - 30) / 59)) + 0.65 / (2.5 + np.exp((v + 82) / 17))
    oi_rate = 1 / (18.53 + np.exp((v + 113.7) / 10.95)) + 1 / (35.56 + np.exp(-(v + 1.26) / 7.44))
    ui_rate = 1 / (21 + np.exp(-(v - 185) / 28)) + np.exp((v - 158) / 16)
    xr_rate = 0.0003 * 5 * ramp((v + 14.1) / 5) + 7.3898e-5 * 5.1237 * ramp(-(v - 3.3328) / 5.1237)
    xs_rate = 4e-5 * 17 * ramp((v - 19.9) / 17) + 3.5e-5 * 9 * ramp(-(v - 19.9) / 9)
    return {
        "oa": (sigmoid((v + 20.47) / 17.54), 1 / (GATE_SPEED_UP * activation)),
        "oi": (sigmoid(-(v + 43.1) / 5.3), 1 / (GATE_SPEED_UP * oi_rate)),
        "ua": (sigmoid((v + 30.3) / 9.6), 1 / (GATE_SPEED_UP * activation)),
        "ui": (sigmoid(-(v - 99.45) / 27.48), 1 / (GATE_SPEED_UP * ui_rate)),
        "xr": (sigmoid((v + 14.1) / 6.5), 1 / xr_rate),
        "xs": (np.sqrt(sigmoid((v - 19.9) / 12.7)), 0.5 / xs_rate),
    }


def _calcium_gates(v: Any, calcium_mm: Any, trigger: Any, open_release: Any) -> dict[str, tuple[Any, Any]]:
    d_x, w_x = (v + 10) / 6.24, (v - 7.9) / 5
    releasing = sigmoid((trigger - 0.34175) / 13.67e-4)
    # The v gate stops recovering where the trigger reaches 0.068. A finite step would jump on past 0.34 and start a
    # false release, so its target is capped between the two; the exact solution never gets there.
    recovered = np.minimum(sigmoid(-(trigger - 0.06835) / 13.67e-4), 0.25 / (RELEASE_UM3 * abs(open_release) + 1e-9))
    return {
        "d": (sigmoid((v + 10) / 8), 1 / (0.035 * 6.24 * ramp(d_x) * (1 + np.exp(-d_x)))),
        "f": (sigmoid(-(v + 28) / 6.9), 9 / (0.0197 * np.exp(-((0.0337 * (v + 10)) ** 2)) + 0.02)),
        "f_ca": (1 / (1 + calcium_mm / 0.00035), 2),
        "release_u": (releasing, 8),
        "release_v": (recovered, 1.91 + 2.09 * releasing),
        "release_w": (sigmoid(-(v - 40) / 17), 1.2 / (ramp(w_x) * (1 + 0.3 * np.exp(-w_x)))),
    }
