import numpy as np
import pytest
import pyvista
from hypothesis import given, settings
from hypothesis import strategies as st

import afframe
from afframe_meshes.imported.growth import from_surface
from afframe_meshes.imported.surface_repair import chambers
from afframe_meshes.triangles import edges_of, enclosed_volume, rims


def arrays(mesh):
    mesh = mesh.triangulate().clean()
    return np.array(mesh.points, dtype=float), mesh.regular_faces.astype(np.int64)


def ball(radius=15, centre=(0, 0, 0)):
    return pyvista.Icosphere(radius=radius, center=centre, nsub=4)


def moebius():
    turn, across = np.meshgrid(np.linspace(0, 2 * np.pi, 60), np.linspace(-6, 6, 7))
    radius = 20 + across * np.cos(turn / 2)
    strip = pyvista.StructuredGrid(radius * np.cos(turn), radius * np.sin(turn), across * np.sin(turn / 2))
    return strip.extract_surface(algorithm="dataset_surface")


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_a_damaged_ball_is_mended(seed):
    rng = np.random.default_rng(seed)
    points, triangles = arrays(ball())
    fins = np.column_stack([triangles[rng.choice(len(triangles), 3), :2], len(points) + np.arange(3)])
    points = np.vstack([points, 1.1 * points[fins[:, 0]], 40 + np.eye(3)])
    kept = np.delete(triangles, rng.choice(len(triangles), 12), axis=0)
    triangles = np.vstack([kept, kept[:5], fins, [[0, 0, 1]], [len(points) - 1 - np.arange(3)]])
    turned = rng.random(len(triangles)) < 0.5
    triangles[turned] = triangles[turned, ::-1]
    notes = []
    ((points, triangles),) = chambers(points[triangles].reshape(-1, 3), np.arange(triangles.size).reshape(-1, 3), notes)
    assert (edges_of(triangles).sharing == 2).all()
    assert enclosed_volume(points, triangles) == pytest.approx(4 / 3 * np.pi * 15**3, rel=0.005)
    assert all(words in " ".join(notes) for words in ("repeated", "not a manifold", "loose pieces", "Closed"))


def test_a_flat_lid_is_opened():
    notes = []
    ((_, triangles),) = chambers(*arrays(ball().clip_closed_surface("z", origin=(0, 0, -11))), notes)
    assert len(rims(triangles)) == 1 and "1 flat lids" in notes[-1]


def test_the_poles_of_a_coarse_ball_are_no_lids():
    ((_, triangles),) = chambers(*arrays(pyvista.Sphere(radius=22, theta_resolution=24, phi_resolution=13)), [])
    assert not rims(triangles)


def test_of_two_nested_surfaces_the_inner_is_the_endocardium():
    ((points, _),) = chambers(*arrays(ball(17) + ball(15)), [])
    assert np.linalg.norm(points, axis=1) == pytest.approx(15)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: pyvista.ParametricTorus(20, 1), "skin of a solid"),
        (lambda: ball() + ball(centre=(40, 0, 0)) + ball(centre=(80, 0, 0)), "3 separate pieces"),
        (moebius, "Möbius"),
        (
            lambda: pyvista.Plane(i_size=60, j_size=60) + pyvista.Plane(direction=(1, 0, 0), i_size=60, j_size=60),
            "three or more sheets meet",
        ),
    ],
)
def test_what_cannot_be_mended_is_named(make, named):
    with pytest.raises(afframe.AfframeError, match=named):
        chambers(*arrays(make()), [])


def test_the_wall_grows_outwards_from_the_surface(check_solid):
    tissue = from_surface(*arrays(ball().clip("z", origin=(0, 0, 10))), edge_mm=1.0, wall_mm=2.0, notes=[])
    assert check_solid(tissue.points, tissue.tetrahedra) == 2
    assert np.linalg.norm(tissue.points, axis=1) == pytest.approx(15 + 2 * tissue.depth, abs=0.1)


def test_a_sharp_crease_is_rounded_rather_than_folded(check_solid):
    points, triangles = arrays(ball())
    points[:, :2] *= np.minimum(0.55 + np.abs(points[:, 2:]) / 8, 1)
    tissue = from_surface(points, triangles, edge_mm=0.9, wall_mm=3.0, notes=[])
    assert check_solid(tissue.points, tissue.tetrahedra) == 4
    assert np.linalg.norm(tissue.points[3::4] - tissue.points[::4], axis=1).min() > 2


def test_too_many_nodes_are_refused_before_they_are_made():
    with pytest.raises(afframe.AfframeError, match="limit is 2,000,000"):
        from_surface(*arrays(ball(300)), edge_mm=0.1, wall_mm=2.0, notes=[])
