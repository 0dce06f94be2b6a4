"""Maps and time series as files that ParaView opens."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from afframe.render.maps import SurfaceMap
from afframe.render.shell import Shell
from afframe.storage.hdf import new_hdf5
from afframe.storage.mesh_export import write_vtk_xml


def write_maps(path: Path, maps: Mapping[str, SurfaceMap]) -> None:
    """A .vtp of maps that share a shell. A map of classes holds places in the field array "NAME classes"."""
    mesh = next(iter(maps.values())).shell.to_pyvista()
    for name, drawn in maps.items():
        mesh.point_data[_array_name(name)] = drawn.values.astype(np.float32)
        if drawn.scale.classes:
            mesh.field_data[_array_name(f"{name} classes")] = [_array_name(text) for text in drawn.scale.classes]
    write_vtk_xml(path, mesh)


def write_series(
    path: Path, shell: Shell, times_ms: np.ndarray, arrays: Mapping[str, Callable[[int], np.ndarray]]
) -> None:
    """A .vtkhdf file (ParaView 5.12 and later) that holds the surface once. Each function gives a frame's values."""
    points, cells, frames = len(shell.points), len(shell.triangles), len(times_ms)
    with new_hdf5(path) as file:
        root = file.create_group("VTKHDF")
        root.attrs.update(Version=(2, 0), Type=np.bytes_("UnstructuredGrid"))
        root.update(
            NumberOfPoints=[points],
            NumberOfCells=[cells],
            NumberOfConnectivityIds=[3 * cells],
            Points=shell.points.astype(np.float32),
            Connectivity=shell.triangles.ravel(),
            Offsets=3 * np.arange(cells + 1),
            Types=np.full(cells, 5, dtype=np.uint8),  # VTK_TRIANGLE
        )
        steps = root.create_group("Steps")
        steps.attrs["NSteps"] = frames
        steps.update(Values=times_ms, NumberOfParts=np.ones(frames, dtype=int))
        for name in ("PartOffsets", "PointOffsets", "CellOffsets", "ConnectivityIdOffsets"):
            steps[name] = np.zeros(frames, dtype=int)
        for name, at in arrays.items():
            steps[f"PointDataOffsets/{name}"] = points * np.arange(frames)
            stored = root.create_dataset(f"PointData/{name}", frames * points, "f4", chunks=points, compression=1)
            for frame in range(frames):
                stored[frame * points : (frame + 1) * points] = at(frame)


def _array_name(name: str) -> str:
    """VTK writes names into its XML unescaped, and pyvista takes only ASCII texts."""
    return "".join(c if c.isascii() and c.isprintable() and c not in "<>&\"'%" else f"%{ord(c):02X}" for c in name)
