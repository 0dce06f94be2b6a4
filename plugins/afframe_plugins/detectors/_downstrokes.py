"""The negative deflections of a signal."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Downstrokes:
    """Each stretch over which a signal falls, from the sample `starts` to the sample `ends`.

    Attributes:
        durations_ms: the time in which it makes the middle 90 % of its fall, so that flat tails do not count.
        steepest: the sample from which it falls fastest, by `slopes_mv_ms`.
    """

    starts: np.ndarray
    ends: np.ndarray
    amplitudes_mv: np.ndarray
    durations_ms: np.ndarray
    steepest: np.ndarray
    slopes_mv_ms: np.ndarray

    @classmethod
    def of(cls, signal: np.ndarray, fs: float) -> "Downstrokes":
        fall = np.maximum(-np.diff(signal), 0)
        edges = np.flatnonzero(np.diff(np.r_[False, fall > 0, False]))
        starts, ends = edges[::2], edges[1::2]
        if not len(starts):
            return cls(*[starts] * 6)
        amplitudes_mv = signal[starts] - signal[ends]
        samples = np.flatnonzero(fall > 0)
        owner, firsts = np.repeat(np.arange(len(starts)), ends - starts), np.searchsorted(samples, starts)
        largest = np.maximum.reduceat(fall[samples], firsts)
        steepest = np.minimum.reduceat(np.where(fall[samples] == largest[owner], samples, len(signal)), firsts)
        done_before, done_after = ((signal[starts][owner] - signal[samples + k]) / amplitudes_mv[owner] for k in (0, 1))
        middle = np.clip(done_after, 0.05, 0.95) - np.clip(done_before, 0.05, 0.95)
        counted = np.add.reduceat(middle / np.maximum(done_after - done_before, 1e-300), firsts)
        return cls(starts, ends, amplitudes_mv, counted * 1000 / fs, steepest, largest * fs / 1000)
