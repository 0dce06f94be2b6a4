"""Our own detector: morphology, rhythm and neighbouring electrodes together."""

from itertools import pairwise

import numpy as np
import pandas as pd
from pydantic import Field

import afframe
from afframe_plugins._noise import quantile
from afframe_plugins.detectors._activity import NOISE_ONLY, SHORTEST_MS, is_noise
from afframe_plugins.detectors._consensus.judging import choose, deliberate, networks
from afframe_plugins.detectors._consensus.windows import RATE_HZ, windows

LOWEST_RATE_HZ = 100.0
NOTHING_LOCAL = "no deflection is likely to be a local activation: noise, or the far field of distant tissue"
# A signal that looks like noise is believed only if likely beats at steady intervals fill this share of it.
# Without neighbours to contradict it, the search for a rhythm can find one in noise.
SHARE_WITH_NEIGHBOURS, SHARE_ALONE = 0.45, 0.9
STEADY_WITHIN, FEWEST_FOR_RHYTHM = 0.25, 3


class Consensus(afframe.Detector):
    """Lets each deflection's shape, its channel's rhythm and the neighbouring electrodes agree on the activations.

    1. Hum and the far field that the array shares are taken out. No ECG is needed.
    2. Every downstroke (on a bipole, every burst) is a candidate, at the finest time scale that the noise allows.
    3. A small network gives each a probability from its shape and its size beside its rivals and its neighbours.
    4. From those follow each channel's cycle length and mean shape, and the usual delay to each neighbour. A second
       network revises every probability by its agreement with them, twice over.
    5. The most probable sequence that respects the refractory period is kept.
    6. A stretch that looks like noise keeps its activations only if they are likely and steady.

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
        if recording.duration_ms < SHORTEST_MS:
            reason = f"the recording is too short: it needs {SHORTEST_MS} ms"
            return afframe.Activations({}, reasons=dict.fromkeys(recording.channels, reason))
        groups = [recording.select(names) for kind in self.accepts if (names := recording.of_kind(kind))]
        tables, refusals = zip(*map(self.detect_kind, groups), strict=True)
        table = pd.concat(tables, ignore_index=True)
        times = {str(name): rows.time_ms for name, rows in table.groupby("channel")}
        reasons = {name: reason for refused in refusals for name, reason in refused.items()}
        return afframe.Activations(times, reasons=reasons, tables={"confidence": table})

    def detect_kind(self, recording: afframe.Recording) -> tuple[pd.DataFrame, dict[str, str]]:
        weights = networks("bipolar" if recording.kinds[0] == "bipolar" else "unipolar")
        parts, noisy = [np.empty((3, 0))], []
        for window in windows(recording):
            events = np.empty((3, 0))
            if len(window.found.row):
                belief = deliberate(window.found, *weights)
                chosen = choose(belief, self.threshold, self.refractory_ms)
                events = np.array([window.found.row, window.found.time_ms, belief.near])[:, chosen]
            noisy.append(only_noise(window.signals, events, window.found.neighbour[:, 0] >= 0))
            if recording.kinds[0] == "virtual":
                # These are all made from the same electrodes, so none is noise unless most are.
                noisy[-1] &= noisy[-1].mean() > 0.5
            events[1] = (events[1] + window.start) * window.step_ms
            inside = (events[1] >= window.span_ms[0]) & (events[1] < min(window.span_ms[1], recording.duration_ms))
            parts.append(events[:, inside & ~noisy[-1][events[0].astype(int)]])
        events = np.hstack(parts)
        row, time_ms, probability = events[:, np.lexsort(events[1::-1])]
        mostly_noise = np.mean(noisy, axis=0) >= 0.5
        # Two windows may each claim an activation on their seam.
        kept = (np.diff(row, prepend=-1) > 0) | (np.diff(time_ms, prepend=0) >= 0.99 * self.refractory_ms)
        kept &= ~mostly_noise[row.astype(int)]
        names = np.array(recording.channels, dtype=object)
        reasons = dict.fromkeys(np.delete(names, row[kept].astype(int)), NOTHING_LOCAL)
        table = pd.DataFrame({"channel": names[row.astype(int)], "time_ms": time_ms, "probability": probability})
        return table[kept], reasons | dict.fromkeys(names[mostly_noise], NOISE_ONLY)


def only_noise(signals: np.ndarray, events: np.ndarray, has_neighbours: np.ndarray) -> np.ndarray:
    """Which channels look like noise, and have no steady run of likely activations to say otherwise."""
    row, time_ms, probability = events
    bounds = np.searchsorted(row, np.arange(len(signals) + 1))
    verdicts = []
    needed = np.where(has_neighbours, SHARE_WITH_NEIGHBOURS, SHARE_ALONE)
    for signal, (first, last), share in zip(signals, pairwise(bounds), needed, strict=True):
        steady_share = 0.0
        if last - first > FEWEST_FOR_RHYTHM:
            intervals_ms = np.diff(time_ms[first:last])
            steady = np.abs(intervals_ms / quantile(intervals_ms, 0.5) - 1) < STEADY_WITHIN
            steady_share = (intervals_ms * probability[first + 1 : last]) @ steady / len(signal)
        verdicts.append(steady_share < share and is_noise(signal.astype(float), RATE_HZ))
    return np.array(verdicts)
