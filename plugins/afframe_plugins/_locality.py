"""What an electrode sees and its neighbours do not: a far field is as large there as here."""

from collections.abc import Iterator

import numpy as np

import afframe

FEWEST_NEIGHBOURS = 3


def local_signals(recording: afframe.Recording) -> Iterator[np.ndarray | None]:
    """Each channel less its neighbours' mean, or None where it has too few.

    The mean is scaled by least squares, so that an electrode of low gain, or one far from the others, loses no more
    than it shares.
    """
    signals = recording.signals - recording.signals.mean(axis=1, keepdims=True)
    for signal, rows in zip(signals, recording.neighbours(), strict=True):
        if len(rows) < FEWEST_NEIGHBOURS:
            yield None
        else:
            around = signals[rows].sum(axis=0)
            yield signal - max(signal @ around, 0) / max(around @ around, 1e-30) * around
