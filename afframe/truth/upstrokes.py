"""Activation times from a stream of voltage frames."""

import numpy as np

UPSTROKE_MV = -30.0
RECOVERED_MV = -60.0
# Current from a neighbour or a stimulus can lift a cell that does not fire: slowly, or only for a moment.
SLOWEST_UPSTROKE_MV_MS = 1.0
SHORTEST_ACTION_POTENTIAL_MS = 15.0


class Upstrokes:
    """Keeps the threshold crossings of some nodes, and nothing else of their voltage."""

    def __init__(self, nodes: np.ndarray) -> None:
        self.nodes = nodes
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._crossings = [(np.empty(0, np.int32), np.empty(0), np.empty(0, bool))]

    def take(self, voltage_mv: np.ndarray, times_ms: np.ndarray) -> None:
        if not len(times_ms):
            return
        voltage_mv, times_ms = voltage_mv.take(self.nodes, axis=1), np.asarray(times_ms, dtype=float)
        if self._last is None:
            rested = np.flatnonzero(voltage_mv[0] < RECOVERED_MV)
            self._keep(rested, np.full(len(rested), times_ms[0]), rising=False)
        else:
            voltage_mv, times_ms = np.concatenate([self._last[0], voltage_mv]), np.append(self._last[1], times_ms)
        self._last = voltage_mv[-1:].copy(), times_ms[-1:].copy()

        excited = voltage_mv >= UPSTROKE_MV
        frame, place = np.divmod(np.flatnonzero(excited[1:] > excited[:-1]), len(self.nodes) or 1)
        before = voltage_mv[frame, place]
        slope = (voltage_mv[frame + 1, place] - before) / np.diff(times_ms)[frame]
        steep = slope >= SLOWEST_UPSTROKE_MV_MS
        self._keep(place[steep], (times_ms[frame] + (UPSTROKE_MV - before) / slope)[steep], rising=True)

        recovered = voltage_mv < RECOVERED_MV
        frame, place = np.divmod(np.flatnonzero(recovered[1:] > recovered[:-1]), len(self.nodes) or 1)
        self._keep(place, times_ms[frame + 1], rising=False)

    def table(self) -> np.ndarray:
        """(nodes, beats) activation times in ms, each row in order and padded with NaN."""
        place, time_ms, rising = (np.concatenate(column) for column in zip(*self._crossings, strict=True))
        order = np.lexsort((time_ms, place))
        place, time_ms, rising = place[order], time_ms[order], rising[order]
        # Only the first rise after a recovery counts: a notch in the plateau is no new beat.
        changed = (np.diff(place, prepend=-1) != 0) | np.diff(rising, prepend=False)
        place, time_ms, rising = place[changed], time_ms[changed], rising[changed]
        first, last = np.diff(place, prepend=-1) != 0, np.diff(place, append=-1) != 0
        lasting = last | (np.diff(time_ms, append=0) >= SHORTEST_ACTION_POTENTIAL_MS)
        fired = rising & ~first & lasting
        place, time_ms = place[fired], time_ms[fired]

        counts = np.bincount(place, minlength=len(self.nodes))
        table = np.full((len(self.nodes), max(counts.max(initial=0), 1)), np.nan)
        table[place, np.arange(len(place)) - (np.cumsum(counts) - counts)[place]] = time_ms
        return table

    def _keep(self, place: np.ndarray, time_ms: np.ndarray, *, rising: bool) -> None:
        if len(place):
            self._crossings.append((place.astype(np.int32), time_ms, np.full(len(place), rising)))
