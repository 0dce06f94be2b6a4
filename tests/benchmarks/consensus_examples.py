"""Examples beyond the simulator's range, so that the networks of `consensus` do not learn its habits."""

import numpy as np

import afframe
from afframe.signal import band_pass

TIMES_MS = np.arange(3000.0)


def distorted(recording, truth, rng):
    """Faster or slower, filtered, waxing and waning, and often with few channels or no neighbours."""
    names = [name for name in truth if name not in recording.bad]
    if rng.random() < 0.4:
        names = rng.permutation(names)[: rng.choice([3, 7, 20, 40])].tolist()
    recording = recording.select(names)
    stretch = np.exp(rng.uniform(-0.35, 0.45))
    signals = band_pass(recording.signals, recording.fs, rng.choice([0, 2, 10, 30]), None, 1)
    if recording.kinds[0] == "bipolar":
        signals = np.gradient(signals, axis=1) if rng.random() < 0.3 else signals
    phases = rng.uniform(0.002, 0.02, (len(names), 1)) * recording.times_ms + rng.uniform(0, 7, (len(names), 1))
    signals = signals * np.exp(rng.uniform(0, 0.3) * np.sin(phases))
    changes = {"positions": None, "layout": None} if rng.random() < 0.4 else {}
    recording = recording.replace(signals=signals, fs=recording.fs / stretch, **changes)
    return recording, {name: truth[name] * stretch for name in names}


def made_up(rng):
    """A small array of sharp deflections with fragments, far fields and noise, as in recordings from patients."""
    bipolar, columns = rng.random() < 0.6, rng.choice([1, 1, 4])
    pitch_mm = rng.choice([1.5, 3, 7])
    positions = pitch_mm * np.array([(row, column, 0) for row in range(7) for column in range(columns)])
    cycle_ms = rng.uniform(110, 300) if rng.random() < 0.8 else rng.uniform(300, 1100)
    irregularity = rng.choice([0, 0.03, 0.1, 0.15, 0.22])
    beats_ms = np.cumsum(np.maximum(cycle_ms * np.exp(irregularity * rng.normal(size=40)), 85)) - rng.uniform(200, 400)
    beats_ms = beats_ms[beats_ms < 3100]
    angles = rng.uniform(0, 7) + 8 * irregularity * rng.normal(size=len(beats_ms))
    delays_ms = positions[:, :2] @ [np.cos(angles), np.sin(angles)] * rng.choice([0, 1, 1.5, 2.5])
    qrs_ms = np.cumsum(rng.uniform(400, 900, 6)) - 400
    ventricles = _waves(qrs_ms, rng.uniform(9, 18), rng.uniform(0, 7), rng.uniform(0.8, 1.6))
    ventricles *= rng.choice([0, 0.3, 0.6] if bipolar else [0, 1, 2])
    noise, hum = rng.choice([0, 0.005, 0.02, 0.05, 0.1, 0.15]), rng.choice([0, 0, 0.05])
    width_ms, mess = np.exp(rng.uniform(0.2, 2)), rng.choice([0, 0.5, 1, 1])
    silent_share = rng.choice([0.03, 0.5, 1], p=[0.85, 0.08, 0.07])
    stimuli = np.zeros(len(TIMES_MS))
    if rng.random() < 0.15:
        # Ventricular pacing: a spike, and later a blunt far field.
        paced_ms = np.arange(rng.uniform(0, 400), 2990, rng.uniform(400, 900))
        stimuli[paced_ms.astype(int)] = rng.choice([-1, 1])
        stimuli = np.convolve(stimuli, [1, rng.uniform(-1, 0.5), rng.uniform(-0.3, 0.1)], "same")
        ventricles = 0.3 * _waves(paced_ms + rng.uniform(40, 350), rng.uniform(12, 25), rng.uniform(0, 7), 1.2)
        silent_share = max(silent_share, rng.choice([0, 0.5]))
    signals, truth = [], {}
    for index, delay_ms in enumerate(delays_ms):
        times_ms = beats_ms + delay_ms + mess * 10 * irregularity * rng.normal(size=len(beats_ms))
        if rng.random() < silent_share:
            times_ms = times_ms[:0]
        hiss = band_pass(rng.normal(size=len(TIMES_MS)), 1000, rng.choice([0, 30]), rng.choice([100, 150, 300, 500]))
        hiss *= 1 if rng.random() < 0.7 else np.abs(hiss / hiss.std()) ** 0.5
        own_ms = width_ms * rng.uniform(0.8, 1.25)
        signal = _electrogram(times_ms, own_ms, bipolar, mess, rng) if len(times_ms) else 0.1 * hiss
        signal += ventricles * rng.uniform(0.8, 1.2) + noise * hiss + hum * np.sin(0.12 * np.pi * TIMES_MS + index)
        signals.append(signal + stimuli * np.exp(rng.uniform(-2.5, 0.5)) + 1e-5 * hiss)
        truth[str(index + 1)] = times_ms
    kind = "bipolar" if bipolar else rng.choice(["unipolar", "virtual"], p=[0.85, 0.15])
    return afframe.Recording(signals, 1000, kind, positions=positions if rng.random() < 0.5 else None), truth


def _electrogram(times_ms, width_ms, bipolar, mess, rng):
    count = len(times_ms)
    phase = (rng.uniform(0, 7) if bipolar else rng.normal(0, 0.3)) + mess * rng.normal(0, 0.2 + bipolar, count)
    turns = rng.uniform(0.3, 2.2) if bipolar else rng.uniform(0.5, 1.2)
    size = np.exp((0.05 + rng.uniform(0.2, 0.5 + 0.3 * bipolar) * mess) * rng.normal(size=count))
    if count > 12 and rng.random() < 0.2:
        # In flutter, every second to fourth beat may ride on a ventricular one.
        size[:: rng.integers(2, 5)] *= rng.uniform(1.5, 6 if bipolar else 3)
    widths_ms = width_ms * np.exp(0.3 * mess * rng.normal(size=(count, 1)))
    signal = _waves(times_ms, widths_ms, phase, turns, size)
    swell = band_pass(rng.normal(size=len(TIMES_MS)), 1000, 8, rng.uniform(15, 60))
    signal += mess * rng.uniform(0, 0.12) * swell / swell.std()
    for side in (-1, 1, 1):
        fragments = mess * size * rng.uniform(0, 0.6, count) * (rng.random(count) < 0.5)
        signal += _waves(times_ms + side * rng.uniform(6, 35, count), width_ms, phase, turns, fragments)
    neighbour_ms = times_ms + rng.uniform(35, 90) + mess * rng.normal(0, 10, count)
    signal += _waves(neighbour_ms, 1.5 * width_ms, phase, turns, rng.choice([0, 0, 0.15, 0.35]))
    stray_ms = rng.uniform(0, 3000, 15)
    return signal + _waves(stray_ms, width_ms, rng.uniform(0, 7, 15), turns, mess * rng.uniform(0, 0.25, 15))


def _waves(times_ms, width_ms, phase, turns, size=1.0):
    """Sines under Gaussians; with a phase of 0 each falls through its centre."""
    samples = np.rint(times_ms).astype(int)[:, None] + np.arange(-60, 61)
    lag = (samples - times_ms[:, None]) / width_ms
    values = -np.reshape(size, (-1, 1)) * np.sin(turns * lag + np.reshape(phase, (-1, 1))) * np.exp(-(lag**2) / 2)
    inside = (samples >= 0) & (samples < len(TIMES_MS))
    return np.bincount(samples[inside], values[inside], len(TIMES_MS)).astype(float)
