"""Fills the templates. Everything that passes through them is escaped."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup
from PIL import Image

import afframe
from afframe.model import AfframeError, AfframeWarning
from afframe.render.colours import Scale, caption
from afframe.storage.files import write_text

# What the cases of one report may take together, which keeps the file under 25 MB.
PAGE_BYTES = 20_000_000
MOST_ROWS = 400


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""


@dataclass(frozen=True)
class Table:
    """The first `keys` columns name a row; the others hold its values."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    keys: int = 1
    left_out: int = 0

    @classmethod
    def of(cls, frame: pd.DataFrame, keys: int = 1, header: Sequence[str] | None = None) -> "Table":
        shown = frame.head(MOST_ROWS).itertuples(index=False, name=None)
        rows = [[value if isinstance(value, Cell) else Cell(number(value)) for value in row] for row in shown]
        return cls(header or [caption(name) for name in frame.columns], rows, keys, len(frame) - len(rows))

    @staticmethod
    def leading_texts(frame: pd.DataFrame) -> int:
        return next((place for place, kind in enumerate(frame.dtypes) if pd.api.types.is_numeric_dtype(kind)), 1)

    def __bool__(self) -> bool:
        return bool(self.rows)


class Budget:
    """The bytes that one part of a page may still take."""

    def __init__(self, allowed: float) -> None:
        self.left = allowed

    def affords(self, size: int) -> bool:
        """Spends it if so."""
        if size > self.left:
            return False
        self.left -= size
        return True


def number(value: Any) -> str:
    """Three significant digits, or the whole part; a dash for a value that is missing."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if not isinstance(value, float | np.floating):
        return str(value)
    if abs(float(value)) >= 99.95 or float(value).is_integer():
        return f"{value + 0:.0f}".replace("-", "−")
    return f"{value:#.3g}".replace("-", "−")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def slug(title: str) -> str:
    return "-".join("".join(letter if letter.isalnum() else " " for letter in title.lower()).split())


def webp(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.convert("RGB").save(buffer, "webp", quality=88, method=2)
    return buffer.getvalue()


def data_uri(picture: bytes) -> str:
    return "data:image/webp;base64," + base64.b64encode(picture).decode()


def legend(scale: Scale) -> dict[str, Any]:
    """A colour bar as colours, and ticks in per cent."""
    table = scale.table()
    rows = scale.levels(np.arange(len(scale.classes))) if scale.classes else np.linspace(0, 254, 33).astype(int)
    ticks = [(round(100 * (at - scale.low) / (scale.high - scale.low), 1), text) for at, text in scale.ticks().items()]
    colours = [f"#{bytes(table[row]).hex()}" for row in rows]
    return {"label": scale.label, "colours": colours, "ticks": ticks, "classes": bool(scale.classes)}


@contextmanager
def optional(what: str, problems: list[str]) -> Iterator[None]:
    """A picture that cannot be made is a warning, here and in the page: it must not cost the rest of the report."""
    try:
        yield
    except Exception as error:
        cause = error if isinstance(error, AfframeError) else f"{type(error).__name__}: {error}"
        problems.append(f"{what} could not be drawn: {cause}")
        warnings.warn(problems[-1], AfframeWarning, stacklevel=3)


def fill(template: str, **values: Any) -> Markup:
    return Markup(_environment().get_template(template).render(**values))


def write_page(path: str | Path, template: str, **values: Any) -> None:
    # A file's name may hold bytes that are no UTF-8.
    write_text(Path(path), fill(template, **values).encode(errors="backslashreplace").decode())


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("afframe.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, counted=counted)
    environment.globals.update(version=afframe.__version__)
    return environment
