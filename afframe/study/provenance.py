"""What a result was made with."""

import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from afframe.storage.hdf import VERSION

LIBRARIES = ("afframe", "numpy", "scipy", "numba", "pandas", "pydantic", "h5py", "pyvista", "vtk", "scikit-image")


@cache
def installed_version(distribution: str) -> str:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return "not installed"


def provenance(**entries: Any) -> dict[str, Any]:
    versions = {"python": platform.python_version()} | {name: installed_version(name) for name in LIBRARIES}
    return {"format_version": VERSION, "versions": versions, "machine": platform.machine(), **entries}
