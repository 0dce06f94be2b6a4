"""Cuts a recording into overlapping windows at 1 kHz, so that settings follow the signal and memory stays flat."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import afframe
from afframe.signal import resample
from afframe_plugins.detectors._consensus.deflections import Deflections, find_deflections
from afframe_plugins.metrics._fronts import array_positions_mm

RATE_HZ = 1000.0
WINDOW_MS, OVERLAP_MS, SEAM_MS = 8000, 1000, 10
MOST_NEIGHBOURS = 8
# Taken between neighbours whose positions are unknown.
USUAL_SPACING_MM = 5.0


class Window(NamedTuple):
    """Its signals begin at the sample `start`, and it decides the activations within `span_ms`."""

    signals: np.ndarray
    found: Deflections
    start: int
    step_ms: float
    span_ms: tuple[float, float]


def windows(recording: afframe.Recording) -> Iterator[Window]:
    """For channels of one kind."""
    signals, fs = resample(recording.signals, recording.fs, RATE_HZ)
    if not recording.simultaneous:
        recording = recording.replace(positions=None, layout=None)
    kind, count, step_ms = recording.kinds[0], signals.shape[1], 1000 / fs
    shared = recording.simultaneous and kind != "bipolar"
    positions_mm = array_positions_mm(recording) if recording.positions is None else recording.positions
    neighbour, distance_mm = nearest_neighbours(recording.neighbours(), positions_mm)
    for first, last in pairwise(np.linspace(0, count, -(-count // WINDOW_MS) + 1).astype(int).tolist()):
        start = max(0, first - OVERLAP_MS)
        part = signals[:, start : last + OVERLAP_MS]
        found = find_deflections(part, kind, shared, positions_mm, neighbour, distance_mm)
        # The spans overlap a little, since two windows may time one activation on either side of their seam.
        yield Window(part, found, start, step_ms, (first * step_ms - SEAM_MS, last * step_ms + SEAM_MS))


def nearest_neighbours(lists: list[np.ndarray], positions_mm: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """(channels, slots): the neighbours' rows, or -1, and their distances."""
    slots = int(np.clip(max(map(len, lists)), 1, MOST_NEIGHBOURS))
    neighbour, distance_mm = np.full((len(lists), slots), -1), np.full((len(lists), slots), 100.0)
    for row, rows in enumerate(lists):
        apart_mm = np.full(len(rows), np.nan)
        if positions_mm is not None:
            apart_mm = np.linalg.norm(positions_mm[rows] - positions_mm[row], axis=1)
        apart_mm = np.maximum(np.nan_to_num(apart_mm, nan=USUAL_SPACING_MM), 0.1)
        nearest = np.argsort(apart_mm, kind="stable")[:slots]
        neighbour[row, : len(nearest)], distance_mm[row, : len(nearest)] = rows[nearest], apart_mm[nearest]
    return neighbour, distance_mm
