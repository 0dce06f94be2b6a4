"""Small recordings with a known answer, and awkward ones."""

import numpy as np

from afframe.model import KINDS, Activations, AfframeError, Layout, Recording, unknown_name

SIDE = 6
PITCH_MM = 2.0
SPEED_MM_MS = 0.6
RR_MS = (730, 610, 840, 670)


def example_recording(
    kind: str = "unipolar",
    *,
    fs: float = 1000,
    duration_s: float = 5,
    cycle_ms: float = 180,
    noise_mv: float = 0.005,
    far_field_mv: float = 0.0,
    seed: int = 0,
) -> tuple[Recording, Activations]:
    """Plane waves on 6 × 6 electrodes of one kind, beside an ECG lead; and the true activation times.

    The signals are formulas, not simulations. Contact electrodes see RS deflections of 1 mV on a flat grid; "body"
    leads see a smooth wave round a cylinder. `far_field_mv` adds the QRS to them, which "ecg" channels have alone.
    """
    if kind not in KINDS:
        raise AfframeError(unknown_name("channel kind", kind, KINDS))
    times_ms = np.arange(max(1, round(duration_s * fs))) * 1000 / fs
    cells = {f"R{row + 1}C{column + 1}": (row, column) for row, column in np.ndindex(SIDE, SIDE)}
    rows, columns = np.array(list(cells.values())).T
    delays_ms = PITCH_MM * (0.6 * rows + 0.8 * columns) / SPEED_MM_MS
    lag_ms = (times_ms - delays_ms[:, None]) % cycle_ms - cycle_ms / 2
    atrial_ms = [np.arange(delay_ms + cycle_ms / 2, times_ms[-1], cycle_ms) for delay_ms in delays_ms]
    r_ms = np.cumsum(np.resize(RR_MS, int(2 * duration_s) + 1)) - 400.0
    r_ms = r_ms[r_ms < times_ms[-1]]
    qrs = sum((_qrs(times_ms - beat_ms) for beat_ms in r_ms), np.zeros_like(times_ms))

    signals, true_ms = _deflection(kind, lag_ms, cycle_ms) + far_field_mv * qrs, atrial_ms
    if kind == "ecg":
        signals, true_ms = np.tile(qrs, (len(cells), 1)), [r_ms] * len(cells)
    layout = Layout("grid", cells, (PITCH_MM, PITCH_MM))
    positions = PITCH_MM * np.column_stack([columns, rows, 0 * rows])
    if kind == "body":
        angles = 2 * np.pi * columns / SIDE
        layout = Layout("vest", cells, wraps=True)
        positions = np.column_stack([150 * np.cos(angles), 110 * np.sin(angles), -60.0 * rows])
    signals = np.vstack([signals, qrs])
    signals += np.random.default_rng(seed).normal(0, noise_mv, signals.shape)
    positions = np.vstack([positions, np.full(3, np.nan)])
    recording = Recording(signals, fs, [kind] * len(cells) + ["ecg"], [*cells, "II"], positions, layout=layout)
    return recording, Activations(dict(zip(cells, true_ms, strict=True)))


def _deflection(kind: str, lag_ms: np.ndarray, cycle_ms: float) -> np.ndarray:
    if kind == "body":
        return -0.1 * np.sin(2 * np.pi * lag_ms / cycle_ms)
    scaled = lag_ms / 4
    return (1 - scaled**2 if kind == "bipolar" else -scaled) * np.exp(-(scaled**2) / 2) * 0.8


def _qrs(lag_ms: np.ndarray) -> np.ndarray:
    return (1 - (lag_ms / 14) ** 2) * np.exp(-((lag_ms / 14) ** 2) / 2)


def awkward_recordings(recording: Recording) -> dict[str, Recording]:
    """What real files hold, made from an example recording, by what is wrong with each."""
    signals, channels = recording.signals, recording.channels
    damaged = signals.copy()
    damaged[0] = 0
    damaged[SIDE + 1] = np.clip(damaged[SIDE + 1], *np.percentile(damaged[SIDE + 1], [10, 90]))
    damaged[2 * SIDE + 3, 100:150] = np.nan
    return {
        "with a flat, a clipped and a holed channel": recording.replace(signals=damaged),
        "with every channel flat": recording.replace(signals=np.zeros_like(signals)),
        "of one channel": recording.select(channels[0]),
        "of one row of electrodes, without ECG": recording.select(channels[:SIDE]),
        "without positions or layout": recording.replace(positions=None, layout=None),
        "whose channels were taken one after another": recording.replace(simultaneous=False),
        "of noise": recording.replace(signals=np.random.default_rng(0).normal(0, 0.02, signals.shape)),
        "of 50 ms": recording.replace(signals=signals[:, 75:125]),
        "of 3 samples": recording.replace(signals=signals[:, 90:93]),
        "at 50 Hz": recording.replace(signals=signals[:, ::20], fs=recording.fs / 20),
        "in single precision": recording.replace(signals=signals.astype(np.float32)),
    }
