import numpy as np
import pytest
from scipy.spatial import KDTree

from afframe.analysis.mesh_quality import mesh_quality
from afframe.plugin import Registry
from afframe_meshes.biatrial import Biatrial
from afframe_meshes.shape import deformation
from afframe_meshes.triangles import pieces as connected_pieces
from tests.benchmarks.anatomy import sinus_times

REFERENCE = {"la": (114, 93, 5), "ra": (119, 109, 4)}  # cm², mL, openings
BRIDGES = ("bachmann-bundle", "fossa-ovalis-bridge", "coronary-sinus-bridge")


@pytest.fixture(scope="module")
def patient():
    return Biatrial(edge_mm=1.2, seed=7, scale=0.85, la_wall_mm=2.5, ra_wall_mm=3).build()


@pytest.fixture(params=["atria", "patient"])
def each(request):
    return request.getfixturevalue(request.param)


def region_at(anatomy, site):
    return anatomy.region_names[anatomy.regions[anatomy.nearest_nodes(anatomy.locate(site))]]


def test_the_wall_is_a_solid_with_nine_openings_and_three_bridges(each, check_solid):
    # Shells with five and four holes have four and three handles; the second and third bridges add one each.
    assert check_solid(each.points, each.tetrahedra) == 2 - 2 * 9
    assert len(each.openings) == 9
    assert mesh_quality(each).summary["smallest_dihedral_deg"] > 12


@pytest.mark.parametrize(("name", "scale"), [("atria", 1), ("patient", 0.85)])
def test_chambers_have_the_reference_size(request, name, scale):
    for found in mesh_quality(request.getfixturevalue(name)).chambers.itertuples():
        area_cm2, volume_ml, holes = REFERENCE[found.chamber]
        assert found.area_cm2 == pytest.approx(area_cm2 * scale**2, rel=0.15)
        assert found.volume_ml == pytest.approx(volume_ml * scale**3, rel=0.15)
        assert found.holes == holes


def test_walls_are_columns_of_four_nodes_as_thick_as_asked(patient):
    for chamber, wall_mm in (("la", 2.5), ("ra", 3)):
        inner = patient.endocardium[chamber]
        assert (inner % 4 == 0).all() and (patient.epicardium[chamber] == inner + 3).all()
        assert np.allclose(patient.depth[inner[:, :1] + np.arange(4)], [0, 1 / 3, 2 / 3, 1])
        through = patient.points[inner[:, 0] + 3] - patient.points[inner[:, 0]]
        assert np.quantile(np.linalg.norm(through, axis=1), [0.05, 1]) == pytest.approx(wall_mm)
        a, b, c = patient.points[inner.T + 3]
        assert (np.einsum("ij,ij->i", np.cross(b - a, c - a), through) > 0).all()
        assert np.linalg.norm(b - a, axis=1).mean() == pytest.approx(1.2, rel=0.03)


def test_the_atria_touch_only_through_the_bridges(each):
    left, right = (each.points[np.unique(each.epicardium[chamber])] for chamber in ("la", "ra"))
    assert 1 < KDTree(left).query(right)[0].min() < 2.5
    between = (each.tetrahedra > each.epicardium["ra"].max()).any(axis=1)

    def pieces(open_bridge):
        kept = each.tetrahedra[~between | each.in_region(open_bridge)[each.tetrahedra].all(axis=1)]
        return len(np.unique(connected_pieces(kept, len(each.points))[kept]))

    assert [pieces(bridge) for bridge in ("none", *BRIDGES)] == [2, 1, 1, 1]


def test_every_region_exists_and_holds_its_site(each):
    assert np.bincount(each.regions, minlength=len(each.region_names)).min() > 10
    for name in set(each.sites) & set(each.region_names):
        assert region_at(each, name) == name
    for name in each.openings:
        if "pulmonary" in name:
            assert region_at(each, name) == "pulmonary-veins"


def test_openings_point_out_and_have_the_measured_size(atria):
    for name, centre_mm, diameter_mm in (("mitral-valve", (33, 10, -2), 39), ("inferior-vena-cava", (-10, 6, -43), 22)):
        assert atria.openings[name].centre_mm == pytest.approx(centre_mm, abs=1)
        assert atria.openings[name].diameter_mm == pytest.approx(diameter_mm, abs=1)
    for opening in atria.openings.values():
        middle = atria.points[atria.endocardium[opening.chamber][:, 0]].mean(axis=0)
        assert (opening.centre_mm - middle) @ opening.axis > 15


def test_wall_sites_have_room_for_a_grid(atria):
    for site in ("la-posterior-wall", "la-anterior-wall", "la-roof", "la-floor", "ra-free-wall", "ra-posterior-wall"):
        for opening in (opening for opening in atria.openings.values() if site.startswith(opening.chamber)):
            offset = atria.locate(site) - opening.centre_mm
            height = offset @ opening.axis
            assert np.hypot(height, np.sqrt(offset @ offset - height**2) - opening.diameter_mm / 2) > 16


def test_fibres_follow_the_anatomy(atria):
    centres, depth = atria.points[atria.tetrahedra].mean(axis=1), atria.depth[atria.tetrahedra].mean(axis=1)
    assert np.allclose(np.linalg.norm(atria.fibres, axis=1), 1)

    def alignment(where, direction):
        return np.abs((atria.fibres[where] * direction).sum(axis=1)).mean()

    def near(site):
        return np.linalg.norm(centres - atria.locate(site), axis=1) < 3

    ring, valve = atria.in_region("mitral-ring")[atria.tetrahedra].all(axis=1), atria.openings["mitral-valve"]
    around = np.cross(valve.axis, centres[ring] - valve.centre_mm)
    assert alignment(ring, around / np.linalg.norm(around, axis=1, keepdims=True)) > 0.95
    assert alignment(near("crista-terminalis"), [0, 0, 1]) > 0.9
    assert alignment(near("la-posterior-wall") & (depth > 0.7), [0, 0, 1]) > 0.9
    # Pectinates run forwards from the crista, under a layer that runs up and down.
    assert alignment(near("ra-free-wall") & (depth < 0.3), [0, 1, 0]) > 0.85
    assert alignment(near("ra-free-wall") & (depth > 0.7), [0, 0, 1]) > 0.85


def test_the_lungs_lie_between_the_heart_and_the_skin(each, inside):
    torso, heart = each.surroundings["torso"], np.vstack([each.points[::300], [[45, -30, -27], [85, -60, -50]]])
    assert len(torso.points) == 771 and len(torso.triangles) == 2 * 771 - 4
    assert np.ptp(torso.points, axis=0) == pytest.approx([356, 302, 485], abs=4)
    assert inside(heart, torso).all()
    left, right = each.surroundings["left-lung"], each.surroundings["right-lung"]
    assert left.points[:, 0].min() > 0 > right.points[:, 0].max()
    for lung in (left, right):
        assert inside(lung.points, torso).all() and not inside(heart, lung).any()
        assert KDTree(each.points).query(lung.points[lung.triangles].mean(axis=1))[0].min() > 4


def test_seeds_give_other_shapes_of_the_same_volume():
    points = np.random.default_rng(0).uniform(-45, 45, (200, 3))
    assert np.allclose(deformation(1, 0, 1)(points), points)
    assert np.array_equal(deformation(1, 3, 1)(points), deformation(1, 3, 1)(points))
    for seed in range(1, 21):
        deform = deformation(1, seed, 1)
        assert 2 < np.linalg.norm(deform(points) - points, axis=1).mean() < 7
        slopes = [(deform(points + step) - deform(points)) / 1e-5 for step in 1e-5 * np.eye(3)]
        assert np.linalg.det(np.stack(slopes, axis=1)) == pytest.approx(1, abs=1e-3)


def test_sinus_rhythm_crosses_at_bachmanns_bundle_and_ends_on_time(atria):
    times = sinus_times(atria, Registry().create("cell", "mitchell-schaeffer"), speed_m_s=0.9)
    assert 20 <= times["Enters the left atrium (ms)"] <= 45
    assert times["From Bachmann's bundle (mm)"] < 4
    assert 90 <= times["All ends (ms)"] <= 130
