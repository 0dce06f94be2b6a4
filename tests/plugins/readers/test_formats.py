import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import afframe
from tests.plugins.readers import exports
from tests.plugins.readers.exports import COUNTS, KINDS, LABELS, POSITIONS_MM, SIGNALS_MV

pytestmark = pytest.mark.filterwarnings("ignore:.*CARTO writes 2500")


@pytest.mark.parametrize("write", exports.LABELLED)
def test_each_format_gives_the_same_recording(write, tmp_path):
    recording = afframe.read(write(tmp_path))
    assert (recording.channels, recording.kinds, recording.fs) == (LABELS, KINDS, 1000)
    assert_allclose(recording.signals, SIGNALS_MV, atol=1e-9)


@pytest.mark.parametrize("write", exports.ALL)
def test_the_patient_is_not_passed_on(write, tmp_path):
    recording = afframe.read(write(tmp_path))
    assert exports.PATIENT not in str(vars(recording))
    assert "4711" not in str(vars(recording))


@pytest.mark.parametrize("write", [exports.bard, exports.ensite, exports.edf, exports.npz, exports.mat7, exports.mat73])
def test_the_content_chooses_the_reader(write, tmp_path):
    assert afframe.read(write(tmp_path).rename(tmp_path / "renamed.csv")).channels == LABELS


@pytest.mark.parametrize("write", exports.MAPS)
def test_a_map_has_a_channel_and_a_position_for_each_point(write, tmp_path):
    recording = afframe.read(write(tmp_path))
    assert (recording.layout.kind, recording.simultaneous, set(recording.kinds)) == ("map", False, {"bipolar"})
    assert_allclose(recording.signals, SIGNALS_MV)
    assert_allclose(recording.positions, POSITIONS_MM)
    expected_ms = [20, -10, np.nan] if write is exports.ensite_map else [np.nan, 12, -30]
    assert_allclose(recording.info["system_lat_ms"], expected_ms)


@pytest.mark.parametrize("write", [exports.carto_map, exports.openep, exports.openep73])
def test_a_map_gives_its_unipoles_on_request(write, tmp_path):
    recording = afframe.read(write(tmp_path), electrogram="unipolar")
    assert (recording.channels, set(recording.kinds)) == (("P1", "P2", "P7"), {"unipolar"})
    assert_allclose(recording.signals, -SIGNALS_MV)


def test_a_map_skips_the_points_that_are_missing_or_cut_and_says_so(tmp_path):
    path = exports.carto_map(tmp_path)
    (tmp_path / "1-LA_P1_ECG_Export.txt").unlink()
    cut = tmp_path / "1-LA_P2_ECG_Export.txt"
    cut.write_bytes(cut.read_bytes()[:-45])
    recording = afframe.read(path)
    assert recording.channels == ("P7",)
    assert_allclose(recording.positions, POSITIONS_MM[2:])
    assert "P1: the companion file" in recording.notes[0]
    assert "P2: line 44 has 1 values" in recording.notes[1]


def test_array_virtuals_have_their_positions(tmp_path):
    recording = afframe.read(exports.ensite_array(tmp_path))
    assert (recording.kinds, recording.fs) == (("ecg", "virtual", "virtual"), 1200)
    assert_allclose(recording.signals, SIGNALS_MV)
    assert_allclose(recording.positions, [[np.nan] * 3, *POSITIONS_MM[1:]])


def test_array_revision_3_asks_for_the_rate_where_its_times_do_not_fit(tmp_path):
    lines = ["St. Jude Medical Virtual  data export; file format revision 3"]
    lines += ["Beginning sample number (time): 14:28:34:0000", "Ending sample number (time): 14:28:35:0000"]
    lines += ["Number of signals (columns):    3", "Number of samples (rows):       40", "Begin data"]
    path = exports.saved(tmp_path / "a.txt", [*lines, *exports.rows(SIGNALS_MV, "  "), "EOF"])
    with pytest.raises(afframe.AfframeError, match="--fs"):
        afframe.read(path)
    recording = afframe.read(path, fs=40)
    assert recording.kinds == ("virtual",) * 3
    assert_allclose(recording.signals, SIGNALS_MV)


@pytest.mark.parametrize("title", ["Virtual locations (x,y,z)", "User placed virtuals"])
def test_velocity_virtuals_have_their_positions(title, tmp_path):
    titles = ("V1-1", "V1-2", "V1-3")
    labels = [f"{name}," if "User" in title else "" for name in titles]
    placed = [label + row for label, row in zip(labels, exports.rows(POSITIONS_MM.T, ","), strict=True)]
    path = exports.ensite(tmp_path, titles, SIGNALS_MV * [[1], [0], [1]], "Virtuals", [title, *placed])
    recording = afframe.read(path)
    assert (recording.channels, recording.kinds) == (("V1-1", "V1-3"), ("virtual", "virtual"))
    assert_allclose(recording.positions, POSITIONS_MM[[0, 2]])
    assert recording.notes == ("Skipped unused channels: V1-2.",)


def test_ensite_names_raw_channels_and_places_bipoles_between_their_poles(tmp_path):
    tables = ["used channels : ", "channel,catheter name,electrode name", "0,A,D", "32,A,2", "used bipol channels : "]
    tables += ["bipol channel,unipol channel A,unipol channel B", "32,0,32"]
    axes = [f"c{channel}{axis}" for channel in (0, 32) for axis in "xyz"]
    exports.ensite(tmp_path, axes, np.tile(POSITIONS_MM[:2].reshape(6, 1), 4), "Locations", name="Locations.csv")
    raw = afframe.read(exports.ensite(tmp_path, ("c0", "c1", "c32"), element="EPcathBIO_RAW", remarks=tables))
    assert raw.channels == ("A D", "A 2")
    assert_allclose(raw.signals, SIGNALS_MV[[0, 2]])
    assert_allclose(raw.positions, POSITIONS_MM[:2])
    bipole = afframe.read(exports.ensite(tmp_path, ["A(D-2)_c32"], SIGNALS_MV[:1], remarks=tables))
    assert_allclose(bipole.positions[0], POSITIONS_MM[:2].mean(axis=0))


@pytest.mark.parametrize(
    "resave",
    [
        lambda line: line + "," * (14 - line.count(",")),
        lambda line: line.replace(",", ";").replace(".", ",") if line[:1].isdigit() else line.replace(",", ";"),
        lambda line: ",".join(f'"{cell}"' for cell in line.split(",")),
    ],
)
def test_ensite_survives_a_spreadsheet(resave, tmp_path):
    path = exports.ensite(tmp_path)
    recording = afframe.read(exports.saved(path, list(map(resave, path.read_text().splitlines()))))
    assert (recording.channels, recording.fs) == (LABELS, 1000)
    assert_allclose(recording.signals, SIGNALS_MV)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("write", [exports.bard, exports.cardiolab, exports.ensite, exports.carto])
def test_exports_open_in_any_encoding(write, encoding, tmp_path):
    path = write(tmp_path)
    lines = path.read_text().replace(exports.PATIENT, "Zébédée").splitlines()
    assert_allclose(afframe.read(exports.saved(path, lines, "\r", encoding)).signals, SIGNALS_MV)


def test_edf_keeps_one_rate_and_tells_pressure_from_voltage(tmp_path):
    slow = edfio.EdfSignal(np.arange(4.0), 100, label="V1", physical_dimension="mV")
    pressure = edfio.EdfSignal(np.arange(40.0), 1000, label="LA", physical_dimension="mmHg")
    path = exports.edf(tmp_path, [slow, pressure])
    recording = afframe.read(path)
    assert recording.kinds == (*KINDS, "other")
    assert "V1 (100 Hz)" in recording.notes[0]
    assert_allclose(afframe.read(path, fs=100).signals, [[0, 1, 2, 3]], atol=1e-3)


@pytest.mark.parametrize("array", [SIGNALS_MV, SIGNALS_MV.T, np.asfortranarray(SIGNALS_MV), SIGNALS_MV.astype(">f8")])
def test_a_bare_array_runs_either_way_and_needs_its_rate(array, tmp_path):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(afframe.AfframeError, match="--fs"):
        afframe.read(tmp_path / "a.npy")
    assert_allclose(afframe.read(tmp_path / "a.npy", fs=500, unit="V").signals, 1000 * SIGNALS_MV)


def test_a_squarish_array_needs_its_orientation(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((60, 50)))
    with pytest.raises(afframe.AfframeError, match="channels_in"):
        afframe.read(tmp_path / "a.npy", fs=500)
    assert afframe.read(tmp_path / "a.npy", fs=500, channels_in="rows").signals.shape == (60, 50)


def test_vectors_of_one_length_are_channels_and_a_time_vector_gives_the_rate(tmp_path):
    variables = {"t": np.arange(40) / 500, "CS12": COUNTS[0].astype("i2"), "CS34_uV": COUNTS[1], "age": 71}
    recording = afframe.read(exports.mat5(tmp_path, variables))
    assert (recording.channels, recording.kinds, recording.fs) == (("CS12", "CS34"), ("bipolar",) * 2, 500)
    assert_allclose(recording.signals, [COUNTS[0], SIGNALS_MV[1]])


def test_a_matrix_of_characters_names_the_channels_and_positions_are_found(tmp_path):
    variables = {"x": SIGNALS_MV.T, "fs": 250, "channels": np.array(LABELS), "positions": POSITIONS_MM}
    recording = afframe.read(exports.mat5(tmp_path, variables))
    assert recording.channels == LABELS
    assert_allclose(recording.positions, POSITIONS_MM)


def test_two_matrices_need_a_choice(tmp_path):
    path = exports.mat5(tmp_path, {"before": SIGNALS_MV, "after": -SIGNALS_MV, "fs": 1000})
    with pytest.raises(afframe.AfframeError, match=r"before \(3, 40\), after \(3, 40\).*variable="):
        afframe.read(path)
    recording = afframe.read(path, variable="after")
    assert_allclose(recording.signals, -SIGNALS_MV)
    assert "Skipped the variables before" in recording.notes[0]
