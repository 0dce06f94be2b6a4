"""Text files, whatever their encoding and line ends."""

import codecs
import io
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from afframe.formats.limits import check_size
from afframe.model import AfframeError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
MAX_LINE_CHARACTERS = 200_000_000
BATCH_CHARACTERS = 2_000_000
PADDING = " \t\n\0\x1a\ufeff"

NumberedLine = tuple[int, str]


def from_home(path: str | Path) -> Path:
    """With a leading ~/ expanded, as a shell would."""
    path = Path(path)
    return path.expanduser() if path.parts[:1] == ("~",) else path


def decode(raw: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or cp1252, with "\\n" for line ends. `raw` may be the head of a file."""
    try:
        return "".join(map(_mended, _text_stream(io.BufferedReader(io.BytesIO(raw)))))
    except UnicodeError:
        return ""


class Lines:
    """The lines of a text file that are not blank, without their line ends. Use it in a `with` block.

    Attributes:
        number: the line last read, counted from 1.
    """

    def __init__(self, path: Path) -> None:
        try:
            self._file = _text_stream(path.open("rb"))
        except OSError as error:
            raise AfframeError(f"cannot open {path.name}: {error.strerror}.") from error
        self.number = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        while line := self._read_line():
            self.number += 1
            if line.strip(PADDING):
                return _mended(line).rstrip("\n\0\x1a").lstrip("\ufeff")
        raise StopIteration

    def numbered(self) -> Iterator[NumberedLine]:
        """The remaining lines, each after its number."""
        return ((self.number, line) for line in self)

    def numbers(
        self,
        width: int,
        delimiter: str | None = None,
        *,
        columns: Sequence[int] | None = None,
        until: Callable[[str], object] | None = None,
    ) -> np.ndarray:
        """The next lines as (rows, columns), up to the end or the line that `until` accepts, which is consumed.

        Each holds `width` values, separated by `delimiter` or white space; only `columns` need be numbers. A comma that
        is no delimiter is a decimal comma.
        """
        lines = itertools.takewhile(lambda line: not (until and until(line[1])), self.numbered())
        return stack(_parsed(batch, width, delimiter, columns or range(width)) for batch in batches(lines))

    def _read_line(self) -> str:
        try:
            line = self._file.readline(MAX_LINE_CHARACTERS)
        except UnicodeError as error:
            raise AfframeError(f"the text is damaged after line {self.number}: {error}.") from error
        if len(line) == MAX_LINE_CHARACTERS:
            raise AfframeError(f"line {self.number + 1} is above the limit of {MAX_LINE_CHARACTERS:,} characters.")
        return line


def batches(lines: Iterable[NumberedLine]) -> Iterator[list[NumberedLine]]:
    batch, characters = [], 0
    for line in lines:
        batch.append(line)
        characters += len(line[1])
        if characters > BATCH_CHARACTERS:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch


def stack(blocks: Iterable[np.ndarray]) -> np.ndarray:
    """Blocks of rows as one array whose columns are contiguous, held to the limits while it grows."""
    kept: list[np.ndarray] = []
    rows = 0
    for block in blocks:
        if block.size:
            rows += len(block)
            check_size(*sorted((block.shape[1], rows)))
            kept.append(block)
    whole = np.empty((rows, kept[0].shape[1] if kept else 0), order="F")
    while kept:
        block = kept.pop()
        whole[rows - len(block) : rows] = block
        rows -= len(block)
    return whole


def shown(cell: str) -> str:
    """A value for a message."""
    return repr(cell if len(cell) <= 24 else cell[:24] + "...")


def _text_stream(file: io.BufferedReader) -> io.TextIOWrapper:
    start = file.peek(64)[:64]
    encoding = next((name for mark, name in MARKS.items() if start.startswith(mark)), None)
    if encoding is None and len(start) > 1:
        for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
            if high_bytes.count(0) > 0.7 * len(high_bytes):
                encoding = name
    return io.TextIOWrapper(file, encoding or "utf-8-sig", errors="replace" if encoding else "surrogateescape")


def _mended(line: str) -> str:
    """A line that is not UTF-8 is read as cp1252."""
    if line.isascii():
        return line
    raw = line.encode("utf-8", "surrogateescape")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _parsed(batch: list[NumberedLine], width: int, delimiter: str | None, columns: Sequence[int]) -> np.ndarray:
    # A spreadsheet pads rows with delimiters, and some exports end each row with one.
    rows = [(number, text) for number, line in batch if (text := line.replace('"', "").rstrip(f"{delimiter or ''} \t"))]
    if delimiter != ",":
        rows = [(number, line.replace(",", ".")) for number, line in rows]
    for number, line in rows:
        count = line.count(delimiter) + 1 if delimiter else len(line.split())
        if count != width:
            raise AfframeError(
                f"line {number} has {count} values where {width} are expected: the file is truncated, or its header "
                "disagrees with its data. Export it again."
            )
    if not rows:
        return np.empty((0, len(columns)))
    try:
        texts = [line for _, line in rows]
        return np.loadtxt(texts, delimiter=delimiter, usecols=list(columns), comments=None, ndmin=2)
    except ValueError:
        return np.array([_row(number, line.split(delimiter), columns) for number, line in rows])


def _row(number: int, cells: list[str], columns: Sequence[int]) -> list[float]:
    values = []
    for column in columns:
        try:
            values.append(float(cells[column]))
        except ValueError:
            raise AfframeError(
                f"line {number}, column {column + 1}: {shown(cells[column])} is not a number. Export the file again."
            ) from None
    return values
