"""Finds the channels that no method can use."""

import numpy as np

from afframe.model import Recording

CLIPPED_SHARE = 0.05


def unusable(recording: Recording) -> dict[str, str]:
    """Channel → reason, for those flagged bad and those with holes, flat or clipped."""
    reasons = {
        channel: recording.bad.get(channel) or _defect(signal, kind)
        for channel, signal, kind in zip(recording.channels, recording.signals, recording.kinds, strict=True)
    }
    return {channel: reason for channel, reason in reasons.items() if reason}


def _defect(signal: np.ndarray, kind: str) -> str:
    low, high = signal.min(), signal.max()
    if not np.isfinite([low, high]).all():
        return f"{np.count_nonzero(~np.isfinite(signal))} samples are missing or not finite"
    if low == high:
        return "the signal is flat"
    if kind == "ecg":
        return ""  # a clipped QRS still marks its beat
    at_rail = {rail: signal == rail for rail in (low, high)}
    if sum(map(np.count_nonzero, at_rail.values())) < CLIPPED_SHARE * len(signal):
        return ""
    held = {rail: np.count_nonzero(at[2:] & at[1:-1] & at[:-2]) / len(signal) for rail, at in at_rail.items()}
    if sum(held.values()) < CLIPPED_SHARE:
        return ""
    # A clean one-sided pulse train rests on its own minimum: that is a baseline, not a rail.
    baseline = np.median(signal)
    share = sum(part for rail, part in held.items() if abs(rail - baseline) > 0.1 * (high - low))
    return f"the signal is clipped for {share:.0%} of the time" if share >= CLIPPED_SHARE else ""
