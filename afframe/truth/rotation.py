"""Phase from activation times, and where it winds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from afframe.truth.beats import cycles_ms, row_median
from afframe.truth.sheet import Sheet

TURN = 2**16  # phase is held in 16 bits, so that a difference wraps by itself
FRAMES_AT_ONCE = 250
LONE_BEAT_CYCLE_MS = 1000.0
LONGEST_STEP_MM = 12.0
LONGEST_GAP_MS = 24.0
SHORTEST_TRACK_MS = 40.0
SMALLEST_PAIR_MM = 8.0


@dataclass(frozen=True, eq=False)
class Rotation:
    """A charge is +1 where the wave turns counter-clockwise as seen from outside the chamber.

    Attributes:
        times_ms: (frames,).
        charges: (triangles, frames), sparse.
        rim_charges: (rims, frames).
        lags: (pairs,) the mean share of a cycle by which the second sample of each pair follows the first.
    """

    times_ms: np.ndarray
    charges: sparse.coo_array
    rim_charges: np.ndarray
    lags: np.ndarray


def phase(beats_ms: np.ndarray, times_ms: np.ndarray) -> np.ndarray:
    """(samples, frames): rises evenly from each activation to the next, and rests beyond the outer cycles."""
    cycle = np.nan_to_num(row_median(cycles_ms(beats_ms)), nan=LONE_BEAT_CYCLE_MS)
    phases = np.empty((len(beats_ms), len(times_ms)), dtype=np.uint16)
    for place, row in enumerate(beats_ms):
        beats = row[np.isfinite(row)]
        knots = np.concatenate([beats[:1] - cycle[place], beats, beats[-1:] + cycle[place]])
        phases[place] = np.interp(times_ms, knots, np.arange(len(knots)) * TURN).astype(np.int64)
    return phases


def lag(phases: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How far `second` is behind `first`, within half a turn either way."""
    return (phases[first] - phases[second]).view(np.int16)


def measure_rotation(sheet: Sheet, phases: np.ndarray, times_ms: np.ndarray, pairs: np.ndarray) -> Rotation:
    a, b, c = sheet.triangles.T
    charges, rim_charges, lags = [], np.zeros((len(sheet.rims), len(times_ms)), dtype=int), np.zeros(len(pairs))
    for start in range(0, len(times_ms), FRAMES_AT_ONCE):
        frames = slice(start, start + FRAMES_AT_ONCE)
        part = np.ascontiguousarray(phases[:, frames])
        winding = lag(part, a, b).astype(np.int32) + lag(part, b, c) + lag(part, c, a)
        charges.append(sparse.coo_array((winding // TURN).astype(np.int8)))
        for place, rim in enumerate(sheet.rims):
            rim_charges[place, frames] = -lag(part, *rim.edges.T).sum(axis=0, dtype=np.int64) // TURN
        lags += lag(part, *pairs.T).sum(axis=1, dtype=np.int64)
    return Rotation(times_ms, sparse.hstack(charges, format="coo"), rim_charges, lags / (TURN * len(times_ms)))


def track_singularities(sheet: Sheet, rotation: Rotation) -> pd.DataFrame:
    """Link singularities of one charge and chamber from frame to frame, and drop the fleeting ones."""
    order = np.argsort(rotation.charges.col, kind="stable")
    corners = sheet.triangles[rotation.charges.row[order]]
    time_ms, charge = rotation.times_ms[rotation.charges.col[order]], rotation.charges.data[order].astype(int)
    position = sheet.points[corners].mean(axis=1)
    chamber = np.unique(sheet.chambers, return_inverse=True)[1][corners[:, 0]]
    # Extra coordinates keep the chambers, and the charges, far apart.
    places = np.column_stack([position, 1e3 * chamber])
    apart = np.column_stack([places, 1e3 * charge])

    track, ends = np.arange(len(order)), np.empty(0, dtype=int)
    for now in np.split(track.copy(), np.flatnonzero(np.diff(time_ms)) + 1) if len(order) else ():
        now = now[_unpaired(places[now], charge[now])]
        if not len(now):
            continue
        ends = ends[time_ms[ends] >= time_ms[now[0]] - LONGEST_GAP_MS]
        distance = np.minimum(cdist(apart[ends], apart[now]), LONGEST_STEP_MM)
        old, new = linear_sum_assignment(distance)
        linked = distance[old, new] < LONGEST_STEP_MM
        track[now[new[linked]]] = track[ends[old[linked]]]
        ends = np.concatenate([np.delete(ends, old[linked]), now])

    x_mm, y_mm, z_mm = position.T
    table = pd.DataFrame(
        {"time_ms": time_ms, "x_mm": x_mm, "y_mm": y_mm, "z_mm": z_mm, "charge": charge, "track": track}
    )
    times = table.groupby("track")["time_ms"]
    table = table[times.transform("max") - times.transform("min") >= SHORTEST_TRACK_MS].reset_index(drop=True)
    return table.assign(track=pd.factorize(table["track"])[0])


def _unpaired(places: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """False for opposite charges side by side, which cancel: a line of block is strewn with them."""
    plus, minus = np.flatnonzero(charge > 0), np.flatnonzero(charge < 0)
    distance = np.minimum(cdist(places[plus], places[minus]), SMALLEST_PAIR_MM)
    first, second = linear_sum_assignment(distance)
    close = distance[first, second] < SMALLEST_PAIR_MM
    unpaired = np.ones(len(charge), dtype=bool)
    unpaired[plus[first[close]]] = unpaired[minus[second[close]]] = False
    return unpaired
