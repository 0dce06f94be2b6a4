import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afframe
from afframe.analysis.mesh_quality import mesh_quality
from afframe_meshes.slab import Slab


@settings(max_examples=25)
@given(
    st.floats(3, 25), st.floats(3, 25), st.floats(0.5, 3), st.floats(0.6, 1.5), st.sampled_from(["layered", "lattice"])
)
def test_a_slab_fills_its_box(check_solid, length, width, thickness, edge, mesh):
    slab = Slab(length_mm=length, width_mm=width, thickness_mm=thickness, edge_mm=edge, mesh=mesh).build()
    assert check_solid(slab.points, slab.tetrahedra) == 2
    quality = mesh_quality(slab)
    assert quality.summary["wall_volume_ml"] == pytest.approx(length * width * thickness / 1000)
    assert quality.chambers.area_cm2[0] == pytest.approx(length * width / 100)
    for triangles, height in ((slab.endocardium["la"], 0), (slab.epicardium["la"], thickness)):
        a, b, c = slab.points[triangles.T]
        assert np.allclose(a[:, 2], height) and (np.cross(b - a, c - a)[:, 2] > 0).all()


def test_the_lattice_is_in_raster_order_with_known_angles():
    slab = Slab(length_mm=20, width_mm=7, thickness_mm=3, edge_mm=0.5, mesh="lattice", fibre_angle_deg=90).build()
    assert slab.points[[1, 41, 41 * 15]].tolist() == [[0.5, 0, 0], [0, 0.5, 0], [0, 0, 0.5]]
    assert slab.points[-1].tolist() == list(slab.sites["far-corner"])
    assert np.allclose(slab.fibres, [0, 1, 0])
    summary = mesh_quality(slab).summary
    assert summary["smallest_dihedral_deg"] == pytest.approx(45)
    assert summary["longest_edge_mm"] == pytest.approx(0.5 * np.sqrt(3))


def test_the_layered_slab_is_uniform_and_favours_no_direction():
    slab = Slab().build()
    corners = slab.points[slab.endocardium["la"]]
    edges = (corners - np.roll(corners, 1, axis=1)).reshape(-1, 3) @ [1, 1j, 0]
    assert np.abs(edges).mean() == pytest.approx(0.9, rel=0.02)
    assert np.abs(edges).std() < 0.11
    # One lattice of triangles would give 1 for the sixth harmonic.
    assert all(abs(np.exp(1j * order * np.angle(edges)).mean()) < 0.2 for order in (2, 4, 6))


@pytest.mark.parametrize("mesh", ["layered", "lattice"])
def test_too_many_nodes_are_refused_before_they_are_made(mesh):
    with pytest.raises(afframe.AfframeError, match=r"limit is 2,000,000.*edge_mm"):
        Slab(length_mm=1000, width_mm=1000, thickness_mm=50, edge_mm=0.02, mesh=mesh).build()


def test_a_layered_slab_narrower_than_its_triangles_is_refused():
    with pytest.raises(afframe.AfframeError, match="lattice"):
        Slab(width_mm=1).build()
