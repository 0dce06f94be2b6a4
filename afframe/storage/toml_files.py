"""Reads TOML as editors save it."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from afframe.model import AfframeError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise AfframeError(f"cannot open the file: {error.strerror}.") from error
    text = _decoded(raw).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise AfframeError(
            f"this is not valid TOML: {error}. Texts need straight quotes, and numbers a decimal point."
        ) from error


def _decoded(raw: bytes) -> str:
    encoding = next((name for mark, name in MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    for attempt in (encoding, "cp1252"):
        try:
            return raw.decode(attempt)
        except UnicodeDecodeError:
            continue
    raise AfframeError("this is no text file; save it as UTF-8.")
