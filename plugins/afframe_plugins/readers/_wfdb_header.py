"""Checks a WFDB header against its signal files before any sample is read.

The wfdb library trusts a header: it skips fields that it cannot parse, and allocates whatever is stated.
"""

import math
import re
from collections import defaultdict
from pathlib import Path

from afframe import AfframeError
from afframe.formats import check_size

LARGEST_HEADER_BYTES = 4_000_000
LINE_LIMIT = 1000
NUMBER = r"-?(?:\d+(?:\.\d*)?|\.\d+)"
RECORD_LINE = re.compile(
    rf"[-\w]+(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{NUMBER})(?:/{NUMBER}(?:\({NUMBER}\))?)?(?:\s+(?P<frames>\d+)(?:\s+[\d:./]+){{0,2}})?)?",
    re.ASCII,
)
SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d+)(?:x(?P<per_frame>[1-9]\d*))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    rf"(?:\s+{NUMBER}(?:e[-+]?\d{{1,2}})?(?:\(-?\d+\))?(?:/(?P<unit>\S*))?"
    r"(?:(?:\s+-?\d+){0,4}|(?:\s+-?\d+){5}(?:\s+.*)?))?",
    re.ASCII,
)
SEGMENT_LINE = re.compile(r"(?P<name>[-\w]+|~)\s+(?P<frames>\d+)", re.ASCII)
BITS_PER_SAMPLE = {
    "8": 8,
    "16": 16,
    "24": 24,
    "32": 32,
    "61": 16,
    "80": 8,
    "160": 16,
    "212": 12,
    "310": 32 / 3,
    "311": 32 / 3,
}
COMPRESSED_FORMATS = ("508", "516", "524")


def header_lines(content: bytes) -> list[str]:
    """The lines that are neither empty nor comments."""
    lines = (line.strip()[:LINE_LIMIT] for line in content.removeprefix(b"\xef\xbb\xbf").splitlines())
    return [line.decode("latin-1") for line in lines if line and not line.startswith(b"#")]


def checked_header(path: Path) -> tuple[list[Path], list[str]]:
    """The headers that name signal files (this one, or its segments'), and notes for the user."""
    record, lines = _parsed(path)
    if not record["segments"]:
        return [path], _check_signals(path, record, lines)
    _expect_lines(path, int(record["segments"]), len(lines), "segments")
    segments = [_matched(SEGMENT_LINE, line, path, f"segment line {n}") for n, line in enumerate(lines, start=1)]
    frames = sum(int(segment["frames"]) for segment in segments)
    check_size(int(record["signals"]), frames)
    if int(record["frames"] or frames) != frames:
        raise AfframeError(f"{path.name} states {record['frames']} samples, but its segments add up to {frames}.")
    headers, notes = [], []
    for segment in segments:
        if segment["name"] == "~":
            continue
        header = path.with_name(f"{segment['name']}.hea")
        part, part_lines = _parsed(header)
        if part["segments"] or int(part["frames"] or 0) != int(segment["frames"]):
            raise AfframeError(f"{header.name} is not the segment of {segment['frames']} samples that is listed.")
        signals = _signal_lines(header, part, part_lines)
        check_size(max(len(signals), int(record["signals"])), frames * _most_per_frame(signals))
        if int(segment["frames"]):
            headers.append(header)
            notes += _check_signals(header, part, part_lines)
    return headers, list(dict.fromkeys(notes))


def _parsed(path: Path) -> tuple[re.Match[str], list[str]]:
    if _size_of(path) > LARGEST_HEADER_BYTES:
        raise AfframeError(f"{path.name} is too large to be a WFDB header.")
    content = path.read_bytes()
    if b"\0" in content:
        raise AfframeError(f"{path.name} is binary or UTF-16, and a WFDB header is plain text. Save it as UTF-8.")
    first, *lines = header_lines(content) or [""]
    record = _matched(RECORD_LINE, first, path, "the record line (name, signals, rate, samples)")
    if record["fs"] and float(record["fs"]) <= 0:
        raise AfframeError(f"{path.name} states a sampling rate of {record['fs']} Hz; it must be above 0.")
    check_size(int(record["signals"]), int(record["frames"] or 0) or 1)
    return record, lines


def _matched(pattern: re.Pattern[str], line: str, path: Path, what: str) -> re.Match[str]:
    found = pattern.fullmatch(line)
    if found is None:
        raise AfframeError(f"{what} of {path.name} is not valid WFDB. Mend it, or get the header again.")
    return found


def _expect_lines(path: Path, stated: int, found: int, what: str) -> None:
    if stated != found:
        raise AfframeError(f"{path.name} states {stated} {what} but describes {found}. Get the whole header again.")


def _size_of(path: Path) -> int:
    if not path.is_file():
        raise AfframeError(f"{path.name} is missing. Put it in the same folder as the header.")
    return path.stat().st_size


def _signal_lines(path: Path, record: re.Match[str], lines: list[str]) -> list[re.Match[str]]:
    _expect_lines(path, int(record["signals"]), len(lines), "signals")
    return [_matched(SIGNAL_LINE, line, path, f"signal line {n}") for n, line in enumerate(lines, start=1)]


def _most_per_frame(signals: list[re.Match[str]]) -> int:
    return max(int(signal["per_frame"] or 1) for signal in signals)


def _check_signals(path: Path, record: re.Match[str], lines: list[str]) -> list[str]:
    signals = _signal_lines(path, record, lines)
    notes = [] if record["fs"] else ["The header states no sampling rate, so WFDB's default of 250 Hz was taken."]
    by_file = defaultdict(list)
    for signal in signals:
        if not (signal["unit"] or "").isascii():
            # The library would drop the µ of µV, and the values would be read as volts.
            raise AfframeError(f"a unit in {path.name} has a letter outside ASCII. Write uV for microvolts.")
        by_file[signal["file"]].append(signal)
    for name, held in by_file.items():
        if not re.fullmatch(r"[-\w]+(\.\w+)?", name, re.ASCII):
            raise AfframeError(f"the signal file {name!r} must be a plain name of a file in the header's folder.")
        frames, note = _frames_in(path.with_name(name), held, int(record["frames"] or 0))
        skew = max(int(signal["skew"] or 0) for signal in held)
        check_size(len(signals), (frames + skew) * _most_per_frame(signals))
        notes += note
    return notes


def _frames_in(file: Path, signals: list[re.Match[str]], stated: int) -> tuple[int, list[str]]:
    size, form = _size_of(file) - int(signals[0]["offset"] or 0), signals[0]["format"]
    bits = BITS_PER_SAMPLE.get(form)
    if any(signal["format"] != form for signal in signals):
        raise AfframeError(f"the header gives the signals in {file.name} different formats; one file has one format.")
    if form in COMPRESSED_FORMATS and stated:
        return stated, []
    if bits is None:
        raise AfframeError(f"the header gives {file.name} the format {form}, which cannot be read.")
    frame_bits = bits * sum(int(signal["per_frame"] or 1) for signal in signals)
    held = math.floor(max(size, 0) * 8 / frame_bits + 1e-6)
    if held < stated:
        raise AfframeError(
            f"{file.name} is truncated: it holds {held:,} samples a signal, and the header states {stated:,}. "
            "Get the whole file again."
        )
    if stated and held > stated + 1:
        return stated, [
            f"{file.name} holds {held:,} samples a signal; the {stated:,} that the header states were read."
        ]
    return stated or held, []
