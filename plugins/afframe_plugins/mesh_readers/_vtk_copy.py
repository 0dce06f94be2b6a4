"""Run as `python _vtk_copy.py FORMAT SOURCE FOLDER`: reads with VTK, and writes mesh.vtp or mesh.vtu."""

import sys
from pathlib import Path

from vtkmodules import vtkIOXML


def main(form: str, source: str, folder: str) -> None:
    if form == "legacy":
        from vtkmodules.vtkIOLegacy import vtkDataSetReader

        reader = vtkDataSetReader()
        for arrays in ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields"):
            getattr(reader, f"ReadAll{arrays}On")()
    else:
        reader = getattr(vtkIOXML, f"vtkXML{form}Reader")()
    reader.SetFileName(source)
    reader.Update()
    mesh = reader.GetOutput()
    kind = mesh.GetClassName().removeprefix("vtk")
    if kind in ("PolyData", "UnstructuredGrid"):
        writer = getattr(vtkIOXML, f"vtkXML{kind}Writer")()
        writer.SetInputData(mesh)
        writer.SetFileName(str(Path(folder, "mesh.vtp" if kind == "PolyData" else "mesh.vtu")))
        writer.SetCompressorTypeToNone()
        writer.EncodeAppendedDataOff()
        writer.SetHeaderTypeToUInt64()
        writer.Write()


if __name__ == "__main__":
    main(*sys.argv[1:])
