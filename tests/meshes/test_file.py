import numpy as np
import pytest
import pyvista
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import afframe
from afframe.analysis.mesh_quality import mesh_quality
from afframe.storage.mesh_export import anatomy_grid, write_vtu
from afframe_meshes.file import File
from afframe_meshes.imported.cavities import from_tetrahedra
from afframe_meshes.slab import Slab

VEINS = [f"{side}-{level}-pulmonary-vein" for side in ("right", "left") for level in ("superior", "inferior")]


def saved(mesh, folder, name="mesh.vtu"):
    mesh.save(folder / name)
    return folder / name


def surface(points, triangles):
    return pyvista.PolyData.from_regular_faces(points, triangles).clean()


def test_an_exported_anatomy_reads_back_whole(atria, tmp_path):
    write_vtu(tmp_path / "atria.vtu", atria)
    back = File(path=tmp_path / "atria.vtu").build()
    for name in ("points", "tetrahedra", "fibres", "depth", "regions"):
        assert np.allclose(getattr(back, name), getattr(atria, name), atol=1e-6)
    for name in ("region_names", "sites", "openings", "conduction"):
        assert getattr(back, name) == getattr(atria, name)
    assert np.array_equal(back.endocardium["ra"], atria.endocardium["ra"])
    assert np.array_equal(back.surroundings["torso"].points, atria.surroundings["torso"].points)


def test_bare_tetrahedra_in_any_pose_get_their_names_back(atria, tmp_path, inside):
    turn = Rotation.from_rotvec([1.1, -1.9, 0.6]).as_matrix()
    metres = (atria.points @ turn + [200, -90, 400]) / 1000
    grid = pyvista.UnstructuredGrid({pyvista.CellType.TETRA: atria.tetrahedra}, metres)
    grid.cell_data["fiber"] = atria.fibres @ turn
    found = File(path=saved(grid, tmp_path), unit="m").build()
    assert np.abs(found.points - atria.points).max() < 3
    assert np.abs((found.fibres * atria.fibres).sum(axis=1)).min() > 0.99
    assert set(found.openings) == set(atria.openings)
    for name, opening in atria.openings.items():
        assert found.openings[name].centre_mm == pytest.approx(opening.centre_mm, abs=5)
    for name in ("sinus-node", "la-posterior-wall", "ra-free-wall", "la-roof"):
        assert found.sites[name] == pytest.approx(atria.sites[name], abs=5)
    for chamber in ("la", "ra"):
        assert np.isin(found.endocardium[chamber], atria.endocardium[chamber]).mean() > 0.97
    assert np.abs(found.depth - atria.depth).mean() < 0.05
    assert inside(found.points[::500], found.surroundings["torso"]).all()


def test_a_right_atrial_surface_keeps_its_labels_and_its_torso(atria, tmp_path, inside):
    shift, flip = np.array([300, 0, 50]), np.array([-1, -1, 1])
    lining = surface(atria.points * flip + shift, atria.endocardium["ra"])
    lining.point_data["tags"] = np.where(lining.points[:, 2] > 50, 7, 3)
    skin = atria.surroundings["torso"]
    open_skin = surface(1.1 * skin.points * flip + shift, skin.triangles).clip("z", origin=(0, 0, 200))
    paths = {"path": saved(lining, tmp_path, "ra.vtp"), "torso": saved(open_skin, tmp_path, "torso.stl")}
    found = File(**paths, edge_mm=1.5, region_names={"7": "crista-terminalis"}).build()
    assert set(found.openings) == {name for name, opening in atria.openings.items() if opening.chamber == "ra"}
    assert found.region_names == ("ra-label-3", "crista-terminalis") and list(found.conduction) == ["crista-terminalis"]
    inner = np.unique(found.endocardium["ra"])
    assert (found.regions[inner] == (found.points[inner, 2] > 0)).mean() > 0.95
    assert KDTree(atria.points[np.unique(atria.endocardium["ra"])]).query(found.points[inner])[0].max() < 3
    assert np.ptp(found.surroundings["torso"].points[:, 0]) == pytest.approx(1.1 * 356, abs=6)
    assert inside(found.points[::200], found.surroundings["torso"]).all()


def test_a_patch_keeps_its_place_and_its_parallel_fibres(tmp_path):
    grid = anatomy_grid(Slab(length_mm=20, width_mm=12, edge_mm=0.6, fibre_angle_deg=90, mesh="lattice").build())
    grid.field_data.clear()
    found = File(path=saved(grid, tmp_path), unit="mm").build()
    assert np.allclose(found.fibres, [0, 1, 0]) and np.allclose(found.depth, found.points[:, 2] / 2, atol=0.01)
    assert found.sites["centre"] == pytest.approx((10, 6, 0), abs=0.5)


def test_an_exported_mesh_that_was_cut_since_is_repaired_not_trusted(tmp_path, check_solid):
    half = anatomy_grid(Slab(length_mm=40, width_mm=20).build()).clip("x")
    found = File(path=saved(half, tmp_path)).build()
    assert check_solid(found.points, found.tetrahedra) == 2
    assert mesh_quality(found).summary["slivers"] == 0
    assert found.sites["centre"] == pytest.approx((10, 10, 0), abs=1)


def test_a_blood_pool_is_not_taken_for_a_wall(tmp_path):
    pool = pyvista.ImageData(dimensions=(15, 15, 15), spacing=(2.5,) * 3).cast_to_unstructured_grid()
    with pytest.raises(afframe.AfframeError, match="rather than a wall"):
        File(path=saved(pool, tmp_path), unit="mm", edge_mm=2).build()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"labels": "tagz"}, "no array 'tagz'.*'tags'"),
        ({"fibres": "tags"}, "three numbers"),
        ({"region_names": {"9": "scar"}}, "no label '9'. Its labels are 1, 2"),
        ({"labels": "none", "region_names": {"1": "scar"}}, "no labels are read"),
        ({"unit": "m"}, "unit"),
        ({"unit": "um"}, "unit"),
    ],
)
def test_mistaken_options_are_named(tmp_path, options, named):
    sheet = pyvista.Plane(i_size=20, j_size=20).triangulate()
    sheet.cell_data["tags"] = 1 + np.arange(sheet.n_cells) // 100
    with pytest.raises(afframe.AfframeError, match=rf"sheet\.vtp.*{named}"):
        File(path=saved(sheet, tmp_path, "sheet.vtp"), **{"unit": "mm"} | options).build()


def test_the_veins_of_an_average_atrium_get_the_names_that_its_authors_gave(data):
    found = File(path=data / "meshes/la-average.vtp", edge_mm=1.2).build()
    assert set(found.openings) == {"mitral-valve", *VEINS}
    labels = [found.region_names[found.regions[found.nearest_nodes(found.openings[v].centre_mm)]] for v in VEINS]
    # The numbers are those of `select_seeds` in the SUM code that the file comes from.
    assert labels == [f"la-label-{number}" for number in (76, 77, 78, 79)]
    assert mesh_quality(found).chambers.area_cm2[0] == pytest.approx(67.9, rel=0.02)


def test_the_lining_of_a_flat_ragged_atrium_is_that_which_its_authors_extracted(data):
    wall, truth = (
        afframe.read_mesh(data / "meshes" / name) for name in ("biatrial-tetrahedra.vtu", "la-endocardium.vtk")
    )
    tissue = from_tetrahedra(np.array(wall.points, dtype=float), wall.cells_dict[pyvista.CellType.TETRA], [])
    right, left = sorted(
        (tissue.points[np.unique(t)] for t in tissue.endocardia), key=lambda points: points[:, 0].mean()
    )
    assert (KDTree(left).query(truth.points)[0] < 0.1).mean() > 0.95
    assert (KDTree(truth.points).query(left)[0] < 0.1).mean() > 0.9
    assert (KDTree(truth.points).query(right)[0] > 0.1).all()


def test_a_leaky_atrium_is_repaired_and_the_user_is_told(data, check_solid):
    found = File(path=data / "meshes/la-leaky.stl", edge_mm=1.2).build()
    assert set(found.openings) == {"mitral-valve", "la-appendage", *VEINS}
    assert check_solid(found.points, found.tetrahedra) == 2 - 2 * 5
    assert any("not a manifold" in note for note in found.notes)
