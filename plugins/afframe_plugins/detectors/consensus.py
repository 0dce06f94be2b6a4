"""Our own detector: morphology, rhythm and neighbouring electrodes together."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from pydantic import Field

import afframe
from afframe.signal import resample
from afframe_plugins.detectors._activity import NOISE_ONLY, SHORTEST_MS, is_noise
from afframe_plugins.detectors._consensus.deflections import Deflections, find_deflections
from afframe_plugins.detectors._consensus.judging import choose, deliberate, networks
from afframe_plugins.metrics._fronts import array_positions_mm

RATE_HZ, LOWEST_RATE_HZ = 1000.0, 100.0
WINDOW_MS, OVERLAP_MS = 8000, 1000
NOTHING_LOCAL = "no deflection is likely to be a local activation: noise, or the far field of distant tissue"
MOST_NEIGHBOURS = 8
# Taken between neighbours whose positions are unknown.
USUAL_SPACING_MM = 5.0


class Consensus(afframe.Detector):
    """Lets each deflection's shape, its channel's rhythm and the neighbouring electrodes agree on the activations.

    1. Hum and the far field that the array shares are taken out. No ECG is needed.
    2. Every downstroke (on a bipole, every burst) is a candidate, at the finest time scale that the noise allows.
    3. A small network gives each a probability from its shape and its size beside its rivals and its neighbours.
    4. From those follow each channel's cycle length and mean shape, and the usual delay to each neighbour. A second
       network revises every probability by its agreement with them, three times over.
    5. The most probable sequence that respects the refractory period is kept.

    Levels, scales, cycles, shapes and delays come from the recording, 8 s at a time. The networks' weights were fitted
    to simulations. `tables["confidence"]` has each activation's probability.
    """

    name = "consensus"

    threshold: float = Field(0.4, gt=0, lt=1, description="Lowest probability of an activation.")
    refractory_ms: float = Field(
        50, gt=0, le=500, description="Shortest interval between two activations; it grows with the cycle length."
    )

    def detect(self, recording: afframe.Recording) -> afframe.Activations:
        if recording.fs < LOWEST_RATE_HZ:
            raise afframe.AfframeError(
                f"deflections need a sampling rate of {LOWEST_RATE_HZ:g} Hz or more; the recording has "
                f"{recording.fs:g} Hz. If that is wrong, state the rate with `fs`."
            )
        reasons = refusals(recording)
        tables = [pd.DataFrame({"channel": [], "time_ms": [], "probability": []})]
        for kind in self.accepts:
            if names := [name for name in recording.of_kind(kind) if name not in reasons]:
                tables.append(self.detect_kind(recording.select(names)))
        table = pd.concat(tables[1:] or tables, ignore_index=True)
        times = {str(name): rows.time_ms for name, rows in table.groupby("channel")}
        reasons |= {name: NOTHING_LOCAL for name in recording.channels if name not in times and name not in reasons}
        return afframe.Activations(times, reasons=reasons, tables={"confidence": table})

    def detect_kind(self, recording: afframe.Recording) -> pd.DataFrame:
        weights = networks("bipolar" if recording.kinds[0] == "bipolar" else "unipolar")
        parts = [np.empty((3, 0))]
        for found, start_ms, (first_ms, last_ms), ms_per_sample in windows(recording):
            if len(found.row):
                belief = deliberate(found, *weights)
                chosen = choose(belief, self.threshold, self.refractory_ms)
                part = np.array([found.row, found.time_ms + start_ms, belief.near])[:, chosen]
                part = part[:, (part[1] >= first_ms) & (part[1] < last_ms)]
                parts.append(part * [[1], [ms_per_sample], [1]])
        events = np.hstack(parts)
        row, time_ms, probability = events[:, np.lexsort(events[1::-1])]
        # Two windows may each claim an activation on their seam.
        kept = (np.diff(row, prepend=-1) > 0) | (np.diff(time_ms, prepend=0) >= self.refractory_ms - 1e-6)
        kept &= time_ms <= recording.duration_ms
        channel = np.array(recording.channels, dtype=object)[row.astype(int)]
        return pd.DataFrame({"channel": channel, "time_ms": time_ms, "probability": probability})[kept]


def refusals(recording: afframe.Recording) -> dict[str, str]:
    if recording.duration_ms < SHORTEST_MS:
        return dict.fromkeys(recording.channels, f"the recording is too short: it needs {SHORTEST_MS} ms")
    rows = zip(recording.channels, recording.signals, strict=True)
    noise = {name for name, signal in rows if is_noise(signal.astype(float), recording.fs)}
    # Virtual channels are all made from the same electrodes, so none is noise unless most are.
    virtual = set(recording.of_kind("virtual"))
    return dict.fromkeys(noise if len(noise & virtual) > 0.75 * len(virtual) else noise - virtual, NOISE_ONLY)


def windows(recording: afframe.Recording) -> Iterator[tuple[Deflections, int, tuple[int, int], float]]:
    """For channels of one kind, each window's candidates, its start, the span that it decides, and the exact step."""
    signals, fs = resample(recording.signals, recording.fs, RATE_HZ)
    if not recording.simultaneous:
        recording = recording.replace(positions=None, layout=None)
    neighbour, distance_mm = nearest_neighbours(recording)
    count = signals.shape[1]
    seams = np.linspace(0, count, -(-count // WINDOW_MS) + 1).astype(int).tolist()
    for first, last in pairwise(seams):
        start = max(0, first - OVERLAP_MS)
        part = signals[:, start : last + OVERLAP_MS]
        shared = recording.simultaneous and recording.kinds[0] != "bipolar"
        found = find_deflections(part, recording.kinds[0], shared, recording.positions, neighbour, distance_mm)
        yield found, start, (first, last), 1000 / fs


def nearest_neighbours(recording: afframe.Recording) -> tuple[np.ndarray, np.ndarray]:
    """(channels, slots): the neighbours' rows, or -1, and their distances."""
    lists = recording.neighbours()
    slots = int(np.clip(max(map(len, lists)), 1, MOST_NEIGHBOURS))
    neighbour, distance_mm = np.full((len(lists), slots), -1), np.full((len(lists), slots), 100.0)
    positions_mm = array_positions_mm(recording) if recording.positions is None else recording.positions
    for row, rows in enumerate(lists):
        apart_mm = np.full(len(rows), np.nan)
        if positions_mm is not None:
            apart_mm = np.linalg.norm(positions_mm[rows] - positions_mm[row], axis=1)
        apart_mm = np.maximum(np.nan_to_num(apart_mm, nan=USUAL_SPACING_MM), 0.1)
        nearest = np.argsort(apart_mm, kind="stable")[:slots]
        neighbour[row, : len(nearest)], distance_mm[row, : len(nearest)] = rows[nearest], apart_mm[nearest]
    return neighbour, distance_mm
