import numpy as np
import pytest
from scipy.spatial import Delaunay

import afframe
from afframe_meshes.imported.tetrahedra import mean_edge, prepare, quality
from afframe_meshes.layers import volumes
from afframe_meshes.slab import Slab
from afframe_meshes.triangles import without_unused


def block(edge_mm=1.0):
    slab = Slab(length_mm=12, width_mm=10, thickness_mm=3, edge_mm=edge_mm, mesh="lattice").build()
    return slab.points, slab.tetrahedra.astype(np.int64)


def test_a_sound_mesh_is_left_alone():
    points, tetrahedra = block(0.7)
    notes = []
    kept = prepare(points, tetrahedra, None, 0.9, notes)
    assert np.array_equal(kept[0], points) and np.array_equal(kept[1], tetrahedra) and not notes


@pytest.mark.parametrize(("own_mm", "edge_mm"), [(1.0, 0.55), (0.5, 1.2)])
def test_remeshing_keeps_the_volume_and_a_narrow_slit(check_solid, own_mm, edge_mm):
    points, tetrahedra = block(own_mm)
    x, y, _ = points[tetrahedra].mean(axis=1).T
    used, tetrahedra = without_unused(tetrahedra[~((x > 5) & (x < 6) & (y > 2) & (y < 8))])
    points = points[used]
    points[:, 0] = np.interp(points[:, 0], [0, 5, 6, 12], [0, 5.4, 5.6, 12])
    new = prepare(points, tetrahedra, edge_mm, 0.9, [])
    assert check_solid(*new) == 0
    assert volumes(*new).sum() == pytest.approx(volumes(points, tetrahedra).sum(), rel=0.01)
    assert mean_edge(*new) == pytest.approx(edge_mm, rel=0.1)
    assert quality(*new).min() > 0.15


def test_slivers_are_repaired(check_solid):
    points, _ = block(0.7)
    interior = ((points > 0) & (points < [12, 10, 3])).astype(float)
    points = points + interior * np.random.default_rng(1).uniform(-0.3, 0.3, points.shape)
    tetrahedra = Delaunay(points).simplices.astype(np.int64)
    assert (np.abs(quality(points, tetrahedra)) < 0.15).sum() > 20
    notes = []
    new = prepare(points, tetrahedra, None, 0.9, notes)
    assert check_solid(*new) == 2
    assert quality(*new).min() > 0.15 and "Repaired slivers" in notes[0]
    assert volumes(*new).sum() == pytest.approx(360, rel=0.005)


def test_unjoined_reversed_repeated_and_loose_elements_are_mended(check_solid):
    points, tetrahedra = block(0.7)
    corners = np.vstack([points[tetrahedra], points[tetrahedra[:9]], points[tetrahedra[:1]] + 50])
    corners[::2] = corners[::2, [1, 0, 2, 3]]
    new = prepare(corners.reshape(-1, 3), np.arange(4 * len(corners)).reshape(-1, 4), None, 0.9, [])
    assert check_solid(*new) == 2 and len(new[0]) == len(points)


def test_overlapping_elements_are_refused():
    points, tetrahedra = block()
    with pytest.raises(afframe.AfframeError, match="overlap"):
        prepare(points, np.vstack([tetrahedra, [*tetrahedra[400, :3], len(points) - 1]]), None, 0.9, [])


def test_a_small_tangle_is_undone_and_a_fold_is_refused(check_solid):
    points, tetrahedra = block(0.7)
    points[np.linalg.norm(points - [6, 5, 1.5], axis=1).argmin()] += [1.1, 0.1, 0.2]
    assert volumes(points, tetrahedra).min() < 0
    new = prepare(points, tetrahedra, None, 0.9, [])
    assert check_solid(*new) == 2 and volumes(*new).sum() == pytest.approx(360)
    points[:, 0] = np.abs(points[:, 0] - 4)
    with pytest.raises(afframe.AfframeError, match=r"tangled.*near \(\d+, \d+, \d+\) mm"):
        prepare(points, tetrahedra, None, 0.9, [])


def test_too_many_nodes_are_refused_before_they_are_made():
    points, tetrahedra = block()
    with pytest.raises(afframe.AfframeError, match="limit is 2,000,000"):
        prepare(10 * points, tetrahedra, 0.1, 0.9, [])
