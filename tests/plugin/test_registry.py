import subprocess
import sys

import pytest

import afframe
from afframe.plugin import Registry

DETECTOR = """
import afframe

class Mine(afframe.Detector):
    name = {name!r}
    def detect(self, recording):
        return afframe.Activations({{}})

@afframe.hookimpl
def {hook}():
    return [Mine]
"""


def loose(folder, file, name="mine", hook="afframe_detectors"):
    (folder / file).write_text(DETECTOR.format(name=name, hook=hook))
    return folder / file


def test_a_plugin_that_fails_is_one_warning_and_the_rest_work(tmp_path):
    (tmp_path / "broken.py").write_text("import no_such_library")
    with pytest.warns(afframe.AfframeWarning, match="broken.py.*no_such_library") as caught:
        registry = Registry([tmp_path / "broken.py", loose(tmp_path, "good.py")])
    assert len(caught) == 1
    assert {"mine", "steepest"} <= registry.all("detector").keys()
    assert "mine" not in Registry().all("detector")


def test_a_mistyped_hook_is_named(tmp_path):
    with pytest.warns(afframe.AfframeWarning, match="Did you mean 'afframe_detectors'"):
        Registry([loose(tmp_path, "typo.py", hook="afframe_detector")])


def test_two_components_with_one_name_are_both_named(tmp_path):
    with pytest.raises(afframe.AfframeError, match=r"'steepest'.*afframe_plugins.*twin\.py"):
        Registry([loose(tmp_path, "twin.py", "steepest")]).all("detector")


def test_parameters_are_checked_with_the_nearest_spelling():
    with pytest.raises(afframe.AfframeError, match=r"'blankng_ms'\. Did you mean 'blanking_ms'"):
        Registry().create("detector", "barycenter", {"blankng_ms": 5})
    with pytest.raises(afframe.AfframeError, match=r"blanking_ms: .*got -5"):
        Registry().create("detector", "barycenter", {"blanking_ms": -5})


def test_every_public_name_exists_and_the_command_line_imports_no_heavy_library():
    assert all(getattr(afframe, name) for name in afframe.__all__)
    code = "import sys, afframe.cli; afframe.cli.application(); print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
