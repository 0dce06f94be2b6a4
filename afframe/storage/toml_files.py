"""Reads TOML as editors save it."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from afframe.formats import decode
from afframe.model import AfframeError

MAX_BYTES = 10_000_000
# What word processors and web pages put in place of plain characters.
TYPOGRAPHY = str.maketrans("“”„‘’−\u00a0\u202f\u3000", '"""\'\'-   ', "\u200b")
HINTS = {
    r'"[^"]*\\': "Write a Windows path with / or between single quotes.",
    r"=\s*[-+]?\d+,\d": "Write numbers with a decimal point.",
    r"=\s*(True|False|TRUE|FALSE|yes|no)\b": "Write true or false.",
    r"=\s*[-+]?[\d.]+\s*[a-zA-Z%]": "Leave the unit out: it is in the key's name.",
    r"=\s*[a-zA-Z]": "Put a text between quotes.",
    r"^\s*\[[^\[]": "Each table stands once; write [[name]] for one that repeats.",
}


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise AfframeError(f"cannot open the file: {error.strerror}.") from error
    if len(raw) > MAX_BYTES:
        raise AfframeError(f"the file is above the limit of {MAX_BYTES:,} bytes for TOML.")
    text = decode(raw).rstrip("\0\x1a")
    if "\0" in text or (len(raw) > 4 and not text):
        raise AfframeError("this is no text file; save it as UTF-8.")
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    text = text.translate(TYPOGRAPHY)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise AfframeError(f"this is not valid TOML: {error}.{_advice(text, str(error))}") from error


def _advice(text: str, problem: str) -> str:
    place = re.search(r"at line (\d+)", problem)
    line = text.rstrip().split("\n")[int(place[1]) - 1 if place else -1 :][:1] or [""]
    hint = next((hint for pattern, hint in HINTS.items() if re.search(pattern, line[0][:200])), "")
    return f" The line is {line[0].strip()[:80]!r}. {hint}".rstrip()
