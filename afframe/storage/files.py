"""Files appear whole or not at all."""

import hashlib
import json
import math
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from afframe.model import AfframeError


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name with the same suffix, which becomes `path` if the block ends well."""
    temporary = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        # A temporary name means nothing to the user.
        shown = path.parent if path.name.startswith(".partial-") else path
        raise AfframeError(f"cannot write {shown}: {error.strerror or error}.") from error


def write_text(path: Path, text: str) -> None:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def json_text(value: Any) -> str:
    """Strict JSON: NaN becomes null."""
    return json.dumps(_jsonable(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def file_name(label: str) -> str:
    """A name that is safe on every system. Labels that had to be changed get a suffix, so that none collide."""
    safe = re.sub(r"[^\w=,+.-]", "_", label).strip(".")[:80].encode()[:160].decode(errors="ignore")
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", safe, re.IGNORECASE)
    if safe == label and safe and not reserved:
        return safe
    return f"{safe.replace('.', '_') if reserved else safe}-{hashlib.sha256(label.encode()).hexdigest()[:6]}"
