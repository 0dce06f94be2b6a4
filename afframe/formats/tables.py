"""Finds a table's delimiter, decimal mark and header."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from afframe.formats.cells import WHITE_SPACE, decimal_mark, is_missing, is_numeral, split_cells, to_number
from afframe.formats.labels import is_personal, is_unit, split_unit
from afframe.formats.text import Lines, NumberedLine, batches, shown, stack
from afframe.model import AfframeError

SAMPLE_LINES = 400
COMMENTS = ("#", "%", "//")
SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?])")
EMPTY_ROW = ' \t,;|"\u00a0'


class Table:
    """A CSV, TSV or space-separated file with at least one column of numbers.

    Attributes:
        titles: the lines above the header. They can name a patient: never pass them on.
        header: each column's name, with the unit from a row of units after it in brackets; "" where it has none.
        numeric: the columns that hold numbers.
        text: those that hold anything else. The rest are empty.
    """

    def __init__(self, path: Path, decimal: str | None = None) -> None:
        self._path = path
        with Lines(path) as lines:
            filled = (line for line in lines.numbered() if line[1].strip(EMPTY_ROW))
            sample = [line for batch in itertools.islice(batches(filled), 1) for line in batch]
            sample = (sample + list(itertools.islice(filled, 4)))[:SAMPLE_LINES]
        self._delimiter = _delimiter([line for _, line in sample if not _is_comment(line)], decimal)
        rows = [[] if _is_comment(line) else split_cells(line, self._delimiter) for _, line in sample]
        body = [row for row in rows if any(map(is_numeral, row))]
        if not body:
            raise AfframeError("the file holds no rows of numbers.")
        body = body[len(body) // 2 :]
        self._width = Counter(map(len, body)).most_common(1)[0][0]
        self.numeric, self.text = _column_types([row for row in body if len(row) == self._width])
        first = next((place for place, row in enumerate(rows) if self._is_data(row)), None)
        if first is None:
            raise AfframeError("the rows of the table are not alike: no column holds numbers throughout.")
        first = self._with_damaged_rows(rows, first)
        self._first_line = sample[first][0]
        self.titles, self.header = self._split_heading(sample[:first])
        # Trailing columns with neither name nor values come from a delimiter at the end of each row.
        self._needed = 1 + max([*self.numeric, *self.text])
        cells = (cell for _, row in self.rows() for cell in (row[column] for column in self.numeric))
        unquoted_commas = self._delimiter == "," and not any('"' in line for _, line in sample[first:])
        self._decimal = decimal or ("." if unquoted_commas else decimal_mark(cells))

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each row of data."""
        return ((number, self._cells(number, line)) for number, line in self._lines())

    def number(self, cells: Sequence[str], column: int, line: int) -> float:
        """One cell's value; NaN where it is missing."""
        try:
            return to_number(cells[column], self._decimal)
        except ValueError:
            mark = "point" if self._decimal == "." else "comma"
            raise AfframeError(
                f"line {line}, column {column + 1}: {shown(cells[column])} is not a number with a decimal {mark}. "
                "Correct it, or remove the line."
            ) from None

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """These columns as (rows, columns)."""
        return stack(self._block(batch, columns) for batch in batches(self._lines()))

    def _lines(self) -> Iterator[NumberedLine]:
        with Lines(self._path) as lines:
            last = None
            for number, line in lines.numbered():
                if number >= self._first_line and line.strip(EMPTY_ROW) and not _is_comment(line):
                    yield from [last] if last else []
                    last = number, line
            if last and not self._is_footer(last[1]):
                yield last

    def _is_footer(self, line: str) -> bool:
        cells = [cell for cell in split_cells(line, self._delimiter) if not is_missing(cell)]
        return bool(cells) and not self.text and not any(map(is_numeral, cells)) and cells[0][0].isalpha()

    def _cells(self, number: int, line: str) -> list[str]:
        cells = split_cells(line, self._delimiter)
        if len(cells) < self._needed or any(cells[self._width :]):
            raise AfframeError(
                f"line {number} has {len(cells)} values where the others have {self._width}: "
                "the file is truncated, or that line is damaged."
            )
        return cells + [""] * (self._width - len(cells))

    def _block(self, batch: list[NumberedLine], columns: Sequence[int]) -> np.ndarray:
        texts = [line.replace('"', "") for _, line in batch]
        delimiter = None if self._delimiter == WHITE_SPACE else self._delimiter
        widths = {line.count(delimiter) + 1 if delimiter else len(line.split()) for line in texts}
        plain = widths == {self._width}  # so no quoted cell holds a delimiter
        if plain and self._decimal == ",":
            plain = delimiter != "," and not any("." in line for line in texts)
            texts = [line.replace(",", ".") for line in texts]
        if plain:
            try:
                return np.loadtxt(texts, delimiter=delimiter, usecols=list(columns), comments=None, ndmin=2)
            except ValueError:
                pass  # the slow way copes with more, and names the line
        rows = ((number, self._cells(number, line)) for number, line in batch)
        return np.array([[self.number(cells, column, number) for column in columns] for number, cells in rows])

    def _is_data(self, row: list[str]) -> bool:
        if not self.numeric or len(row) <= self.numeric[-1]:
            return False
        values = [row[column] for column in self.numeric if not is_missing(row[column])]
        if not values:
            return all(row[column].lower() in ("nan", "na") for column in self.numeric)
        # One mistyped value must not turn a row of data into a header, whose numbers are whole.
        fractions = sum(is_numeral(value) and not value.isdigit() for value in values)
        return 2 * len(values) > len(self.numeric) and (all(map(is_numeral, values)) or 2 * fractions >= len(values))

    def _with_damaged_rows(self, rows: list[list[str]], first: int) -> int:
        """Rows between a plain header and the first sound row are data too, so that their faults are named."""
        labels = {row[column] for row in rows[first:] if len(row) == self._width for column in self.text}
        for place in reversed(range(first)):
            row = rows[place]
            if len(row) != self._width or _is_units(row):
                break
            values = [row[column] for column in self.numeric]
            has_values = any(is_numeral(value) or is_missing(value) for value in values)
            if not has_values and not any(row[column] in labels for column in self.text):
                return place + 1
        return first

    def _split_heading(self, heading: list[NumberedLine]) -> tuple[list[str], list[str]]:
        titles = [line for _, line in heading]
        for place in reversed(range(len(heading))):
            if names := self._names(*heading[place]):
                above = self._names(*heading[place - 1]) if place and _is_units(names) else None
                if above:
                    pairs = zip(above, (unit.strip("()[]-") for unit in names), strict=True)
                    names = [f"{a} ({b})" if a and b and not split_unit(a)[1] else a for a, b in pairs]
                return titles[: place - bool(above)] + titles[place + 1 :], names
            if not _is_comment(titles[place]) and re.search(r"\w", titles[place]):
                break
        return titles, [""] * self._width

    def _names(self, number: int, line: str) -> list[str] | None:
        """The line as a header, or None if it is a title."""
        text = line.lstrip("#%/ ") if _is_comment(line) else line
        names = split_cells(text, self._delimiter)
        if self._delimiter == WHITE_SPACE and len(names) != self._width:
            wide = re.split(r"\s{2,}|\t", text.strip())
            names = wide if len(wide) == self._width else re.split(r"\s+(?![(\[])", text.strip())
        given = list(filter(None, names))
        if not re.search(r"\w", text) or not given or self._is_title(given):
            return None
        if len(names) == self._width - 1 and text.startswith('"'):  # R leaves out the title of its row names
            names = ["", *names]
        if len(names) > max([*self.numeric, *self.text]) and not any(names[self._width :]):
            return (names + [""] * self._width)[: self._width]
        if _is_comment(line) or len(given) == 1:
            return None
        raise AfframeError(
            f"the header on line {number} has {len(names)} names, but the rows have {self._width} values. "
            "Give each column one name, or put # before a line that is only a title."
        )

    def _is_title(self, cells: list[str]) -> bool:
        """Such as "Study 7", "Date: 1/2/2024" or "Patient,Smith"."""
        is_remark = re.match(r"\w[^:=]{0,80}(:\s|:$|=)", cells[0]) is not None
        if is_personal(cells[0]) and (is_remark or len(cells) == 2):
            return True
        if len(cells) == 1:
            return is_remark or len(self.numeric) > 2
        return is_remark and (len(cells) != self._width or any(map(is_numeral, cells)))


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENTS) and not SPREADSHEET_ERROR.match(line)


def _is_units(row: list[str]) -> bool:
    return any(row) and all(is_unit(cell) or not cell.strip("()[]-") for cell in row)


def _delimiter(lines: list[str], decimal: str | None) -> str:
    body = lines[len(lines) // 2 :][-20:]

    def numeral_share(delimiter: str) -> float:
        rows = [list(filter(None, split_cells(line[:2000], delimiter))) for line in body]
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        splits = 2 * sum(len(row) > 1 for row in rows) >= len(rows)
        return sum(map(is_numeral, cells)) / len(cells) if cells and splits else 0

    for delimiter in "\t;|":
        if numeral_share(delimiter) and not any(line.rstrip().count(f",{delimiter}") for line in body):
            return delimiter
    if numeral_share(WHITE_SPACE) > numeral_share(","):
        return WHITE_SPACE
    if numeral_share(",") and not _is_one_column_with_commas(lines, body, decimal):
        return ","
    return next((delimiter for delimiter in "\t;" if any(delimiter in line for line in body)), None) or (
        "," if not numeral_share(",") and any("," in line for line in body) else "\t"
    )


def _is_one_column_with_commas(lines: list[str], body: list[str], decimal: str | None) -> bool:
    """Whether 0,25 is one number and not two."""
    if not all(re.fullmatch(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?[;\s]*", line) for line in body):
        return False
    names = [line for line in lines if re.search(r"[^\W\deE]", line)]
    leading_zeros = any(re.search(r",0\d|^-0,", line) for line in lines)
    return decimal == "," or leading_zeros or (bool(names) and "," not in names[-1])


def _column_types(rows: list[list[str]]) -> tuple[list[int], list[int]]:
    numeric: list[int] = []
    text: list[int] = []
    for column, cells in enumerate(zip(*rows, strict=True)):
        values = [cell for cell in cells[-20:] if not is_missing(cell)]
        if values:
            (numeric if 2 * sum(map(is_numeral, values)) > len(values) else text).append(column)
        elif any(cells):
            numeric.append(column)
    return numeric, text
