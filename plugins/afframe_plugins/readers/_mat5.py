"""The variables of a MATLAB v5 to v7 file.

scipy's reader allocates whatever a nested header asks for, and a damaged file can crash the process in it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import afframe
from afframe.formats import check_size

from ._variables import MOST_VARIABLES, Variable

HEADER_BYTES = 128
MATRIX, COMPRESSED = 14, 15
STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
CELL, STRUCT, CHAR, NUMERIC, OPAQUE = 1, 2, 4, range(6, 16), 17
COMPLEX_FLAG = 0x800
DEEPEST = 12


def mat5_variables(path: Path) -> dict[str, Variable]:
    content = np.memmap(path, mode="r").data
    parser = _Parser("<" if content[126:HEADER_BYTES] == b"IM" else ">")
    try:
        for kind, data in parser.elements(content[HEADER_BYTES:]):
            parser.add("", parser.inflated(data) if kind == COMPRESSED else data, 0)
    except (struct.error, zlib.error, ValueError, KeyError, StopIteration) as error:
        raise afframe.AfframeError("the file is truncated or damaged. Save it again.") from error
    return parser.variables


class _Parser:
    def __init__(self, order: str) -> None:
        self.order = order
        self.variables: dict[str, Variable] = {}

    def elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        """Each one's type and data."""
        start = 0
        while start < len(content):
            kind, length = struct.unpack_from(f"{self.order}II", content, start)
            if kind >> 16:  # up to four bytes share a word with their tag
                yield kind & 0xFFFF, content[start + 4 : start + 4 + min(kind >> 16, 4)]
                length = 0
            elif start + 8 + length > len(content):
                raise ValueError("an element runs past the end")
            else:
                yield kind, content[start + 8 : start + 8 + length]
            start += 8 + length + (0 if kind == COMPRESSED else -length % 8)

    def inflated(self, data: memoryview) -> memoryview:
        head = zlib.decompressobj().decompress(data[:4096], 256)
        length, _, _, _, _, _, shape_bytes = struct.unpack_from(f"{self.order}7I", head, 4)
        if head[16 if self.order == "<" else 19] in NUMERIC and shape_bytes <= 64:
            check_size(1, max(math.prod(struct.unpack_from(f"{self.order}{shape_bytes // 4}I", head, 32)), 1))
        stream = zlib.decompressobj()
        whole = stream.decompress(data, length + 16)
        if not stream.eof:
            raise ValueError("a compressed element does not end")
        return next(self.elements(memoryview(whole)))[1]

    def add(self, name: str, matrix: memoryview, depth: int) -> None:
        if len(self.variables) > MOST_VARIABLES:
            raise afframe.AfframeError(f"the file is above the limit of {MOST_VARIABLES:,} variables.")
        if not len(matrix):
            return
        parts = self.elements(matrix)
        flags = struct.unpack_from(f"{self.order}I", next(parts)[1])[0]
        kind = flags & 0xFF
        shape = () if kind == OPAQUE else tuple(np.frombuffer(next(parts)[1], f"{self.order}u4").tolist())
        own_name = bytes(next(parts)[1]).decode("latin-1")
        if not (name := name or own_name):
            return  # MATLAB's private store for objects
        if kind in NUMERIC and not flags & COMPLEX_FLAG:
            check_size(1, max(math.prod(shape), 1))
            stored, data = next(parts)
            array = np.frombuffer(data, self.order + STORED_TYPES[stored]).reshape(shape, order="F")
            self.variables[name] = Variable(shape, "numbers", lambda: array)
        elif kind == CHAR and len(shape) == 2:
            self._add_texts(name, self._rows(shape[0], *next(parts, (2, memoryview(b"")))))
        elif kind == CELL and depth < DEEPEST:
            self._add_cells(name, [data for _, data in parts], depth)
        elif kind == STRUCT and depth < DEEPEST:
            width = struct.unpack_from(f"{self.order}I", next(parts)[1])[0]
            packed = bytes(next(parts)[1])
            fields = [packed[at : at + width].partition(b"\0")[0].decode() for at in range(0, len(packed), width or 1)]
            for place, (_, data) in enumerate(parts if fields else ()):
                item, field = divmod(place, len(fields))
                prefix = name if math.prod(shape) == 1 else f"{name}({item + 1})"
                self.add(f"{prefix}.{fields[field]}", data, depth + 1)
        else:
            self.variables[name] = Variable(shape, "complex values" if kind in NUMERIC else "MATLAB objects")

    def _rows(self, rows: int, stored: int, data: memoryview) -> list[str]:
        encoding = TEXT_TYPES[stored]
        encoding += {"<": "-le", ">": "-be"}[self.order] if encoding in ("utf-16", "utf-32") else ""
        text = bytes(data).decode(encoding, "replace")
        return [text[row::rows] for row in range(min(rows, len(text)))] or [""]

    def _add_cells(self, name: str, cells: list[memoryview], depth: int) -> None:
        """A cell array of texts is one variable."""
        texts = []
        others: dict[str, Variable] = {}
        for place, cell in enumerate(cells):
            inner = _Parser(self.order)
            inner.add(f"{name}{{{place + 1}}}", cell, depth + 1)
            filled = [variable for variable in inner.variables.values() if variable.size]
            if all(variable.holds == "text" for variable in filled):
                texts.append(filled[0].load()[0] if filled else "")
            others |= inner.variables
        if len(texts) == len(cells):
            self._add_texts(name, texts)
        else:
            self.variables |= others

    def _add_texts(self, name: str, texts: list[str]) -> None:
        self.variables[name] = Variable((len(texts),), "text", lambda: np.array(texts, dtype=object))
