import json

import numpy as np
import pytest

import afframe
from afframe.cli import main

SMALL = ["slab", "--set", "length_mm=20", "--set", "width_mm=10", "--set", "fibre_angle_deg=30"]


def run(*words):
    with pytest.raises(SystemExit) as stopped:
        main(["mesh", *map(str, words)])
    return stopped.value.code


def test_a_mesh_is_reported_exported_and_read_back(tmp_path, capsys):
    assert run(*SMALL, "-o", tmp_path, "--opencarp") == 0
    report = capsys.readouterr().out
    described = json.loads((tmp_path / "mesh.json").read_text())
    assert described["quality"]["wall_volume_ml"] == pytest.approx(0.4) and described["anatomy"]["width_mm"] == 10
    vtu, carp = (
        afframe.read_mesh(tmp_path / name, unit=unit) for name, unit in (("anatomy.vtu", "mm"), ("anatomy.pts", "um"))
    )
    assert np.allclose(carp.points, vtu.points, atol=1e-5) and np.array_equal(carp.cells, vtu.cells)
    assert np.allclose(carp["fibres"], [np.sqrt(3) / 2, 0.5, 0], atol=1e-5)
    assert run(tmp_path / "anatomy.vtu") == 0
    assert capsys.readouterr().out == report


def test_no_file_of_the_users_is_replaced(tmp_path, capsys):
    assert run(*SMALL, "-o", tmp_path) == 0
    assert run(tmp_path / "anatomy.vtu", "-o", tmp_path) == 2
    assert "is the file being read" in capsys.readouterr().err
    (tmp_path / "anatomy.vtu").write_text("mine")
    assert run(*SMALL, "-o", tmp_path) == 2
    assert (tmp_path / "anatomy.vtu").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["biatrail"], "Did you mean 'biatrial'"),
        (["--set", "edge=1"], "Did you mean 'edge_mm'"),
        (["absent.vtk"], "absent.vtk"),
        (["slab", "--opencarp"], "-o DIR"),
    ],
)
def test_mistakes_are_named(words, named, capsys):
    assert run(*words) == 2
    assert named in capsys.readouterr().err
