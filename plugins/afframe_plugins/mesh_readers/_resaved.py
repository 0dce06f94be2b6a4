"""Text meshes that an editor saved in a form that VTK and meshio do not take."""

import codecs
import re
import tempfile
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import afframe
from afframe.formats import decode

if TYPE_CHECKING:
    import pyvista


class LibraryReader(afframe.MeshReader):
    """A reader that hands the file to a library."""

    def read(self, path: Path) -> "pyvista.DataSet":
        with _plain(path) as readable:
            return self._read_plain(readable)

    @abstractmethod
    def _read_plain(self, path: Path) -> "pyvista.DataSet": ...


@contextmanager
def _plain(path: Path) -> Iterator[Path]:
    """The file itself, or a copy without a byte-order mark, UTF-16, lone carriage returns or accented PLY comments."""
    with path.open("rb") as file:
        head = file.read(65536)
    first_line = re.match(rb"[^\r\n]*\r?\n?", head)
    header, end, _ = head.partition(b"end_header")
    if head.startswith(codecs.BOM_UTF8) or b"\0" in head[:4] or (first_line and first_line[0].endswith(b"\r")):
        content = re.sub(r"\A<\?xml[^>]*>", "", decode(path.read_bytes())).encode()
    elif head.startswith(b"ply") and end and not header.isascii():
        content = header.decode("latin-1").encode("ascii", "replace") + path.read_bytes()[len(header) :]
    else:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, path.name)
        copy.write_bytes(content)
        yield copy
