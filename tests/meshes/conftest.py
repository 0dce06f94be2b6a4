import numpy as np
import pytest

from afframe_meshes.biatrial import Biatrial


@pytest.fixture(scope="session")
def atria():
    return Biatrial(edge_mm=1.2).build()


@pytest.fixture(scope="session")
def check_solid():
    """Asserts that elements are upright and meet face to face, and returns the Euler number of their boundary."""

    def check(points, tetrahedra):
        corners = points[tetrahedra]
        assert np.linalg.det(corners[:, 1:] - corners[:, :1]).min() > 0
        assert len(np.unique(tetrahedra)) == len(points)
        faces = np.sort(tetrahedra[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3)).astype(np.int64)
        _, first, counts = np.unique(faces @ [len(points) ** 2, len(points), 1], return_index=True, return_counts=True)
        assert counts.max() == 2
        skin = faces[first[counts == 1]]
        edges, sharing = np.unique(skin[:, [[0, 1], [0, 2], [1, 2]]] @ [len(points), 1], return_counts=True)
        assert (sharing == 2).all()
        return len(np.unique(skin)) - len(edges) + len(skin)

    return check


@pytest.fixture(scope="session")
def inside():
    def enclosed(points, surface):
        a, b, c = (surface.points[corner] - np.asarray(points)[:, None] for corner in surface.triangles.T)
        a, b, c = (side / np.linalg.norm(side, axis=2, keepdims=True) for side in (a, b, c))
        halves = np.arctan2((a * np.cross(b, c)).sum(axis=2), 1 + (a * b + b * c + c * a).sum(axis=2))
        return halves.sum(axis=1) > np.pi

    return enclosed
