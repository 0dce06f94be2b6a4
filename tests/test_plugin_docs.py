import re
from pathlib import Path

import pandas as pd
import pytest

from afframe.cli import main
from afframe.plugin import KINDS, hooks
from afframe.storage.recordings import save_recording
from afframe.testing import example_recording

PAGE = (Path(__file__).parents[1] / "docs" / "plugins.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```(python|toml)\n(?:# (\w+\.\w+)\n)?(.*?)```", PAGE, re.DOTALL)
HOOKS = [name for name in vars(hooks) if name.startswith("afframe_")]


@pytest.fixture
def tutorial_files(tmp_path, monkeypatch):
    for _, name, code in BLOCKS:
        if name:
            (tmp_path / name).write_text(code, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize("hook", HOOKS)
def test_each_hook_is_documented_with_every_member_of_its_base_class(hook):
    section = re.search(rf"^### `{hook}`\n(.+?)^##", PAGE, re.DOTALL | re.MULTILINE)
    assert section, f"docs/plugins.md has no section on {hook}"
    base = dict(KINDS.values())[hook]
    members = set(vars(base)) - {"name", "model_config"} if base else ()
    assert [name for name in members if not name.startswith("_") and f"`{name}" not in section[1]] == []


def test_no_hook_is_documented_that_does_not_exist():
    assert sorted(re.findall(r"^### `(afframe_\w+)`", PAGE, re.MULTILINE)) == sorted(HOOKS)


def test_the_tutorial_runs(tutorial_files):
    names = {}
    for language, name, code in BLOCKS:
        if language == "python" and not name:
            exec(code, names)
    assert names["outcome"].failures.empty


def test_the_first_plugin_works_from_the_command_line(tutorial_files):
    recording, truth = example_recording()
    save_recording(Path("waves.h5"), recording)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(
            ["analyze", "waves.h5", "--plugin", "downstroke.py", "--detector", "downstroke", "-o", "out", "--no-report"]
        )
    marks = pd.read_csv("out/activations.csv")
    assert marks.loc[marks["channel"] == "R2C3", "time_ms"].tolist() == pytest.approx(truth["R2C3"], abs=1.5)
