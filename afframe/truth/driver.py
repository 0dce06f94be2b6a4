"""Finds what keeps the tissue going.

A driver is a focus, rotor or circuit that stays in one place, and that no other tissue outruns. Rotation comes in
pairs on a closed wall, so among equally fast candidates the driver is the one furthest upstream.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from afframe.truth.beats import frequency_hz, percentile, row_mean, variability_ms
from afframe.truth.rotation import Rotation, lag, measure_rotation, track_singularities
from afframe.truth.sheet import OBSTACLE_MM, Sheet

PERSISTENCE = 0.8  # the share of the recording for which a driver must hold its place
CORE_RADIUS_MM = 15.0
FASTEST_PERCENTILE = 97
AS_FAST = 0.96
FASTEST_FLUTTER_HZ = 5.5
# The standard deviation of a re-entry's cycle, as a share of its mean.
REGULAR, UNDISTURBED = 0.1, 0.04
LONE_SINGULARITIES = 2.5


@dataclass(frozen=True, eq=False)
class Driver:
    """`samples` are those on which its rate is measured; `charge` is its sense of rotation, or 0."""

    mechanism: str
    position_mm: np.ndarray
    chamber: str
    samples: np.ndarray
    persistence: float
    charge: int = 0
    meander_mm: float = float("nan")
    openings: tuple[str, ...] = ()


def find_driver(
    sheet: Sheet, beats_ms: np.ndarray, phases: np.ndarray, times_ms: np.ndarray
) -> tuple[Driver | None, pd.DataFrame]:
    """The driver, or None if there is no fixed one; and the tracked singularities."""
    pairs = np.concatenate([sheet.edges, _septal_pairs(sheet)])
    rotation = measure_rotation(sheet, phases, times_ms, pairs)
    singularities = track_singularities(sheet, rotation)
    lateness = _lateness(sheet, pairs, rotation.lags)
    rate_hz = frequency_hz(beats_ms)
    irregularity = variability_ms(beats_ms) * rate_hz / 1000
    # A short recording may hold one beat more here than there, or no whole cycle: unknown rates rule nothing out.
    outrun = rate_hz < AS_FAST * percentile(rate_hz, FASTEST_PERCENTILE)

    def leads(driver: Driver) -> bool:
        return bool(outrun[driver.samples].mean() < 0.5)

    def drives(driver: Driver) -> bool:
        """Among wavelets, one may linger by chance. It is no faster than its chamber, and they disturb its rhythm."""
        crowded = len(singularities) > LONE_SINGULARITIES * len(times_ms)
        ordinary = AS_FAST * percentile(rate_hz[driver.samples]) < percentile(rate_hz[sheet.chambers == driver.chamber])
        return not percentile(irregularity[driver.samples]) > (UNDISTURBED if crowded and ordinary else REGULAR)

    circling = [*_circuits(sheet, rotation, rate_hz), *_rotors(sheet, rotation)]
    candidates = [one for one in circling if leads(one) and drives(one)]
    focus = _focus(sheet, phases, np.where(outrun, np.inf, lateness))
    if focus.persistence >= PERSISTENCE and leads(focus):
        # Re-entry enters the other chamber, and breaks through the wall, as if from a focus.
        foremost = lateness[focus.samples].mean()
        if not any(one.chamber != focus.chamber or lateness[one.samples].min() < foremost + 0.1 for one in candidates):
            return focus, singularities
    if candidates:
        first = min(candidates, key=lambda one: lateness[one.samples].mean())
        # A wave that circles one obstacle also circles the barrier opposite. The shorter way round sets its rate.
        circuits = [one for one in candidates if one.mechanism == first.mechanism == "flutter"]
        circuits = [one for one in circuits if one.chamber == first.chamber]
        return min(circuits, key=lambda one: len(one.samples), default=first), singularities
    return _lone_rotor(sheet, singularities, len(times_ms)), singularities


def _septal_pairs(sheet: Sheet) -> np.ndarray:
    """The closest samples of the first chamber and the others, which put all on one clock."""
    first = sheet.chambers == sheet.chambers[0]
    here, there = np.flatnonzero(first), np.flatnonzero(~first)
    if not len(there):
        return np.empty((0, 2), dtype=int)
    distance, nearest = KDTree(sheet.points[there]).query(sheet.points[here])
    return np.column_stack([here, there[nearest]])[np.argsort(distance)[:50]]


def _lateness(sheet: Sheet, pairs: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """In cycles, the field whose differences best fit the lags. Rotation drops out; it is least where waves begin."""
    samples, rows = len(sheet.points), np.arange(len(pairs))
    weight = np.where(rows < len(sheet.edges), 1.0, 0.03)
    difference = sparse.csr_array(
        (np.concatenate([-weight, weight]), (np.tile(rows, 2), pairs.T.ravel())), shape=(len(pairs), samples)
    )
    normal = difference.T @ difference + 1e-9 * sparse.eye_array(samples)
    return np.atleast_1d(spsolve(normal.tocsc(), difference.T @ (weight * lags)))


def _focus(sheet: Sheet, phases: np.ndarray, lateness: np.ndarray) -> Driver:
    """The earliest place, and for how much of the time it is ahead of the tissue all round it."""
    origin = int(lateness.argmin())
    chamber = str(sheet.chambers[origin])
    near = sheet.around(sheet.points[origin], chamber, 0, 8)
    ring = sheet.around(sheet.points[origin], chamber, 6, 12)
    # A fast focus may be blocked on its way to the outer ring; a wide one fires all of the inner ring at once.
    persistence = max(_share_ahead(phases, origin, others) for others in (ring, near[near != origin]))
    rise = percentile(lateness[ring]) - lateness[origin]
    earliest = near[lateness[near] <= lateness[origin] + 0.1 * np.nan_to_num(rise).clip(0)]
    return Driver("focal", sheet.points[earliest].mean(axis=0), chamber, near, persistence)


def _share_ahead(phases: np.ndarray, origin: int, others: np.ndarray) -> float:
    behind = lag(phases, np.array([origin]), others)
    behind = behind[:, (behind != 0).any(axis=0)]
    return float(np.mean((behind >= 0).mean(axis=0) >= 0.9)) if behind.size else 0.0


def _circuits(sheet: Sheet, rotation: Rotation, rate_hz: np.ndarray) -> Iterator[Driver]:
    for rim, charges in zip(sheet.rims, rotation.rim_charges, strict=True):
        charge = 1 if charges.sum() > 0 else -1
        persistence = float(np.mean(charges == charge))
        if persistence >= PERSISTENCE:
            samples = np.unique(rim.edges)
            small = rim.span_mm < OBSTACLE_MM and percentile(rate_hz[samples]) > FASTEST_FLUTTER_HZ
            mechanism, chamber = "rotor" if small else "flutter", str(sheet.chambers[samples[0]])
            yield Driver(mechanism, rim.centre_mm, chamber, samples, persistence, charge, openings=rim.openings)


def _rotors(sheet: Sheet, rotation: Rotation) -> Iterator[Driver]:
    """Places whose surroundings keep a net charge. Unlike a track, that survives the wavebreaks near a core."""
    charges = rotation.charges
    if not charges.nnz:
        return
    chamber = 1e3 * np.unique(sheet.chambers, return_inverse=True)[1]
    samples = np.column_stack([sheet.points, chamber])
    cores = samples[sheet.triangles].mean(axis=1)
    close = KDTree(samples).sparse_distance_matrix(KDTree(cores), CORE_RADIUS_MM, output_type="ndarray")
    within = sparse.csr_array((np.ones(len(close), np.int8), (close["i"], close["j"])), (len(samples), len(cores)))
    net = within @ charges.tocsr()
    for charge in (1, -1):
        persistence = (net * charge > 0).sum(axis=1) / charges.shape[1]
        while persistence.max() >= PERSISTENCE:
            best = persistence.argmax()
            distance = np.linalg.norm(cores[charges.row] - samples[best], axis=1)
            visits = cores[charges.row[(distance <= CORE_RADIUS_MM) & (charges.data == charge)], :3]
            yield _rotor(sheet, visits, str(sheet.chambers[best]), float(persistence[best]), charge)
            persistence[np.linalg.norm(samples - samples[best], axis=1) < 2 * CORE_RADIUS_MM] = 0


def _lone_rotor(sheet: Sheet, singularities: pd.DataFrame, frames: int) -> Driver | None:
    """A rotor that wanders, but with no others about."""
    if singularities.empty or len(singularities) > LONE_SINGULARITIES * frames:
        return None
    track = singularities[singularities["track"] == singularities["track"].mode()[0]]
    if len(track) < PERSISTENCE * frames:
        return None
    visits = track[["x_mm", "y_mm", "z_mm"]].to_numpy()
    chamber = str(sheet.chambers[np.linalg.norm(sheet.points - visits[0], axis=1).argmin()])
    return _rotor(sheet, visits, chamber, len(track) / frames, int(track["charge"].iloc[0]))


def _rotor(sheet: Sheet, visits: np.ndarray, chamber: str, persistence: float, charge: int) -> Driver:
    centre = visits.mean(axis=0)
    meander_mm = float(np.sqrt(row_mean(((visits - centre) ** 2).T).sum()))
    ring = sheet.around(centre, chamber, 8, CORE_RADIUS_MM)
    return Driver("rotor", centre, chamber, ring, persistence, charge, meander_mm)
