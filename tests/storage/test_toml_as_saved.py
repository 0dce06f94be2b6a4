import pytest

from afframe.model import AfframeError
from afframe.storage.toml_files import read_toml

TEXT = 'description = "Étude “µ”"\n\n[anatomy]\nedge_mm = 0.9\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_any_encoding(encoding, newline, tmp_path):
    (tmp_path / "a.toml").write_text(TEXT, encoding, newline=newline)
    assert read_toml(tmp_path / "a.toml") == {"description": "Étude “µ”", "anatomy": {"edge_mm": 0.9}}


def test_pasted_from_a_word_processor(tmp_path):
    (tmp_path / "a.toml").write_text("use\u00a0= “slab”\nshift = −2\n", "utf-8")
    assert read_toml(tmp_path / "a.toml") == {"use": "slab", "shift": -2}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("edge_mm = 0,9", "decimal point"),
        ("edge_mm = 0.9 mm", "unit"),
        ("use = slab", "between quotes"),
        (r'path = "C:\Users\a.vtk"', "Windows path"),
        ("deep = " + "[" * 5000, "not valid TOML"),
    ],
    ids=range(5),
)
def test_a_fault_gets_its_mend(line, hint, tmp_path):
    (tmp_path / "a.toml").write_text(f"seed = 1\n{line}\n")
    with pytest.raises(AfframeError, match=hint):
        read_toml(tmp_path / "a.toml")
