"""Strips cut from a wall's own elements, on which a plane wave's speed is measured."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from afframe.model import AfframeError, Anatomy
from afframe.tissue.elements import Elements, shape_gradients

STRIPS = 8
CANDIDATES = 32
# In edge lengths.
HALF_LENGTH, HALF_WIDTH, STIMULATED_LENGTH = 11.0, 6.0, 2.5


@dataclass(frozen=True)
class Cut:
    """One strip. `travel` is each element's direction of propagation, and `sideways` lies in the wall across it."""

    points: np.ndarray
    tetrahedra: np.ndarray
    travel: np.ndarray
    sideways: np.ndarray
    stimulated: np.ndarray
    measured: np.ndarray
    flaw: float


class Strips:
    """Each strip twice, as one mesh: first with the fibres along the wave's path, then across it."""

    def __init__(self, anatomy: Anatomy, seed: int = 0) -> None:
        cuts = _best_cuts(anatomy, np.random.default_rng(seed))
        firsts = np.cumsum([0, *(len(cut.points) for cut in 2 * cuts)])
        points = np.vstack([cut.points for cut in 2 * cuts])
        tetrahedra = np.vstack([cut.tetrahedra + first for cut, first in zip(2 * cuts, firsts, strict=False)])
        travel = np.vstack([cut.travel for cut in cuts])
        self.elements = Elements(points, tetrahedra, np.vstack([travel, *(cut.sideways for cut in cuts)]))
        self.stimulated = np.flatnonzero(np.concatenate([cut.stimulated for cut in 2 * cuts]))
        measured = np.concatenate([cut.measured for cut in 2 * cuts])
        self._corners = tetrahedra[measured]
        self.measured_nodes = np.unique(self._corners)
        gradients, self._volumes_mm3 = shape_gradients(points[self._corners])
        self._slopes = np.einsum("ijk,ik->ij", gradients, np.vstack([travel, travel])[measured])
        self._strip_of = np.searchsorted(firsts, self._corners[:, 0], side="right") - 1

    def speeds_m_s(self, activation_ms: np.ndarray) -> np.ndarray:
        """(2, strips), along and across the fibres; NaN where the wave did not pass."""
        slowness = np.einsum("ij,ij->i", self._slopes, activation_ms[self._corners])
        volumes_mm3 = np.bincount(self._strip_of, self._volumes_mm3)
        return (volumes_mm3 / np.bincount(self._strip_of, slowness * self._volumes_mm3)).reshape(2, -1)


def edge_length_mm(anatomy: Anatomy) -> float:
    """The side of an equilateral triangle with the endocardium's median area."""
    triangles = np.vstack([*anatomy.endocardium.values()] or [anatomy.tetrahedra[:, :3]])
    a, b, c = anatomy.points[triangles.T]
    return float(np.sqrt(np.median(np.linalg.norm(np.cross(b - a, c - a), axis=1)) * 2 / np.sqrt(3)))


def _best_cuts(anatomy: Anatomy, rng: np.random.Generator) -> list[Cut]:
    edge_mm, points = edge_length_mm(anatomy), anatomy.points
    anchors = points[anatomy.tetrahedra[:, 0]].astype(np.float32)
    cuts = []
    for turn, node in enumerate(rng.choice(anatomy.tetrahedra[:, 0], CANDIDATES)):
        offsets = anchors - points[node].astype(np.float32)
        near = np.einsum("ij,ij->i", offsets, offsets) < (1.3 * HALF_LENGTH * edge_mm) ** 2
        # Golden-angle turns cover all directions relative to the mesh.
        cuts.append(_cut(points, _piece_with(anatomy.tetrahedra[near], node), edge_mm, 2.399963 * turn))
    usable = sorted((cut for cut in cuts if cut is not None), key=lambda cut: cut.flaw)
    if not usable:
        raise AfframeError(f"the tissue is too small to calibrate a speed on: it needs {12 * edge_mm:.0f} mm of wall.")
    return usable[:STRIPS]


def _piece_with(tetrahedra: np.ndarray, node: int) -> np.ndarray:
    """The elements that are joined to `node`: a wall nearby, such as the other side of the septum, is left out."""
    size = int(tetrahedra.max()) + 1
    links = (np.ones(3 * len(tetrahedra), dtype=bool), (np.repeat(tetrahedra[:, 0], 3), tetrahedra[:, 1:].ravel()))
    pieces = connected_components(sparse.coo_array(links, shape=(size, size)), directed=False)[1]
    return tetrahedra[pieces[tetrahedra[:, 0]] == pieces[node]]


def _cut(all_points: np.ndarray, tetrahedra: np.ndarray, edge_mm: float, angle: float) -> Cut | None:
    patch = all_points[np.unique(tetrahedra)]
    centre = patch.mean(axis=0)
    normal, second, first = np.linalg.eigh(np.cov(patch.T))[1].T
    u, v = (patch - centre) @ first, (patch - centre) @ second
    if np.ptp(v) < 0.6 * np.ptp(u):
        angle = 0  # a narrow piece of tissue leaves no choice
    heading = np.cos(angle) * first + np.sin(angle) * second
    axes = np.column_stack([heading, np.cross(normal, heading), normal])
    middles = (all_points[tetrahedra].mean(axis=1) - centre) @ axes / edge_mm
    inside = (np.abs(middles[:, 0]) < HALF_LENGTH) & (np.abs(middles[:, 1]) < HALF_WIDTH)
    if not inside.any() or np.ptp(middles[inside, 0]) < 4 * STIMULATED_LENGTH:
        return None
    u, v, w = middles[inside].T
    # The wall is taken as a quadric, whose tangent planes carry the fibres.
    terms = np.column_stack([np.ones_like(u), u, v, u * u, u * v, v * v])
    _, cu, cv, cuu, cuv, cvv = np.linalg.lstsq(terms, w)[0]
    slope_u, slope_v = cu + 2 * cuu * u + cuv * v, cv + cuv * u + 2 * cvv * v
    travel = _unit(np.column_stack([np.ones_like(u), np.zeros_like(u), slope_u]))
    sideways = _unit(np.cross(np.column_stack([-slope_u, -slope_v, np.ones_like(u)]), travel))
    nodes, corners = np.unique(tetrahedra[inside], return_inverse=True)
    points = all_points[nodes].astype(float)
    place = (u - u.min()) / np.ptp(u)
    measured = (place > 0.35) & (place < 0.8) & (np.abs(v) < HALF_WIDTH / 2)
    if not measured.any():
        return None
    stimulated = (points - centre) @ heading / edge_mm < u.min() + STIMULATED_LENGTH
    filled = np.histogram2d(u, v, (11, 6), [(-HALF_LENGTH, HALF_LENGTH), (-HALF_WIDTH, HALF_WIDTH)])[0]
    flaw = 5 * np.mean(filled < 0.3 * np.median(filled) + 0.5) + np.sqrt(np.mean(slope_u**2 + slope_v**2))
    return Cut(points, corners.reshape(-1, 4), travel @ axes.T, sideways @ axes.T, stimulated, measured, flaw)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
