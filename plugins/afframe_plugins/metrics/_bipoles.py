"""A bipole's spectrum is that of its spikes; its rate shows only in their envelope."""

import numpy as np

import afframe
from afframe.signal import activation_envelope


def with_bipoles_rectified(recording: afframe.Recording, rows: slice = slice(None)) -> np.ndarray:
    signals = np.array(recording.signals[rows])
    bipolar = np.array(recording.kinds[rows]) == "bipolar"
    if bipolar.any():
        signals[bipolar] = activation_envelope(signals[bipolar], recording.fs)
    return signals
