"""The `key: value` lines at the top of a vendor's export."""

import re
from collections.abc import Iterable

import afframe

NUMBER = re.compile(r"[\s,;]*([-+]?(?:\d{1,30}(?:[.,]\d{1,30})?|[.,]\d{1,30})(?:[eE][-+]?\d{1,2})?)(?![\d.])\s*(.*)")


class Header:
    """Looks values up by key, whatever its case and spacing. Messages never quote a line: it may name the patient."""

    def __init__(self, lines: Iterable[str], separator: str = ":") -> None:
        self._values: dict[str, str] = {}
        for line in lines:
            key, _, value = line.partition(separator)
            self._values.setdefault(_plain(key), value.strip().rstrip(",;").strip())

    def __contains__(self, key: str) -> bool:
        return _plain(key) in self._values

    def text(self, key: str) -> str:
        return self._values.get(_plain(key), "")

    def quantity(self, key: str) -> tuple[float, str]:
        """The number and whatever follows it."""
        found = NUMBER.fullmatch(self.text(key))
        if found is None:
            raise afframe.AfframeError(f"the header has no number for {key!r}: it is truncated or was edited.")
        return float(found[1].replace(",", ".")), found[2]

    def count(self, key: str) -> int:
        return int(self.quantity(key)[0])


def _plain(key: str) -> str:
    return "".join(key.lower().strip('"').split())
