"""The three phases of wave construction. A wave is named by its earliest activation; -1 is unassigned."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, polygamma

from afframe_plugins.metrics._fronts import Links, fit_planes, speed_m_s

# A clean plane wave has no spread at all, and a law without width could not rank anything.
LARGEST_GAMMA_SHAPE = 100.0
SMALLEST_TORTUOSITY_SD_DEG = 5.0


class ConductionLaws(NamedTuple):
    """A gamma distribution of velocity and a normal one of tortuosity; NaN where no wave was large enough."""

    velocity_shape: float
    velocity_scale_m_s: float
    tortuosity_mean_deg: float
    tortuosity_sd_deg: float

    def log_probability(self, speed: np.ndarray, tortuosity_deg: np.ndarray) -> np.ndarray:
        """The logarithm of equation 4."""
        shape, scale, mean, sd = self
        velocity = (shape - 1) * np.log(speed) - speed / scale - shape * np.log(scale) - gammaln(shape)
        return velocity - 0.5 * ((tortuosity_deg - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


def partial_waves(links: Links, lead_ms: float) -> np.ndarray:
    """Phase 1: in order of time, each activation starts a wave, joins one, or waits because it could join several.

    A wave that touches another within `lead_ms` of its own start is only a ragged part of that other's front.
    """
    time_ms = links.time_ms.tolist()
    wave = [-1] * len(time_ms)
    merged_into = list(range(len(time_ms)))

    def root(name: int) -> int:
        while merged_into[name] != name:
            merged_into[name] = name = merged_into[merged_into[name]]
        return name

    is_earlier = (links.partner >= 0) & (links.partner < np.arange(len(wave))[:, None])
    partners, ends = links.partner[is_earlier].tolist(), [0, *np.cumsum(is_earlier.sum(axis=1)).tolist()]
    rivals: dict[int, set[int]] = {}
    for index in range(len(wave)):
        earlier = partners[ends[index] : ends[index + 1]]
        names = {wave[partner] for partner in earlier} - {-1}
        if not names:
            names = names.union(*(rivals[partner] for partner in earlier)) or {index}
        names = {root(name) for name in names}
        if len(names) > 1:
            oldest = min(names)
            for name in names:
                if time_ms[index] - time_ms[name] <= lead_ms:
                    merged_into[name] = oldest
            names = {root(name) for name in names}
        if len(names) == 1:
            (wave[index],) = names
        else:
            rivals[index] = names
    return np.array([name if name < 0 else root(name) for name in wave], dtype=int)


def local_gradients(links: Links, wave: np.ndarray, smallest: int) -> np.ndarray:
    """Each activation's time gradient within its own wave; NaN in waves of fewer than `smallest` activations."""
    sizes = np.bincount(wave + 1)[wave + 1]
    which = np.flatnonzero((wave >= 0) & (sizes >= smallest))
    gradient = np.full((len(wave), 2), np.nan)
    gradient[which] = fit_planes(links, which, _members(links, wave, which, wave[which]))[0]
    return gradient


def conduction_laws(links: Links, wave: np.ndarray, gradient: np.ndarray) -> ConductionLaws:
    """Phase 2: the distributions of velocity and tortuosity within the partial waves."""
    which = np.flatnonzero(np.isfinite(gradient[:, 0]))
    members = _members(links, wave, which, wave[which])
    turns_deg = _tortuosity_deg(gradient[which], gradient[links.partner[which]], members)
    turns_deg = turns_deg[np.isfinite(turns_deg)]
    if not len(turns_deg):
        return ConductionLaws(np.nan, np.nan, np.nan, np.nan)
    speed = speed_m_s(gradient[which])
    shape = gamma_shape(speed)
    sd_deg = max(turns_deg.std(), SMALLEST_TORTUOSITY_SD_DEG)
    return ConductionLaws(shape, speed.mean() / shape, turns_deg.mean(), sd_deg)


def gamma_shape(values: np.ndarray) -> float:
    """The maximum-likelihood shape, by Newton's method. scipy's fit fails where all values are equal."""
    gap = max(np.log(values.mean()) - np.log(values).mean(), 0.5 / LARGEST_GAMMA_SHAPE)
    shape = 0.5 / gap
    for _ in range(8):
        shape -= (np.log(shape) - digamma(shape) - gap) / (1 / shape - polygamma(1, shape))
    return float(shape)


def assign_remaining(links: Links, wave: np.ndarray, gradient: np.ndarray, laws: ConductionLaws) -> np.ndarray:
    """Phase 3: each waiting activation joins the adjacent wave that makes its conduction most probable."""
    wave, gradient = wave.copy(), gradient.copy()
    waiting = np.flatnonzero(wave < 0)
    while len(waiting):
        partners = links.partner[waiting]
        # An activation cannot join a wave that starts after it.
        offered = np.where((partners >= 0) & (wave[partners] < waiting[:, None]), wave[partners], -1)
        place, slot = np.nonzero(offered >= 0)
        which, name = waiting[place], offered[place, slot]
        members = _members(links, wave, which, name)
        trial = fit_planes(links, which, members)[0]
        turns_deg = _tortuosity_deg(trial, gradient[links.partner[which]], members)
        score = laws.log_probability(speed_m_s(trial), np.nan_to_num(turns_deg, nan=laws.tortuosity_mean_deg))
        # Where no plane fits, the wave with the most adjacent activations wins.
        ranked = np.lexsort((-members.sum(axis=1), -np.nan_to_num(score, nan=-np.inf), which))
        best = ranked[np.unique(which[ranked], return_index=True)[1]]
        wave[which[best]], gradient[which[best]] = name[best], trial[best]
        waiting = waiting[wave[waiting] < 0]
    return wave


def split_turns(links: Links, wave: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut each wave that keeps returning to its electrodes into turns. Also says which activations are later turns."""
    order = np.lexsort((links.time_ms, links.row, wave))
    again = (np.diff(wave[order]) == 0) & (np.diff(links.row[order]) == 0)
    names, periods_ms = wave[order][1:][again], np.diff(links.time_ms[order])[again]
    sizes = np.bincount(wave)
    wave, later = wave.copy(), np.zeros(len(wave), dtype=bool)
    by_wave = np.argsort(wave, kind="stable")
    for name, first, count in zip(*np.unique(names, return_index=True, return_counts=True), strict=True):
        period_ms = np.median(periods_ms[first : first + count])
        if count >= 0.1 * sizes[name] and period_ms > 0:
            start = sizes[:name].sum()
            members = by_wave[start : start + sizes[name]]
            turn = (links.time_ms[members] - links.time_ms[name]) // period_ms
            wave[members], later[members] = members[np.searchsorted(turn, turn)], turn > 0
    return wave, later


def follows_neighbour(links: Links, which: np.ndarray, within_ms: float) -> np.ndarray:
    """Whether a neighbouring electrode was activated at most this long before each of these activations."""
    since = np.searchsorted(links.time_ms, links.time_ms[which] - within_ms)
    until = np.searchsorted(links.time_ms, links.time_ms[which])
    spans = zip(links.neighbour[links.row[which]], since, until, strict=True)
    return np.array([(links.row[start:end, None] == around).any() for around, start, end in spans], dtype=bool)


def _members(links: Links, wave: np.ndarray, which: np.ndarray, name: np.ndarray) -> np.ndarray:
    """Which partners of these activations belong to the named waves."""
    partners = links.partner[which]
    return (partners >= 0) & (wave[partners] == name[:, None])


def _tortuosity_deg(own: np.ndarray, others: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The mean angle between each direction of conduction and those around it."""
    cosine = np.einsum("ij,ikj->ik", own, others) * speed_m_s(own)[:, None] * speed_m_s(others)
    counted = members & np.isfinite(cosine)
    total_deg = np.where(counted, np.degrees(np.arccos(np.clip(cosine, -1, 1))), 0).sum(axis=1)
    return total_deg / np.where(counted.any(axis=1), counted.sum(axis=1), np.nan)
