"""The cells of a table as people type them and spreadsheets save them."""

import csv
import re
from collections.abc import Iterable

from afframe.model import AfframeError

WHITE_SPACE = " "
BLANKS = " \t\u00a0\u202f\u2009\u200b\u200e\ufeff"
MISSING = frozenset({"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"})
NUMERAL = re.compile(r"[+-]?(?:\d+(?:[.,'’\u00a0\u202f]\d+)*[.]?|[.,]\d+)(?:e[+-]?\d+)?|[+-]?inf", re.I | re.ASCII)
GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{other}'’\u00a0\u202f]\d{{3}})+(?:[{mark}]\d+)?")
    for mark, other in (".,", ",.")
}
MINUS_SIGNS = str.maketrans("−–", "--")


def split_cells(line: str, delimiter: str) -> list[str]:
    """Trimmed and unquoted."""
    if '"' not in line:
        cells = line.split() if delimiter == WHITE_SPACE else line.split(delimiter)
    else:
        text = line.replace("\t", " ").strip() if delimiter == WHITE_SPACE else line
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise AfframeError(f"a quotation mark is not closed: {error}.") from error
    cells = [cell.strip(BLANKS) for cell in cells]
    # PhysioNet puts names between apostrophes.
    return [cell[1:-1] if cell[:1] == cell[-1:] == "'" else cell for cell in cells] if "'" in line else cells


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_numeral(cell: str) -> bool:
    """Whether it is a number under one convention or another."""
    return len(cell) < 100 and bool(NUMERAL.fullmatch(_bare(cell)))


def to_number(cell: str, decimal: str) -> float:
    """NaN for a missing value. Raises ValueError for text."""
    if is_missing(cell):
        return float("nan")
    text = _bare(cell)
    if GROUPED[decimal].fullmatch(text):
        text = re.sub(rf"[^-+\d{decimal}]", "", text)
    if not NUMERAL.fullmatch(text) or ("," if decimal == "." else ".") in text:
        raise ValueError(cell)
    return float(text.replace(",", "."))


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that the first telling number uses. In 1,234 the comma may separate thousands, so that tells nothing."""
    doubtful = None
    for cell in cells:
        if ("," in cell or "." in cell) and is_numeral(cell):
            possible = [mark for mark in ".," if _parses(cell, mark)]
            if len(possible) == 1:
                return possible[0]
            if possible and "," in cell:
                doubtful = cell
    if doubtful:
        raise AfframeError(
            f"in {doubtful!r} the comma may mark decimals or thousands. "
            "Pass decimal=',' or decimal='.' (--set decimal=,), or save the numbers with a decimal point."
        )
    return "."


def _parses(cell: str, decimal: str) -> bool:
    try:
        to_number(cell, decimal)
    except ValueError:
        return False
    return True


def _bare(cell: str) -> str:
    """Without a spreadsheet's marks for text, and with a plain minus."""
    return cell.translate(MINUS_SIGNS).removeprefix("=").strip("\"'")
