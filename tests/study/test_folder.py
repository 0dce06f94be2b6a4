import pytest

import afframe
from afframe.study.folder import OutputFolder


def write(path, **files):
    with OutputFolder(path) as folder:
        for name, text in files.items():
            folder.write_text(name, text)


def visible(path):
    return {file.name: file.read_text() for file in path.iterdir() if not file.name.startswith(".")}


def test_only_our_own_unchanged_files_are_replaced_or_removed(tmp_path):
    write(tmp_path, kept="1", stale="1", edited="1")
    (tmp_path / "edited").write_text("mine now")
    (tmp_path / "theirs").write_text("theirs")
    write(tmp_path, kept="2")
    assert visible(tmp_path) == {"kept": "2", "edited": "mine now", "theirs": "theirs"}
    for name in ("edited", "theirs"):
        with pytest.raises(afframe.AfframeError, match=f"{name} is in the way"):
            write(tmp_path, **{name: "3"})
    assert visible(tmp_path) == {"kept": "2", "edited": "mine now", "theirs": "theirs"}


def test_a_run_that_breaks_off_leaves_whole_files_that_the_next_may_replace(tmp_path):
    with pytest.raises(KeyboardInterrupt), OutputFolder(tmp_path) as folder:
        folder.write_text("whole", "1")
        with folder.writing("half") as temporary:
            temporary.write_text("1")
            raise KeyboardInterrupt
    assert visible(tmp_path) == {"whole": "1"}
    write(tmp_path, whole="2")
    assert visible(tmp_path) == {"whole": "2"}


def test_two_runs_cannot_write_one_folder(tmp_path):
    with OutputFolder(tmp_path), pytest.raises(afframe.AfframeError, match="another run"):
        write(tmp_path)


def test_one_command_does_not_replace_the_results_of_another(tmp_path):
    with OutputFolder(tmp_path, "run") as folder:
        folder.write_text("scores", "1")
    with pytest.raises(afframe.AfframeError, match="results of `afframe run`"), OutputFolder(tmp_path, "mesh"):
        pass
    assert visible(tmp_path) == {"scores": "1"}
