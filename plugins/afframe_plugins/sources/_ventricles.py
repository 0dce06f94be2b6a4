"""When the ventricles beat, and the current dipoles that stand for them."""

from typing import NamedTuple

import numpy as np


class Dipole(NamedTuple):
    """One part of the ventricles. Its place is from the centre of the atria, and its peak from the QRS onset."""

    place_mm: tuple[float, float, float]
    moment_ua_mm: tuple[float, float, float]
    peak_ms: float
    width_ms: float


DEPOLARISATION = {
    "septum": Dipole((42, -30, -25), (-2600, -3000, 500), 15, 7),
    "apex": Dipole((66, -46, -40), (7500, -3000, -4500), 34, 9),
    "right ventricle": Dipole((30, -56, -30), (-800, -1800, -1200), 38, 9),
    "left free wall": Dipole((66, -18, -30), (14000, 7000, -5000), 46, 10),
    "base": Dipole((54, -8, -18), (-1200, 5000, 2000), 66, 9),
}
T_PLACE_MM, T_MOMENT_UA_MM = (58, -32, -32), (3500, -1600, -1800)
DIPOLE_PLACES_MM = np.array([*(part.place_mm for part in DEPOLARISATION.values()), T_PLACE_MM], dtype=float)
DIPOLE_RADIUS_MM = 12.0

REFRACTORY_MS, ESCAPE_MS = 380.0, 2000.0
FIBRILLATION_CYCLE_MS, FLUTTER_CYCLE_MS = 200.0, 350.0


def qrs_onsets_ms(
    arrivals_ms: np.ndarray, duration_ms: float, ratio: int | None, rng: np.random.Generator
) -> np.ndarray:
    """The atrial waves that get through the atrioventricular node, after its delay; escape beats fill long pauses.

    A regular tachycardia conducts one wave in `ratio` (2 to 4, drawn where None). In fibrillation, concealed waves
    lengthen each refractory period and delay at random.
    """
    cycles = np.diff(arrivals_ms)
    cycle_ms = float(np.median(cycles)) if len(cycles) else np.inf
    fast = cycle_ms < FLUTTER_CYCLE_MS
    fibrillating = cycle_ms < FIBRILLATION_CYCLE_MS or (fast and np.median(np.abs(cycles - cycle_ms)) > 0.05 * cycle_ms)
    drawn = int(rng.integers(2, 5))
    refractory_ms = REFRACTORY_MS
    if fast and not fibrillating:
        refractory_ms = ((ratio or drawn) - 0.5) * cycle_ms
    first_ms = float(arrivals_ms[0]) if len(arrivals_ms) else 0.0
    onsets = [min(first_ms, 0.0) - rng.uniform(600, 1000)]
    recovered_ms = first_ms - 400 if not fast else first_ms + rng.uniform(0, refractory_ms)
    for arrival_ms in [*arrivals_ms, duration_ms + ESCAPE_MS]:
        while arrival_ms - onsets[-1] > ESCAPE_MS:
            onsets.append(onsets[-1] + ESCAPE_MS)
            recovered_ms = onsets[-1] + REFRACTORY_MS
        if arrival_ms >= recovered_ms:
            delay_ms = 100 + 60 * np.exp(-(arrival_ms - recovered_ms) / 100) + fibrillating * rng.uniform(0, 50)
            onsets.append(arrival_ms + delay_ms)
            recovered_ms = arrival_ms + refractory_ms + fibrillating * rng.gamma(2, 130)
    return np.array([onset for onset in onsets if onset < duration_ms])


def moments_ua_mm(onsets_ms: np.ndarray, times_ms: np.ndarray, breathing: np.ndarray) -> np.ndarray:
    """(dipoles × 3, samples). QT follows the interval before it, and breathing (±1) turns and scales the heart."""
    strengths = np.zeros((len(DIPOLE_PLACES_MM), len(times_ms)))
    for onset_ms, interval_ms in zip(onsets_ms, np.diff(onsets_ms, prepend=-np.inf), strict=True):
        beat = slice(*np.searchsorted(times_ms, [onset_ms - 50, onset_ms + 650]))
        since_ms = times_ms[beat] - onset_ms
        for row, part in enumerate(DEPOLARISATION.values()):
            strengths[row, beat] += np.exp(-0.5 * ((since_ms - part.peak_ms) / part.width_ms) ** 2)
        shortening = (min(interval_ms, 1200) / 1000) ** (1 / 3)
        from_peak_ms = since_ms / shortening - 315
        strengths[-1, beat] += np.exp(-0.5 * (from_peak_ms / np.where(from_peak_ms < 0, 58, 36)) ** 2)
    vectors = np.array([*(part.moment_ua_mm for part in DEPOLARISATION.values()), T_MOMENT_UA_MM], dtype=float)
    swing = np.cross([0, np.radians(3), 0], vectors) - 0.03 * vectors
    return (strengths[:, None] * (vectors[..., None] + swing[..., None] * breathing)).reshape(-1, len(times_ms))
