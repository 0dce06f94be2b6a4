import csv
import io

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import afframe
from afframe.storage.files import file_name
from afframe.storage.hdf import load_tree, save_tree
from afframe.storage.recordings import save_recording
from afframe.storage.tables import csv_text


def test_a_recording_comes_back_whole(tmp_path):
    layout = afframe.Layout("grid", {"a/1": (0, 0), "µ": (0, 1)}, (1.5, 1.5))
    extras = {"layout": layout, "bad": {"µ": "dead"}, "info": {"gap mm": [1, np.nan]}, "notes": ["x"]}
    recording = afframe.Recording(np.eye(2), 2034.5, ["ecg", "body"], ["a/1", "µ"], np.ones((2, 3)), **extras)
    save_recording(tmp_path / "r.h5", recording)
    np.testing.assert_equal(vars(afframe.read(tmp_path / "r.h5")), vars(recording))


def test_tables_and_awkward_keys_come_back_whole(tmp_path):
    table = pd.DataFrame({"a/b": [1.5, np.nan], "text": ["x", None], 3: [True, False]}, pd.Index(["p", "q"], name="n"))
    save_tree(tmp_path / "t.h5", "test", {".": table, "flags": np.array([True]), "none": None})
    tree = load_tree(tmp_path / "t.h5", "test")
    pd.testing.assert_frame_equal(tree.pop("."), table)
    assert tree == {"flags": [True], "none": None}


def test_a_later_format_is_refused_with_the_mend(tmp_path):
    save_tree(tmp_path / "t.h5", "test", {})
    with h5py.File(tmp_path / "t.h5", "a") as file:
        file.attrs["version"] = 2
    with pytest.raises(afframe.AfframeError, match="upgrade afframe"):
        load_tree(tmp_path / "t.h5", "test")


def test_a_formula_stays_text_and_a_negative_number_a_number():
    table = pd.DataFrame({"=head": ["=1+1", " @x", "a,\rb"], "value": [-1.5, 2, 3]})
    rows = list(csv.reader(io.StringIO(csv_text(table), newline="")))
    assert rows == [["'=head", "value"], ["'=1+1", "-1.5"], ["' @x", "2"], ["a,\rb", "3"]]


@given(st.sets(st.text(max_size=300) | st.sampled_from(["..", "../x", "CON", "a/b", "a_b", "a\\b", "x."]), max_size=6))
def test_labels_become_distinct_plain_file_names(labels):
    names = {file_name(label) for label in labels}
    assert len(names) == len(labels)
    for name in names:
        assert not set(name) & set('/\\:*?"<>|\0')
        assert name.strip(".") == name != "CON"
        assert 0 < len(name.encode()) < 200
