import meshio
import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal

import afframe
from afframe.model import PluginError
from tests.plugins.mesh_readers import mesh_files
from tests.plugins.mesh_readers.mesh_files import POINTS_MM, TRIANGLES, WRITERS, saved, spaced
from tests.plugins.readers.damage import damaged


def corners(mesh):
    return np.array([cell.points for cell in mesh.cell])


@pytest.mark.filterwarnings("error::afframe.AfframeWarning")
@pytest.mark.parametrize("form", WRITERS)
def test_each_format_gives_the_same_surface(form, tmp_path):
    path = WRITERS[form](tmp_path)
    mesh = afframe.read_mesh(path if form == "opencarp" else path.rename(tmp_path / "no suffix é"))
    assert mesh.n_points == 6
    assert_allclose(corners(mesh), POINTS_MM[TRIANGLES])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", ["vtk text", "vtp text", "stl text", "ply text", "gmsh 2.2 text", "obj", "ensite"])
def test_a_text_mesh_survives_an_editor(form, encoding, tmp_path):
    path = WRITERS[form](tmp_path)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert_allclose(corners(afframe.read_mesh(path)), POINTS_MM[TRIANGLES])


@pytest.mark.parametrize("form", [form for form in WRITERS if form != "obj"])
def test_a_truncated_mesh_is_refused_without_noise(form, tmp_path, capfd):
    path = WRITERS[form](tmp_path)
    path.write_bytes(path.read_bytes()[: int(0.8 * path.stat().st_size)])
    capfd.readouterr()
    with pytest.raises(afframe.AfframeError, match="truncated"):
        afframe.read_mesh(path)
    assert capfd.readouterr() == ("", "")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", [form for form in WRITERS if form[:3] not in ("vtp", "vtu")])
def test_any_damage_ends_in_a_mesh_or_a_message(form, tmp_path):
    path = WRITERS[form](tmp_path)
    sound, rng, refused = path.read_bytes(), np.random.default_rng(2), 0
    for _ in range(3 if form.startswith("vt") else 40):  # VTK starts a process each time
        path.write_bytes(damaged(sound, rng))
        try:
            assert afframe.read_mesh(path).n_cells
        except afframe.AfframeError as error:
            assert not isinstance(error, PluginError), error
            refused += 1
    assert refused


@pytest.mark.parametrize(("scale", "word"), [(1e-3, " metres"), (1e3, "micrometres")])
def test_the_unit_is_recognised_and_the_user_told(scale, word, tmp_path):
    path = mesh_files.opencarp(tmp_path)
    saved(path, ["6", *spaced(POINTS_MM * scale)])
    with pytest.warns(afframe.AfframeWarning, match=word):
        assert_allclose(afframe.read_mesh(path).points, POINTS_MM)
    assert_allclose(afframe.read_mesh(path, "cm").points, POINTS_MM * scale * 10)


@pytest.mark.parametrize("header", [["2"], []])
def test_opencarp_keeps_mixed_elements_in_order_with_tags_and_fibres(header, tmp_path):
    path = mesh_files.opencarp(tmp_path)
    saved(path.with_suffix(".elem"), ["3", "Tt 0 2 4 5 11", "Ln 0 1", "Tt 1 2 4 5 12"])
    saved(path.with_suffix(".lon"), [*header, "1 0 0 0 1 0", "0 1 0 0 0 1", "0 0 1 1 0 0"])
    mesh = afframe.read_mesh(path.with_suffix(".elem"))
    assert_array_equal(mesh.celltypes, [pyvista.CellType.TETRA, pyvista.CellType.LINE, pyvista.CellType.TETRA])
    assert_array_equal(mesh.cell_data["tags"], [11, 0, 12])
    assert_array_equal(mesh.cell_data["fibres"], np.eye(3))
    assert_array_equal(mesh.cell_data["sheets"], np.roll(np.eye(3), 1, axis=1))


@pytest.mark.parametrize(
    ("suffix", "lines", "message"),
    [
        (".elem", None, "companion file a.elem is missing"),
        (".elem", ["1", "Tr 0 1 6 0"], "names node 6"),
        (".lon", ["1", "1 0 0"], "in a.lon: .* 8 elements"),
    ],
)
def test_opencarp_faults_are_named(suffix, lines, message, tmp_path):
    path = mesh_files.opencarp(tmp_path)
    saved(path.with_suffix(suffix), lines) if lines else path.with_suffix(suffix).unlink()
    with pytest.raises(afframe.AfframeError, match=message):
        afframe.read_mesh(path)


def test_gmsh_gives_the_tetrahedra_with_their_physical_groups(tmp_path):
    tags = {"gmsh:physical": [np.full(8, 1), [21, 22]], "gmsh:geometrical": [np.full(8, 1), [1, 1]]}
    cells = [("triangle", TRIANGLES), ("tetra", [[0, 2, 4, 5], [1, 2, 4, 5]])]
    meshio.gmsh.write(tmp_path / "a.msh", meshio.Mesh(POINTS_MM, cells, cell_data=tags), "2.2")
    with pytest.warns(afframe.AfframeWarning, match="8 boundary cells"):
        assert_array_equal(afframe.read_mesh(tmp_path / "a.msh").cell_data["tags"], [21, 22])


def test_carto_keeps_its_maps_and_drops_what_was_cut_out(tmp_path):
    path = mesh_files.carto(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"0 = 0 2 4 0 0 1 0", b"0 = 0 2 4 0 0 1 -1000000"))
    with pytest.warns(afframe.AfframeWarning, match="1 triangles"):
        mesh = afframe.read_mesh(path)
    assert_array_equal(mesh.regular_faces, TRIANGLES[1:])
    assert mesh.point_data.keys() == ["Bipolar", "uBi"]
    assert_array_equal(mesh.point_data["Bipolar"], [np.nan, 1, 2, 3, 4, 5])


def test_ensite_gives_all_its_volumes_and_not_the_patient(tmp_path):
    mesh = afframe.read_mesh(mesh_files.ensite(tmp_path, ("Left", "Right")))
    assert_allclose(corners(mesh)[8:], POINTS_MM[TRIANGLES] + 100)
    assert_array_equal(mesh.cell_data["tags"], [0] * 8 + [1] * 8)
    assert {name: list(values) for name, values in mesh.field_data.items()} == {"tag_names": ["Left", "Right"]}


@pytest.mark.parametrize(("form", "root"), [("ensite", "<DIF>"), ("vtp text", "<VTKFile")])
def test_entities_are_never_expanded(form, root, tmp_path):
    path = WRITERS[form](tmp_path)
    path.write_text(path.read_text().replace(root, f'<!DOCTYPE x [<!ENTITY a "b">]>{root}'))
    with pytest.raises(afframe.AfframeError, match="never expanded"):
        afframe.read_mesh(path)


@pytest.mark.filterwarnings("error::afframe.AfframeWarning")
@pytest.mark.parametrize(
    ("name", "nodes", "cells", "array"),
    [
        ("meshes/biatrial-tetrahedra.vtu", 37569, 143879, "atrium"),
        ("meshes/la-average.vtp", 7402, 14323, "autolabels"),
        ("meshes/la-closed.vtk", 11280, 22556, "CS_LAT"),
        ("meshes/la-endocardium.vtk", 5253, 10247, "fiber"),
        ("meshes/LA_1.pts", 12639, 24854, "fibres"),
        ("carto/2-Map.mesh", 2916, 5828, "Bipolar"),
        ("ensite/ModelGroups.xml", 124, 240, "tags"),
    ],
)
def test_real_meshes_have_the_counts_in_their_headers(name, nodes, cells, array, data):
    mesh = afframe.read_mesh(data / name)
    assert (mesh.n_points, mesh.n_cells) == (nodes, cells)
    assert array in mesh.array_names


def test_real_meshes_agree_with_other_parsers_and_with_their_text(data):
    ours, theirs = afframe.read_mesh(data / "meshes/la-leaky.stl"), pyvista.read(data / "meshes/la-leaky.stl")
    assert ours.n_points == theirs.n_points
    assert_allclose(ours.points[ours.regular_faces], theirs.points[theirs.regular_faces], rtol=1e-6)
    path = data / "meshes/biatrial-tetrahedra.vtu"
    assert_array_equal(afframe.read_mesh(path).cells_dict[10], meshio.read(path).cells_dict["tetra"])
    carp = afframe.read_mesh(data / "meshes/LA_1.elem")
    assert_allclose(carp.points, np.loadtxt(data / "meshes/LA_1.pts", skiprows=1))
    assert [*carp.regular_faces[1], carp.cell_data["tags"][1]] == [4032, 7178, 9024, 3]
    carto = afframe.read_mesh(data / "carto/2-Map.mesh")
    assert [*carto.points[0], carto["Unipolar"][0], *carto.regular_faces[0]] == [2.054, 20.775, 13.921, 1.884, 3, 0, 2]
    assert carto.n_open_edges == afframe.read_mesh(data / "ensite/ModelGroups.xml").n_open_edges == 0
