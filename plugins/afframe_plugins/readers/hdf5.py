"""HDF5 files from other programs."""

from pathlib import Path

import afframe

from ._hdf5 import MAGIC, hdf5_variables
from ._variables import VariablesReader


class Hdf5(VariablesReader):
    """Datasets and attributes, named as `group.dataset`."""

    name = "hdf5"

    @classmethod
    def recognises(cls, path: Path, head: bytes) -> int:
        return head.startswith(MAGIC)

    def read(self, path: Path) -> afframe.Recording:
        with hdf5_variables(path) as variables:
            return self.from_variables(variables)
