"""Small files in each format, written from the formats' descriptions, that all hold `SIGNALS_MV`."""

import edfio
import h5py
import numpy as np
import scipy.io

PATIENT = "Zebedee"
LABELS = ("II", "CS 1-2", "CS 3-4")
KINDS = ("ecg", "bipolar", "bipolar")
COUNTS = np.random.default_rng(0).integers(-3000, 3000, (3, 40))
SIGNALS_MV = COUNTS / 1000
POSITIONS_MM = np.array([[1.5, -20.25, 3.0], [14.0, 5.5, -6.0], [-7.25, 8.0, 29.0]])


def rows(values, delimiter, form="g", end=""):
    return [delimiter.join(f"{value:{form}}" for value in row) + end for row in np.transpose(values)]


def saved(path, lines, newline="\r\n", encoding="utf-8"):
    path.write_bytes((newline.join(lines) + newline).encode(encoding))
    return path


def bard(folder):
    lines = ["[Header]", "File Type: 1", "Version: 1", "Channels exported: 3", "Samples per channel: 40"]
    lines += ["Data Format 1", "Sample Rate: 1000Hz"]
    for number, (label, size) in enumerate(zip(LABELS, ("32.768mv ", "16.384mv ", "32768uv"), strict=True), start=1):
        lines += [f"Channel #: {number}", f"Label: {label}", f"Range: {size}", "Low: .5Hz", "Sample rate: 1000Hz"]
    return saved(folder / "bard.txt", [*lines, "", "[Data]", *rows(COUNTS * [[1], [2], [1]], ",")])


def cardiolab(folder):
    lines = [f"Patient = {PATIENT}, Z", "Number of Channel = 3", "Points for Each Channel = 40"]
    lines += ["Data Sampling Rate = 1000 points/second", "Units: mmHg for pressure and mV for all others"]
    lines += ["Channel Number  Channel Label", "2    II", "49     CS 1-2", "75     CS 3-4"]
    saved(folder / "study.txt", rows(SIGNALS_MV, " ", ".3f", end=" "))
    return saved(folder / "study.inf", lines)


def ensite(folder, titles=LABELS, values=SIGNALS_MV, element="DisplayedWaveforms", remarks=(), name="waves.csv"):
    samples = values.shape[1]
    lines = ["St. Jude Medical. File Revision : 5.2", f"Export Data Element : {element}"]
    lines += [f"Export from Study : {PATIENT}", "Export Start Time (secs usecs) : 946720800 0", *remarks, ""]
    lines += ["t_dws : clock time", f"Number of waves (columns): ,{4 + 3 * len(titles)}"]
    lines += [f"Number of samples (rows): ,{samples}"]
    lines += ["t_dws,t_secs,t_usecs,t_ref," + "".join(f"{t},{t}_ds,{t}_ps," for t in titles)]
    for sample, row in enumerate(rows(values, ",2,0,", end=",2,0,")):
        lines.append(f"10:00:00.{sample:03},946720800,{1000 * sample},{sample / 1000:.4f},{row}")
    return saved(folder / name, [*lines, "EOF"])


def ensite_first_version(folder):
    lines = ["St. Jude Medical,ECGWaveform, data export; file format revision,Velocity_1.0", "t_dws: timepoint", ""]
    lines += [f"t_dws,t_ref,{','.join(LABELS)},"]
    lines += [f"22.42.00.976,{n % 25 / 1000},{row}," for n, row in enumerate(rows(SIGNALS_MV, ","))]
    return saved(folder / "old.csv", [*lines, "Number of Timepoints: 40", "Time Differential   : 18.00.00.000", "EOF"])


def ensite_array(folder):
    lines = ["St. Jude Medical Waveform  data export; file format revision 4", f"Exported from study {PATIENT}"]
    lines += ["Beginning sample number (time): 11:20:21:1180", "Ending sample number (time):    11:20:22:0019"]
    lines += ["Number of waves (columns):      3", "Number of samples (rows):       40"]
    lines += ["APEX: ( x  y  z ) = (    -7.00   -16.00   -32.00 ) LA 0", "Wave 0 = ECG II"]
    lines += [f"Wave {n} = Virtual: ( x  y  z ) = ( {rows(POSITIONS_MM.T, '  ', '.2f')[n]} )" for n in (1, 2)]
    lines += ["Begin data", " Wave  0  Wave  1  Wave  2", *rows(SIGNALS_MV, " ", "8.3f"), "EOF"]
    return saved(folder / "array.txt", lines)


def ensite_map(folder):
    lines = ["St. Jude Medical. File Revision : 5.6", "Export Data Element : DxL", f"Export from Study : {PATIENT}"]
    lines += ["This is file 1 of 2 for map,LA", "Begin data", "pt number:,4,5,9", "rov trace:,A 1-2,A 3-4,A 1-2"]
    lines += [f"roving {axis}:,{row}" for axis, row in zip("xyz", rows(POSITIONS_MM, ","), strict=True)]
    lines += ["ref LAT:,100.5,101.5,102.5", "rov LAT:,100.52,101.49,invalid", "Seg data len:,1"]
    lines += ["Exported seconds:,0.04", "Sample rate:,1000", "rov trace:,A 1-2,A 3-4,A 1-2"]
    lines += [f",{row}" for row in rows(SIGNALS_MV, ",")] + ["ref trace:,II,II,II", ",9,9,9", "EOF"]
    return saved(folder / "DxL_1.csv", lines, encoding="cp1252")


def carto(folder, name="1-LA_P1_ECG_Export.txt", counts=COUNTS, labels=LABELS, naming=True):
    lines = [f"ECG_Export_4.{0 if naming else 1}", "Raw ECG to MV (gain) = 0.001000"]
    if naming:
        lines += [f"Unipolar Mapping Channel={labels[0]} Bipolar Mapping Channel={labels[1]} Reference Channel=I"]
    lines += ["".join(f"{label}({number})".ljust(30) for number, label in enumerate(labels, start=7))]
    return saved(folder / name, lines + rows(counts, "", "<30"))


def carto_map(folder):
    lines = ["VERSION_5_0 1-LA"]
    for place, (point, position) in enumerate(zip((1, 2, 7), rows(POSITIONS_MM.T, "\t"), strict=True)):
        lines += [f"P\t{place}\t{point}\t0\t{position}\t0\t0\t0\t1.9\t0.5\t{(-10000, 12, -30)[place]}\t100\t0"]
        counts = [-COUNTS[place], COUNTS[place]]
        carto(folder, f"1-LA_P{point}_ECG_Export.txt", counts, ("M1", "M1-M2"), naming=point != 7)
    channels = 'UnipolarMappingChannel="M1" BipolarMappingChannel="M1-M2"'
    point = ['<Point ID="7">', '<WOI From="1" />', f'<ECG FileName="1-LA_P7_ECG_Export.txt" {channels}/>', "</Point>"]
    saved(folder / "1-LA_P7_Point_Export.xml", point)
    return saved(folder / "1-LA_car.txt", lines)


def edf(folder, more=()):
    ranges = {"digital_range": (-32000, 32000), "physical_range": (-32000, 32000), "physical_dimension": "uV"}
    signals = [edfio.EdfSignal(c.astype(float), 1000, label=n, **ranges) for c, n in zip(COUNTS, LABELS, strict=True)]
    patient = edfio.Patient(code="4711", name=PATIENT)
    notes = [edfio.EdfAnnotation(0, None, PATIENT)]
    edfio.Edf([*signals, *more], patient=patient, annotations=notes, data_record_duration=0.02).write(folder / "a.edf")
    return folder / "a.edf"


def table(folder):
    lines = [f"Patient: {PATIENT}", "time (ms),patient_id,II (mV),CS 1-2 (uV),CS 3-4 (V),comment"]
    body = rows([np.arange(40), np.full(40, 4711), *(SIGNALS_MV * [[1], [1000], [0.001]])], ",", end=f",{PATIENT}")
    return saved(folder / "table.csv", lines + body)


def npz(folder):
    np.savez(folder / "a.npz", data=COUNTS.T, fs=1000, labels=LABELS, unit="uV", patient_name=PATIENT)
    return folder / "a.npz"


STUDY = {"study": {"egm": SIGNALS_MV, "Fs": 1000.0, "labels": np.array(LABELS, dtype=object), "name": PATIENT}}
ELECTRIC = {
    "egm": SIGNALS_MV,
    "egmUni": np.stack([-SIGNALS_MV, 0 * SIGNALS_MV], axis=2),
    "egmX": POSITIONS_MM,
    "egmUniX": np.stack([POSITIONS_MM + 1, POSITIONS_MM - 1], axis=2),
    "names": np.array(["P1", "P2", "P7"], dtype=object),
    "annotations": {"referenceAnnot": np.full((3, 1), 20.0), "mapAnnot": np.array([[-9980.0], [32], [-10]])},
}
OPENEP = {"userdata": {"cartoFolder": f"C:/{PATIENT}", "electric": ELECTRIC}}


def mat5(folder, variables=STUDY, compressed=False):
    scipy.io.savemat(folder / "v5.mat", variables, do_compression=compressed)
    return folder / "v5.mat"


def mat7(folder):
    return mat5(folder, compressed=True)


def mat73(folder, variables=STUDY):
    def write(group, name, value):
        if isinstance(value, dict):
            item, kind = group.create_group(name), "struct"
            for key, inner in value.items():
                write(item, key, inner)
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")), "char"
        elif np.asarray(value).dtype == object:
            cells = [write(group.file.require_group("#refs#"), f"{name}{n}", text).ref for n, text in enumerate(value)]
            item, kind = group.create_dataset(name, data=[cells], dtype=h5py.ref_dtype), "cell"
        else:
            item, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(folder / "v73.mat", "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with (folder / "v73.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return folder / "v73.mat"


def hdf5(folder):
    with h5py.File(folder / "other.h5", "w") as file:
        file.create_dataset("run/signals", data=SIGNALS_MV).attrs["sampling_rate"] = 1000
        file["run/channel_names"] = LABELS
        file.attrs["patient"] = PATIENT
    return folder / "other.h5"


def openep(folder):
    return mat5(folder, OPENEP)


def openep73(folder):
    return mat73(folder, OPENEP)


LABELLED = (bard, cardiolab, ensite, ensite_first_version, carto, edf, table, npz, mat5, mat7, mat73, hdf5)
MAPS = (carto_map, ensite_map, openep, openep73)
ALL = (*LABELLED, *MAPS, ensite_array)
