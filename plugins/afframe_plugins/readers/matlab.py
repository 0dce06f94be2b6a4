"""MATLAB files, and OpenEP's among them."""

from contextlib import nullcontext
from pathlib import Path

import afframe

from ._hdf5 import MAGIC, hdf5_variables
from ._map import Electrogram
from ._mat5 import mat5_variables
from ._openep import openep_recording, openep_root
from ._variables import VariablesReader


class Matlab(VariablesReader):
    """MAT files from v5 to v7.3. An OpenEP structure gives a map, with one channel a point."""

    name = "matlab"

    electrogram: Electrogram = "bipolar"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        is_bare_hdf5 = head.startswith(MAGIC) or head[512:520] == MAGIC
        return 2 * (head.startswith(b"MATLAB ") or (is_bare_hdf5 and path.suffix.lower() == ".mat"))

    def read(self, path: Path) -> afframe.Recording:
        with path.open("rb") as file:
            head = file.read(520)
        is_hdf5 = head.startswith((b"MATLAB 7.3", MAGIC)) or head[512:] == MAGIC
        with hdf5_variables(path) if is_hdf5 else nullcontext(mat5_variables(path)) as variables:
            root = openep_root(variables)
            if root is None or self.variable is not None:
                return self.from_variables(variables)
            return openep_recording(variables, root, self.electrogram, self.fs)
