"""Fits the mean atria to a user's, which tells the chambers, the openings' names and the patient's axes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import afframe
from afframe_meshes import shape
from afframe_meshes.triangles import area_vectors, length, unit

_FARTHEST_MATCH_MM = 32
_OPENING_WEIGHT = 0.04  # of one opening's squared miss, beside the mean over the whole surface
_UPRIGHT_FAVOUR = 0.8  # most files are in the scanner's axes, which are ours
# Many meshes are cut at the neck of the left appendage.
_CUT_APPENDAGE = {"centre": [36, 4, 31], "axis": [0.5, -0.7, 0.5], "diameter_mm": 14}


@dataclass(frozen=True, eq=False)
class Chamber:
    """Points spread evenly over an endocardium, and its openings."""

    sample: np.ndarray
    openings: Sequence[afframe.Opening]


@dataclass(frozen=True, eq=False)
class Fit:
    """`(position - centre) @ rotation` is in our frame. `names` has one entry, or None, for each opening."""

    chambers: tuple[str, ...]
    names: list[list[str | None]]
    rotation: np.ndarray
    centre: np.ndarray
    scale: float
    miss_mm: float
    cost: float


def even_sample(points: np.ndarray, triangles: np.ndarray, count: int = 300) -> np.ndarray:
    areas = np.cumsum(length(area_vectors(points, triangles)))
    return points[triangles[np.searchsorted(areas, (np.arange(count) + 0.5) / count * areas[-1])]].mean(axis=1)


@cache
def _mean_chamber(name: str) -> np.ndarray:
    return even_sample(*shape.mid_wall(name, 0.0, 2.5), count=3000)


def best_fit(chambers: Sequence[Chamber], stated: str | None, upright: bool) -> Fit:
    """Try each reading of the chambers from 60 orientations or, if the mesh is known to be `upright`, from its own."""
    if len(chambers) == 2 and stated:
        raise afframe.AfframeError(f"chamber is {stated!r}, but the mesh has two chambers. Leave it out.")
    if len(chambers) == 2:
        readings: list[tuple[str, ...]] = [("la", "ra"), ("ra", "la")]
    else:
        readings = [(stated,)] if stated else [("la",), ("ra",)] if chambers[0].openings else [("la",)]
    starts = np.eye(3)[None] if upright else Rotation.create_group("I").as_matrix()
    rough = sorted((_fit(chambers, names, start, 3) for names in readings for start in starts), key=lambda f: f.cost)
    return min((_fit(chambers, fit.chambers, fit.rotation, 12) for fit in rough[:16]), key=lambda fit: fit.cost)


@cache
def _tree(name: str) -> KDTree:
    return KDTree(_mean_chamber(name))


def _fit(chambers: Sequence[Chamber], names: tuple[str, ...], rotation: np.ndarray, rounds: int) -> Fit:
    """Iterated closest points, in which matched openings count too."""
    theirs, ours = np.vstack([c.sample for c in chambers]), np.vstack([_mean_chamber(name) for name in names])
    scale = float(np.sqrt(theirs.var(axis=0).sum() / ours.var(axis=0).sum()))
    origin, target = theirs.mean(axis=0), ours.mean(axis=0)
    for _ in range(rounds):
        sources, targets, weights, found, cost, misses = [], [], [], [], 0.0, []
        for chamber, name in zip(chambers, names, strict=True):
            sample = chamber.sample[::2]
            miss, nearest = _tree(name).query((sample - origin) @ rotation / scale + target)
            centres = np.array([opening.centre_mm for opening in chamber.openings]).reshape(-1, 3)
            moved = (centres - origin) @ rotation / scale + target
            matches, matched, penalty = _match(chamber.openings, moved, rotation, scale, name)
            named = [match is not None for match in matches]
            sources += [sample, centres[named]]
            targets += [_mean_chamber(name)[nearest], matched]
            weights += [np.full(len(sample), 1 / len(sample)), np.full(len(matched), _OPENING_WEIGHT)]
            found.append(matches)
            misses.append(miss)
            cost += np.mean(miss**2) + _OPENING_WEIGHT * penalty
        source, goal, weight = np.vstack(sources), np.vstack(targets), np.concatenate(weights)
        origin, target = np.average(source, axis=0, weights=weight), np.average(goal, axis=0, weights=weight)
        left, _, right = np.linalg.svd((source - origin).T * weight @ (goal - target))
        rotation = left * [1, 1, np.linalg.det(left @ right)] @ right
    cost *= _UPRIGHT_FAVOUR if turn_deg(rotation) < 45 else 1
    return Fit(names, found, rotation, origin - target @ rotation.T, scale, scale * np.mean(misses), cost)


def _known_openings(chamber: str, count: int) -> dict[str, dict]:
    return shape.openings_of(chamber) | ({"la-appendage": _CUT_APPENDAGE} if chamber == "la" and count > 5 else {})


def _match(
    openings: Sequence[afframe.Opening], centres: np.ndarray, rotation: np.ndarray, scale: float, chamber: str
) -> tuple[list[str | None], np.ndarray, float]:
    """Each opening's name, the matched ones' mean places, and the mismatch in mm²."""
    if not openings:
        return [], np.empty((0, 3)), 0.0
    known = _known_openings(chamber, len(openings))
    places, axes, sizes = (np.array([o[key] for o in known.values()]) for key in ("centre", "axis", "diameter_mm"))
    distance = length(centres[:, None] - places)
    turn = 1 - np.array([opening.axis for opening in openings]) @ rotation @ unit(axes).T
    size = np.log(np.array([opening.diameter_mm for opening in openings])[:, None] / (scale * sizes))
    costs = distance**2 + 150 * turn + 200 * size**2
    rows, columns = linear_sum_assignment(costs)
    near = distance[rows, columns] < _FARTHEST_MATCH_MM
    names: list[str | None] = [None] * len(openings)
    for row, column in zip(rows[near], columns[near], strict=True):
        names[row] = list(known)[column]
    unmatched = abs(len(openings) - len(known))
    return names, places[columns[near]], costs[rows, columns].sum() + 400 * unmatched


def turn_deg(rotation: np.ndarray) -> float:
    return float(np.degrees(np.arccos(np.clip((np.trace(rotation) - 1) / 2, -1, 1))))


def placing(fit: Fit, number: int, chamber: Chamber) -> Callable[[np.ndarray], np.ndarray]:
    """A smooth map from one mean chamber on to the user's: an affine one, then bent to meet the named openings."""
    name = fit.chambers[number]
    ours, known = _mean_chamber(name)[::10], _known_openings(name, len(chamber.openings))
    named = [(known[n]["centre"], o.centre_mm) for n, o in zip(fit.names[number], chamber.openings, strict=True) if n]
    anchors, goals = np.reshape(named, (-1, 2, 3)).transpose(1, 0, 2)
    middle = ours.mean(axis=0)
    placed = (ours - middle) * fit.scale @ fit.rotation.T + chamber.sample.mean(axis=0)
    for _ in range(8):
        source = np.vstack([ours, ours[KDTree(placed).query(chamber.sample)[1]], *[anchors] * 10])
        goal = np.vstack([chamber.sample[KDTree(chamber.sample).query(placed)[1]], chamber.sample, *[goals] * 10])
        affine = np.linalg.lstsq(np.pad(source, ((0, 0), (0, 1)), constant_values=1), goal)[0]
        placed = ours @ affine[:3] + affine[3]

    def bumps(positions: np.ndarray) -> np.ndarray:
        return np.exp(-((length(positions[:, None] - anchors) / 18) ** 2))

    bends = np.linalg.solve(bumps(anchors) + 0.05 * np.eye(len(anchors)), goals - anchors @ affine[:3] - affine[3])
    return lambda positions: positions @ affine[:3] + affine[3] + bumps(positions) @ bends
