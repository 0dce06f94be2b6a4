"""The human ventricular epicardial cell of ten Tusscher and Panfilov, Am J Physiol 291:H1088-H1100 (2006).

The paper books the stimulus to potassium; here it carries no ion, which shows only over many beats.
"""

from typing import Any

import numpy as np

import afframe
from afframe_plugins.cells._rates import ramp, sigmoid

FARADAY = 96.4853415
RT_F_MV = 8.314472 * 310 / FARADAY
CAPACITANCE_PF = 185
CYTOSOL_UM3, RETICULUM_UM3, SUBSPACE_UM3 = 16404, 1094, 54.68
K_OUT_MM, NA_OUT_MM, CA_OUT_MM = 5.4, 140, 2
# The states hold the change from these, since single precision would round each step's share away.
K_START_MM, NA_START_MM = 136.89, 8.604


class TenTusscher(afframe.CellModel):
    """A ventricular cell, for the Niederer benchmark of the solver. It has no atrial regions or remodelling."""

    name = "ten-tusscher"
    step_ms = 0.02
    slow_step_ms = 0.02
    fast_states = ("m", "h")

    def initial_state(self) -> dict[str, float]:
        ions = {"ca": 0.000126, "ca_reticulum": 3.64, "ca_subspace": 0.00036, "na_change": 0, "k_change": 0}
        sodium = {"m": 0.00172, "h": 0.7444, "j": 0.7045}
        potassium = {"xr1": 0.00621, "xr2": 0.4712, "xs": 0.0095, "r": 2.42e-8, "s": 0.999998}
        calcium = {"d": 3.373e-5, "f": 0.7888, "f2": 0.9755, "f_ca": 0.9953, "receptors": 0.9073}
        return {"v": -85.23, **ions, **sodium, **potassium, **calcium}

    def equations(self, state: Any, constants: Any) -> afframe.CellRates:
        s, v = state, state.v
        na, k, phi = NA_START_MM + s.na_change, K_START_MM + s.k_change, v / RT_F_MV
        past_sodium = v - RT_F_MV * np.log(NA_OUT_MM / na)
        i_na = 14.838 * s.m**3 * s.h * s.j * past_sodium
        i_b_na = 0.00029 * past_sodium
        i_k = _potassium_currents(s, na, k)
        z = 2 * (v - 15) / RT_F_MV
        flux = (0.25 * s.ca_subspace * np.exp(z) - CA_OUT_MM) * ramp(-z)
        i_ca_l = 0.0398 * s.d * s.f * s.f2 * s.f_ca * 2 * FARADAY * flux
        i_ca = 0.1238 * s.ca / (s.ca + 0.0005) + 0.000592 * (v - RT_F_MV / 2 * np.log(CA_OUT_MM / s.ca))
        slowing = 1 + 0.1245 * np.exp(-0.1 * phi) + 0.0353 * np.exp(-phi)
        i_na_k = 2.724 * K_OUT_MM / (K_OUT_MM + 1) * na / (na + 40) / slowing
        backward = np.exp(-0.65 * phi)
        drive = np.exp(0.35 * phi) * na**3 * CA_OUT_MM - 2.5 * backward * NA_OUT_MM**3 * s.ca
        i_na_ca = 1000 * drive / ((87.5**3 + NA_OUT_MM**3) * (1.38 + CA_OUT_MM) * (1 + 0.1 * backward))
        mm_per_current = CAPACITANCE_PF / (FARADAY * CYTOSOL_UM3)
        return afframe.CellRates(
            fast_current=i_na,
            slow_current=i_k + i_ca_l + i_ca + i_b_na + i_na_k + i_na_ca,
            gates=_sodium_gates(v) | _potassium_gates(v) | _calcium_gates(v, s.ca_subspace),
            rates={
                "na_change": -mm_per_current * (i_na + i_b_na + 3 * (i_na_k + i_na_ca)),
                "k_change": mm_per_current * (2 * i_na_k - i_k),
                **_calcium_rates(s, mm_per_current / 2 * (2 * i_na_ca - i_ca), -mm_per_current / 2 * i_ca_l),
            },
        )


def _potassium_currents(s: Any, na: Any, k: Any) -> Any:
    past = s.v - RT_F_MV * np.log(K_OUT_MM / k)
    opening = 0.1 * sigmoid(-0.06 * (past - 200))
    closing = (3 * np.exp(0.0002 * (past + 100)) + np.exp(0.1 * (past - 10))) * sigmoid(0.5 * past)
    conductance = 5.405 * opening / (opening + closing) + 0.153 * s.xr1 * s.xr2 + 0.294 * s.r * s.s
    slow_delayed = 0.392 * s.xs**2 * (s.v - RT_F_MV * np.log((K_OUT_MM + 0.03 * NA_OUT_MM) / (k + 0.03 * na)))
    return (conductance + 0.0146 * sigmoid((s.v - 25) / 5.98)) * past + slow_delayed


def _calcium_rates(s: Any, into_cytosol: Any, into_subspace: Any) -> dict[str, Any]:
    """Both inflows are in mM/ms of the cytosol's volume."""
    load = 2.5 - 1.5 / (1 + (1.5 / s.ca_reticulum) ** 2)
    opening = 0.15 / load * s.ca_subspace**2
    release = 0.102 * opening * s.receptors / (0.06 + opening) * (s.ca_reticulum - s.ca_subspace)
    net_uptake = 0.006375 / (1 + (0.00025 / s.ca) ** 2) - 0.00036 * (s.ca_reticulum - s.ca)
    transfer = 0.0038 * (s.ca_subspace - s.ca)
    subspace = ((into_subspace - transfer) * CYTOSOL_UM3 + release * RETICULUM_UM3) / SUBSPACE_UM3
    cytosol = into_cytosol - net_uptake * RETICULUM_UM3 / CYTOSOL_UM3 + transfer
    return {
        "receptors": 0.005 * (1 - s.receptors) - 0.045 * load * s.ca_subspace * s.receptors,
        "ca": cytosol / (1 + 0.2 * 0.001 / (s.ca + 0.001) ** 2),
        "ca_subspace": subspace / (1 + 0.4 * 0.00025 / (s.ca_subspace + 0.00025) ** 2),
        "ca_reticulum": (net_uptake - release) / (1 + 10 * 0.3 / (s.ca_reticulum + 0.3) ** 2),
    }


def _sodium_gates(v: Any) -> dict[str, tuple[Any, Any]]:
    low, available = v < -40, sigmoid(-(v + 71.55) / 7.43) ** 2
    m_tau_ms = 0.1 * (sigmoid(-(v + 35) / 5) + sigmoid(-(v - 50) / 200)) * sigmoid((v + 60) / 5)
    h_low = 0.057 * np.exp(-(v + 80) / 6.8) + 2.7 * np.exp(0.079 * v) + 3.1e5 * np.exp(0.3485 * v)
    j_low = (-25428 * np.exp(0.2444 * v) - 6.948e-6 * np.exp(-0.04391 * v)) * (v + 37.78)
    j_low = j_low * sigmoid(-0.311 * (v + 79.23)) + 0.02424 * np.exp(-0.01052 * v) * sigmoid(0.1378 * (v + 40.14))
    return {
        "m": (sigmoid((v + 56.86) / 9.03) ** 2, m_tau_ms),
        "h": (available, 1 / np.where(low, h_low, 0.77 / 0.13 * sigmoid((v + 10.66) / 11.1))),
        "j": (available, 1 / np.where(low, j_low, 0.6 * np.exp(0.057 * v) * sigmoid(0.1 * (v + 32)))),
    }


def _potassium_gates(v: Any) -> dict[str, tuple[Any, Any]]:
    return {
        "xr1": (sigmoid((v + 26) / 7), 450 * 6 * sigmoid((v + 45) / 10) * sigmoid(-(v + 30) / 11.5)),
        "xr2": (sigmoid(-(v + 88) / 24), 3 * 1.12 * sigmoid((v + 60) / 20) * sigmoid(-(v - 60) / 20)),
        "xs": (sigmoid((v + 5) / 14), 80 + 1400 * np.sqrt(sigmoid((v - 5) / 6)) * sigmoid(-(v - 35) / 15)),
        "r": (sigmoid((v - 20) / 6), 0.8 + 9.5 * np.exp(-((v + 40) ** 2) / 1800)),
        "s": (sigmoid(-(v + 20) / 5), 3 + 85 * np.exp(-((v + 45) ** 2) / 320) + 5 * sigmoid(-(v - 20) / 5)),
    }


def _calcium_gates(v: Any, subspace_mm: Any) -> dict[str, tuple[Any, Any]]:
    d_tau_ms = (0.25 + 1.4 * sigmoid((v + 35) / 13)) * 1.4 * sigmoid(-(v + 5) / 5) + sigmoid((v - 50) / 20)
    resting, free = sigmoid(-(v + 30) / 10), 1 / (1 + (subspace_mm / 0.05) ** 2)
    f_tau_ms = 20 + 1102.5 * np.exp(-((v + 27) ** 2) / 225) + 200 * sigmoid((v - 13) / 10) + 180 * resting
    f2_tau_ms = 562 * np.exp(-((v + 27) ** 2) / 240) + 31 * sigmoid((v - 25) / 10) + 80 * resting
    return {
        "d": (sigmoid((v + 8) / 7.5), d_tau_ms),
        "f": (sigmoid(-(v + 20) / 7), f_tau_ms),
        "f2": (0.33 + 0.67 * sigmoid(-(v + 35) / 7), f2_tau_ms),
        "f_ca": (0.4 + 0.6 * free, 2 + 80 * free),
    }
