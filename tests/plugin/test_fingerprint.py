import os
import sys
from pathlib import Path

import pytest

import afframe
from afframe.plugin import Registry
from afframe.plugin.fingerprint import component_key

PLUGIN = """
from pathlib import Path
import afframe

class Mine(afframe.Detector):
    gain: float = 1
    table: Path | None = None
    def detect(self, recording):
        import helper_of_mine
        return helper_of_mine.find(recording, 7)

@afframe.hookimpl
def afframe_detectors():
    return [Mine]
"""


def write_earlier(path, text):
    path.write_text(text)
    os.utime(path, (0, 0))


@pytest.fixture
def key(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write_earlier(tmp_path / "mine.py", PLUGIN)
    write_earlier(tmp_path / "helper_of_mine.py", "find = 1")
    return lambda **values: component_key(Registry([tmp_path / "mine.py"]).create("detector", "Mine", values))


def test_the_key_follows_parameters_code_and_imported_code(key, tmp_path):
    keys = [key(), key(gain=2)]
    assert key() == keys[0]
    write_earlier(tmp_path / "mine.py", PLUGIN.replace("7", "8"))
    keys.append(key())
    write_earlier(tmp_path / "helper_of_mine.py", "find = 2")
    keys.append(key())
    assert None not in keys
    assert len(set(keys)) == 4


def test_the_key_follows_a_named_file_and_its_companions(key, tmp_path):
    keys = set()
    for name, text in (("mesh.pts", "1"), ("mesh.pts", "2"), ("mesh.elem", "3")):
        (tmp_path / name).write_text(text)
        keys.add(key(table=tmp_path / "mesh.pts"))
    assert len(keys) == 3


def test_code_that_cannot_be_pinned_down_has_no_key(key, tmp_path):
    class Local(afframe.Detector):
        def detect(self, recording):
            return afframe.Activations({})

    assert component_key(Local()) is None
    Path(tmp_path / "helper_of_mine.py").write_text("find = 3")  # an older version may be in memory
    assert key() is None
