import runpy
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from afframe.cli import main
from afframe.plugin import Registry
from afframe.study.plan import plan_study

EXAMPLE = Path(__file__).parents[2] / "plugins" / "example"
SMALL_CASES = """
duration_s = 1.5
anatomy = { use = "slab", length_mm = 20, width_mm = 20 }
arrhythmias = [{ use = "paced", cycle_ms = 400 }]
sources = [{ use = "grid", rows = 4, columns = 4, ventricles = false }]
"""


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def afframe(*words):
    with pytest.raises(SystemExit) as exit:
        main(words)
    return exit.value.code


def texts(folder):
    return {path.name: path.read_text(encoding="utf-8") for path in Path(folder).iterdir() if path.is_file()}


def test_from_a_new_detector_to_its_row_and_an_edit_changes_the_score(capsys):
    assert afframe("new", "detector", "mine", "--out", "my work") == 0
    words = shlex.split(capsys.readouterr().out)[1:]
    Path("cases.toml").write_text(SMALL_CASES)

    def f1():
        assert afframe(*words, "--study", "cases.toml", "-o", "out", "--no-report") == 0
        assert "mine" in capsys.readouterr().out
        return pd.read_csv("out/scores.csv").set_index(["analysis", "quantity"]).loc[("mine", "f1"), "value"]

    assert f1() > 0.9
    module = Path("my work/mine/afframe_mine.py")
    module.write_text(module.read_text().replace("= peaks / samples_per_ms", "= peaks[:0]"))
    assert f1() == 0


@pytest.mark.parametrize("kind", ["detector", "metric", "source"])
def test_each_package_passes_its_own_tests(kind, monkeypatch):
    assert afframe("new", kind, f"my-{kind}") == 0
    monkeypatch.syspath_prepend(Path(f"my-{kind}").absolute())
    names = runpy.run_path(f"my-{kind}/test_afframe_my_{kind}.py")
    tests = [test for name, test in names.items() if name.startswith("test_")]
    assert tests
    for test in tests:
        test()
    project = tomllib.loads(Path(f"my-{kind}/pyproject.toml").read_text())["project"]
    assert project["entry-points"] == {"afframe": {f"my-{kind}": f"afframe_my_{kind}"}}


@pytest.mark.parametrize(("kind", "quantity"), [("source", "f1"), ("metric", "irregularity_ms")])
def test_each_trial_runs(kind, quantity, capsys):
    afframe("new", kind, "mine")
    small = ['anatomy={use="slab",length_mm=20,width_mm=20}', 'arrhythmias=[{use="focal"}]']
    small += ["sources.mine.site=centre"] if kind == "source" else ["sources.grid.rows=4", "sources.grid.columns=4"]
    words = shlex.split(capsys.readouterr().out)[1:]
    assert afframe(*words, "-o", "out", "--no-report", *(f"--set={change}" for change in small)) == 0
    values = pd.concat([pd.read_csv("out/scores.csv"), pd.read_csv("out/summaries.csv")]).set_index("quantity")["value"]
    assert values[quantity] > 0.5


def test_the_new_study_is_valid():
    assert afframe("new", "study", "mine.toml") == 0
    assert [source.label for source in plan_study(Registry(), "mine.toml", {}).sources] == ["grid", "basket"]


@pytest.mark.parametrize(("kind", "path"), [("study", "mine.toml"), ("detector", "mine/notes.txt"), ("metric", "mine")])
def test_nothing_is_overwritten(kind, path, capsys):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("a year's work")
    assert afframe("new", kind, "mine") == 2
    assert "already exists" in capsys.readouterr().err
    assert texts(Path(path).parent) == {Path(path).name: "a year's work"}


@pytest.mark.parametrize("name", ["../up", "two words", 'a"b', "2nd", "", "x" * 61, "steepest", "plugins"])
def test_a_name_that_would_not_work_is_refused(name):
    assert afframe("new", "detector", name) == 2
    assert not list(Path().iterdir())


def test_the_example_package_is_the_template():
    afframe("new", "detector", "example")
    assert texts("example") == texts(EXAMPLE)


def test_the_example_is_found_once_it_is_installed(tmp_path, monkeypatch):
    from hatchling.builders.wheel import WheelBuilder

    wheel = next(WheelBuilder(str(EXAMPLE)).build(directory=str(tmp_path), versions=["standard"]))
    monkeypatch.setenv("PYTHONPATH", wheel)
    code = "from afframe.plugin import Registry; print(Registry().get('detector', 'example').__module__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "afframe_example"
