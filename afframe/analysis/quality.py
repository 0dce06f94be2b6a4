"""Finds the channels that no method can use."""

import numpy as np

from afframe.model import Recording

CLIPPED_SHARE = 0.05
DROPOUT_SHARE, DROPOUT_MS = 0.2, 500
FAINTEST_MV = 0.03
LONGEST_ECG_HOLE_MS, MOST_ECG_HOLES = 40, 0.02


def with_ecg_mended(recording: Recording) -> Recording:
    """Bridge short holes in ECG leads, which serve only to find the beats."""
    signals, mended = recording.signals, list[str]()
    for row in np.flatnonzero(np.array(recording.kinds) == "ecg"):
        hole = ~np.isfinite(signals[row])
        if 0 < hole.mean() <= MOST_ECG_HOLES and _runs(hole).max() <= max(LONGEST_ECG_HOLE_MS * recording.fs / 1000, 1):
            signals = signals if mended else signals.copy()
            signals[row, hole] = np.interp(np.flatnonzero(hole), np.flatnonzero(~hole), signals[row, ~hole])
            mended.append(recording.channels[row])
    if not mended:
        return recording
    return recording.replace(
        signals=signals, notes=(*recording.notes, f"Short holes in {', '.join(mended)} were bridged.")
    )


def unusable(recording: Recording) -> dict[str, str]:
    """Channel → reason, for those flagged bad and those with holes or dropouts, flat or clipped."""
    reasons = {
        channel: recording.bad.get(channel) or _defect(signal, kind, recording.fs)
        for channel, signal, kind in zip(recording.channels, recording.signals, recording.kinds, strict=True)
    }
    return {channel: reason for channel, reason in reasons.items() if reason}


def with_dropouts_noted(recording: Recording) -> Recording:
    """Of the good channels: a brief dropout leaves most measures intact, but not those that count over time."""
    good = (
        signal for name, signal in zip(recording.channels, recording.signals, strict=True) if name not in recording.bad
    )
    shares = [share for signal in good if (share := _dropout_share(signal, recording.fs))]
    if not shares:
        return recording
    note = (
        f"{len(shares)} of {len(recording.channels)} channels drop out for up to {max(shares):.0%} of the time. "
        "Counts per cycle and mean intervals include the gaps."
    )
    return recording.replace(notes=tuple(dict.fromkeys((*recording.notes, note))))


def _defect(signal: np.ndarray, kind: str, fs: float) -> str:
    low, high = signal.min(), signal.max()
    if not np.isfinite([low, high]).all():
        return f"{np.count_nonzero(~np.isfinite(signal))} samples are missing or not finite"
    if low == high:
        return "the signal is flat"
    if kind == "ecg":
        return ""  # a clipped QRS still marks its beat
    if high - low < FAINTEST_MV and len(signal) > DROPOUT_MS * fs / 1000 and len(np.unique(signal)) <= 3:
        return "the signal is flat but for one step of the converter"
    if (share := _dropout_share(signal, fs)) >= DROPOUT_SHARE:
        return f"the signal drops out for {share:.0%} of the time"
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


def _dropout_share(signal: np.ndarray, fs: float) -> float:
    """Long constant stretches, in a signal that elsewhere never rests. A made-up one rests between all its beats."""
    held, length = signal[1:] == signal[:-1], DROPOUT_MS * fs / 1000
    if np.count_nonzero(held) < length:
        return 0.0
    runs = _runs(held)
    share = runs[runs >= length].sum() / len(signal)
    restless = (len(signal) - runs[runs >= length / 10].sum()) / ((runs >= length / 10).sum() + 1) >= length
    return float(share) if restless else 0.0


def _runs(flags: np.ndarray) -> np.ndarray:
    """The length of each run of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return np.asarray(edges[1::2] - edges[::2])
