"""Compares what was measured with what was asked."""

import numpy as np

from afframe.model import Anatomy, Protocol, Truth
from afframe.truth.driver import Driver

FASTEST_SINUS_HZ = 3.4
SAME_PLACE_MM = 15.0
WANDERING_MM = 12.0
REGULAR_SD_MS = 3.0
# Re-entry is always activating something; a stimulus is answered at once.
LONGEST_SILENCE_MS = 60.0


def _stimulus_times_ms(protocol: Protocol) -> np.ndarray:
    """On the recording's clock."""
    times_ms = np.concatenate([np.empty(0), *(stimulus.times_ms for stimulus in protocol.stimuli)])
    return np.unique(times_ms) - protocol.startup_ms


def death(protocol: Protocol, beats_ms: np.ndarray, duration_ms: float) -> str | None:
    """Say when the rhythm stopped, if it did."""
    last_ms = float(np.nanmax(beats_ms, initial=-np.inf))
    if protocol.mechanism in ("sinus", "focal"):
        stimuli_ms = _stimulus_times_ms(protocol)
        unanswered = np.sum((stimuli_ms > last_ms) & (stimuli_ms < duration_ms - LONGEST_SILENCE_MS))
        if np.isfinite(last_ms) and unanswered < 3:
            return None
        mend = "Move the site into living tissue, widen it or lengthen the cycle."
    elif duration_ms - last_ms <= LONGEST_SILENCE_MS:
        return None
    else:
        mend = "Re-entry lasts longer with more remodelling, lower speeds or more tissue."
    when = f"{last_ms:.0f} ms into the recording" if last_ms >= 0 else "before the recording began"
    return f"The {protocol.mechanism} rhythm died {when}. {mend}"


def is_sinus(driver: Driver, frequency_hz: float, anatomy: Anatomy, protocol: Protocol) -> bool:
    """A slow focus at the sinus node. In an anatomy without one, the node is where a sinus protocol put it."""
    node_mm = anatomy.sites.get("sinus-node", protocol.position_mm if protocol.mechanism == "sinus" else None)
    if driver.mechanism != "focal" or node_mm is None or frequency_hz > FASTEST_SINUS_HZ:
        return False
    return bool(np.linalg.norm(driver.position_mm - node_mm) <= SAME_PLACE_MM)


def departures(truth: Truth, protocol: Protocol) -> tuple[str, ...]:
    warnings = []
    if truth.mechanism != protocol.mechanism:
        warnings.append(f"The mechanism is {truth.mechanism}, although {protocol.mechanism} was asked for.")
    if truth.driver_position_mm is not None and protocol.position_mm is not None:
        distance_mm = np.linalg.norm(np.subtract(truth.driver_position_mm, protocol.position_mm))
        if distance_mm > SAME_PLACE_MM:
            warnings.append(f"The driver drifted: it is {distance_mm:.0f} mm from where it was asked to be.")
    if (meander_mm := float(truth.summary.get("driver_meander_mm", 0))) > WANDERING_MM:
        warnings.append(f"The rotor wandered, {meander_mm:.0f} mm (RMS) about the position given for it.")
    on_both_atria = {"la_cycle_length_ms", "ra_cycle_length_ms"} <= truth.summary.keys()
    if truth.mechanism == "rotor" and on_both_atria and float(truth.summary["cycle_length_sd_ms"]) < REGULAR_SD_MS:
        warnings.append("Most of the wall follows the rotor regularly: this is a tachycardia, not fibrillation.")
    stimuli_ms = _stimulus_times_ms(protocol)
    if truth.mechanism in ("sinus", "focal") and not len(stimuli_ms):
        warnings.append("Nothing stimulates the focus: it may be the exit of a circuit within or between the walls.")
    if truth.mechanism in ("sinus", "focal") and len(stimuli_ms := stimuli_ms[stimuli_ms >= 0]) > 2:
        asked_hz = 1000 / np.diff(stimuli_ms).mean()
        if truth.driver_frequency_hz < 0.9 * asked_hz:
            warnings.append(
                f"The tissue followed {asked_hz:.2f} Hz only at {truth.driver_frequency_hz:.2f} Hz. "
                "Lengthen the cycle or raise the remodelling."
            )
    if np.isnan(truth.driver_frequency_hz):
        warnings.append("The recording holds no whole cycle, so the driver's frequency is unknown.")
    return tuple(warnings)
