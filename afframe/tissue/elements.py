"""Linear tetrahedral finite elements with a lumped mass."""

from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from afframe.model import AfframeError, Anatomy

FIRST, SECOND = np.triu_indices(4, 1)
ELEMENTS_AT_ONCE = 50_000


def shape_gradients(corners_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For corners (elements, 4, 3): each shape function's gradient in 1/mm, and each volume in mm³."""
    a, b, c = (corners_mm[:, corner] - corners_mm[:, 0] for corner in (1, 2, 3))
    normals = np.stack([np.cross(b, c), np.cross(c, a), np.cross(a, b)], axis=1)
    determinants = np.einsum("ij,ij->i", a, normals[:, 0])
    if not determinants.all():
        where = ", ".join(f"{value:.1f}" for value in corners_mm[np.argmin(np.abs(determinants)), 0])
        raise AfframeError(f"the tetrahedron at ({where}) mm has no volume.")
    normals /= determinants[:, None, None]
    return np.concatenate([-normals.sum(axis=1, keepdims=True), normals], axis=1), np.abs(determinants) / 6


class Elements:
    """A mesh's geometry, from which the coupling for any conductivities follows by one sum."""

    def __init__(self, points: np.ndarray, tetrahedra: np.ndarray, fibres: np.ndarray) -> None:
        self.nodes = len(points)
        self.tetrahedra = tetrahedra
        self._along, self._across = np.empty((2, len(tetrahedra), 6), dtype=np.float32)
        volumes_mm3 = np.empty(len(tetrahedra))
        for start in range(0, len(tetrahedra), ELEMENTS_AT_ONCE):
            part = slice(start, start + ELEMENTS_AT_ONCE)
            gradients, volumes_mm3[part] = shape_gradients(points[tetrahedra[part]].astype(float))
            slopes = np.einsum("ijk,ik->ij", gradients, fibres[part])
            along = slopes[:, FIRST] * slopes[:, SECOND]
            whole = np.einsum("ijk,ijk->ij", gradients[:, FIRST], gradients[:, SECOND])
            self._along[part] = -volumes_mm3[part, None] * along
            self._across[part] = -volumes_mm3[part, None] * (whole - along)
        self.mass_mm3 = np.bincount(tetrahedra.ravel(), np.repeat(volumes_mm3 / 4, 4), self.nodes)
        ends = tetrahedra[:, FIRST].astype(np.int64), tetrahedra[:, SECOND].astype(np.int64)
        edges, edge_of = np.unique((np.minimum(*ends) * self.nodes + np.maximum(*ends)).ravel(), return_inverse=True)
        self._edge_of = edge_of.astype(np.int32)
        self._ends = tuple(end.astype(np.int32) for end in np.divmod(edges, self.nodes))

    def coupling(self, along: float | np.ndarray, across: float | np.ndarray) -> sparse.csr_array:
        """The symmetric weights w, with no diagonal, for which node i gains the sum of w_ij (v_j − v_i).

        `along` and `across` are the conductivities relative to the fibres: one number, or one for each element.
        """
        parts = self._along * np.reshape(along, (-1, 1)) + self._across * np.reshape(across, (-1, 1))
        weights = np.bincount(self._edge_of, parts.ravel())
        kept = np.abs(weights) > 1e-6 * np.abs(weights).mean()
        rows, columns = (end[kept] for end in self._ends)
        upper = sparse.csr_array((weights[kept], (rows, columns)), shape=(self.nodes, self.nodes))
        return upper + upper.T

    def per_element(self, node_values: np.ndarray) -> np.ndarray:
        return node_values[self.tetrahedra].mean(axis=1)


_known: WeakKeyDictionary[Anatomy, Elements] = WeakKeyDictionary()


def elements_of(anatomy: Anatomy) -> Elements:
    if anatomy not in _known:
        _known[anatomy] = Elements(anatomy.points, anatomy.tetrahedra, anatomy.fibres)
    return _known[anatomy]
