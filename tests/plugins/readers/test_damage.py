import io
import pickle
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

import afframe
from afframe.model import PluginError
from tests.plugins.readers import exports
from tests.plugins.readers.damage import damaged

pytestmark = pytest.mark.filterwarnings("ignore")
HDF5 = (exports.mat73, exports.hdf5, exports.openep73)


def refusal(path, **options):
    with pytest.raises(afframe.AfframeError) as caught:
        afframe.read(path, **options)
    assert not isinstance(caught.value, PluginError), "a crash is no refusal"
    assert str(caught.value).startswith(str(path))
    return str(caught.value)


def edited(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    return path


@pytest.mark.parametrize("write", [write for write in exports.ALL if write not in HDF5])
def test_any_damage_ends_in_a_recording_or_a_message(write, tmp_path):
    path = write(tmp_path)
    sound, rng, refused = path.read_bytes(), np.random.default_rng(1), 0
    for _ in range(60):
        path.write_bytes(damaged(sound, rng))
        try:
            assert afframe.read(path).signals.size
        except afframe.AfframeError as error:
            assert not isinstance(error, PluginError), error
            refused += 1
    assert refused


@pytest.mark.parametrize("write", [write for write in exports.ALL if "car" not in write.__name__])
def test_a_truncated_file_is_refused(write, tmp_path):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes()[: int(0.7 * path.stat().st_size)])
    assert "truncated" in refusal(path)


def test_a_truncated_companion_is_refused(tmp_path):
    path = exports.cardiolab(tmp_path)
    path.with_suffix(".txt").write_bytes(path.with_suffix(".txt").read_bytes()[:500])
    assert "truncated" in refusal(path)


def test_a_truncated_list_of_points_is_refused_or_pointed_out(tmp_path):
    path = exports.carto_map(tmp_path)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines)[:-11])
    assert "truncated" in refusal(path)
    path.write_bytes(b"".join(lines[:-1]))
    assert "Skipped P7: they are not in 1-LA_car.txt" in afframe.read(path).notes[0]


def test_a_short_carto_export_is_pointed_out(tmp_path):
    with pytest.warns(afframe.AfframeWarning, match="40 samples, and CARTO writes 2500"):
        afframe.read(exports.carto(tmp_path))


@pytest.mark.parametrize(
    ("write", "old", "new", "message"),
    [
        (exports.bard, b"channel: 40", b"channel: 41", "states 41 samples, but there are 40"),
        (exports.bard, b"exported: 3", b"exported: 4", "states 4 channels, but there are 3"),
        (exports.bard, b"CS 3-4", b"CS 1-2", "duplicate channel names: 'CS 1-2'"),
        (exports.cardiolab, b"= 40", b"= 39", "states 39 samples in study.txt, but there are 40"),
        (exports.ensite, b"(rows): ,40", b"(rows): ,50", "states 50 samples"),
        (exports.ensite, b"(columns): ,13", b"(columns): ,16", "states 16 columns"),
        (exports.edf, b"2       0.02", b"3       0.02", "states 3 data records"),
    ],
)
def test_a_header_that_disagrees_is_named(write, old, new, message, tmp_path):
    assert message in refusal(edited(write(tmp_path), old, new))


def test_duplicate_names_can_be_replaced(tmp_path):
    path = edited(exports.bard(tmp_path), b"CS 3-4", b"CS 1-2")
    assert afframe.read(path, channel_names=["II", "A1-A2", "A3"]).channels == ("II", "A1-A2", "A3")


@pytest.mark.parametrize(("kept", "lost"), [(".inf", ".txt"), (".txt", ".inf")])
def test_a_missing_companion_is_named(kept, lost, tmp_path):
    path = exports.cardiolab(tmp_path)
    path.with_suffix(lost).unlink()
    message = refusal(path.with_suffix(kept))
    assert "companion" in message
    assert lost in message


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "no reader recognises"),
        (b"%PDF-1.4\n\0\1", "PDF"),
        (b"PK\x03\x04\0\0xl/workbook.xml", "Save the sheet as CSV"),
        (b"# vtk DataFile Version 3.0\n", "read_mesh"),
        (b"time,A,B\n", "no rows of numbers"),
    ],
)
def test_a_wrong_file_is_named(content, message, tmp_path):
    (tmp_path / "a.csv").write_bytes(content)
    assert message in refusal(tmp_path / "a.csv")


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_are_never_loaded(tmp_path):
    payload = np.array([Touch(tmp_path / "ran")] * 10, dtype=object)
    np.save(tmp_path / "a.npy", payload)
    np.savez(tmp_path / "b.npz", signals=payload)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(payload))
    for name in ("a.npy", "b.npz", "c.npy"):
        assert "pickle" in refusal(tmp_path / name, fs=1000)
    np.savez(tmp_path / "d.npz", signals=exports.SIGNALS_MV, labels=payload[:3], fs=1000)
    assert "Skipped the variables labels" in afframe.read(tmp_path / "d.npz").notes[0]
    assert not (tmp_path / "ran").exists()


def test_entities_in_a_point_file_are_never_expanded(tmp_path):
    path = exports.carto_map(tmp_path)
    edited(tmp_path / "1-LA_P7_Point_Export.xml", b"<Point", b'<!DOCTYPE Point [<!ENTITY a "b">]><Point')
    assert "Skipped P7: 1-LA_P7_Point_Export.xml declares XML entities" in afframe.read(path).notes[0]


UNDER_A_CAP = """
import resource, sys, afframe, edfio, h5py, meshio, pyvista
afframe.read, afframe.read_mesh
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for name in sys.argv[1:]:
    try:
        (afframe.read_mesh if "mesh." in name else afframe.read)(name)
    except afframe.AfframeError as error:
        print(error)
"""
LARGE_MESHES = {
    "vtk": "# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\nPOINTS 900000000 float\n0 0 0\n",
    "vtu": '<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="900000000" NumberOfCells="1">',
    "ply": "ply\nformat ascii 1.0\nelement vertex 900000000\nproperty float x\nend_header\n",
    "msh": "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n900000000\n",
    "pts": "900000000\n0 0 0\n",
    "stl": "x" * 80 + "zzzz" + "\0" * 50,
    "mesh": "#TriangulatedMeshVersion2.0\n[GeneralAttributes]\nNumVertex = 900000000\n",
    "xml": '<DIF><Volume><Vertices number="900000000">0 0 0</Vertices></Volume></DIF>',
}


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_oversized_headers_are_refused_before_allocating(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (256, 10**8)})
    (tmp_path / "a.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("signals.npy", header.getvalue())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("signals", (256, 10**8), "f8", chunks=(1, 1000))
    with h5py.File(tmp_path / "ours.h5", "w") as file:
        file.attrs.update(format="afframe-recording", version=1)
        file.create_dataset("signals", (256, 10**8), "f8", chunks=(1, 1000))
    for suffix, text in LARGE_MESHES.items():
        (tmp_path / f"mesh.{suffix}").write_text(text)
    paths = [
        *tmp_path.iterdir(),
        edited(exports.bard(tmp_path), b"channel: 40", b"channel: 9000000000"),
        edited(exports.cardiolab(tmp_path), b"= 40", b"= 9000000000"),
        edited(exports.ensite(tmp_path), b"(rows): ,40", b"(rows): ,9000000000"),
        edited(exports.ensite_array(tmp_path), b"       40", b" 9000000000"),
        edited(exports.ensite_map(tmp_path), b"seconds:,0.04", b"seconds:,9000000"),
        edited(exports.edf(tmp_path), b"2       0.02", b"999999990.02"),
        edited(exports.mat5(tmp_path), struct.pack("<2i", 3, 40), struct.pack("<2i", 256, 10**8)),
    ]
    done = subprocess.run([sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True, check=True)
    messages = done.stdout.splitlines()
    assert len(messages) == len(paths)
    assert [message for message in messages if "above the limit" not in message] == []
