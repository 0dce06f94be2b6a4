"""CSV files in which users' text stays text."""

from pathlib import Path
from typing import Any

import pandas as pd

from afframe.storage.files import write_text

# A spreadsheet runs a cell that starts with one of these. The apostrophe is listed so that the guard can be undone.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def csv_text(table: pd.DataFrame, *, index: bool = False) -> str:
    guarded = table.reset_index() if index else table.copy(deep=False)
    for place, kind in enumerate(guarded.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            guarded.isetitem(place, guarded.iloc[:, place].astype(object).map(_guarded))
    return guarded.rename(columns=_guarded).to_csv(index=False, lineterminator="\r\n", float_format="%.10g")


def write_csv(path: Path, table: pd.DataFrame, *, index: bool = False) -> None:
    write_text(path, csv_text(table, index=index))


def _guarded(cell: Any) -> Any:
    risky = isinstance(cell, str) and (cell.startswith(FORMULA_STARTS) or cell.lstrip().startswith(FORMULA_STARTS))
    return f"'{cell}" if risky else cell
