"""One small surface in each format."""

import meshio
import numpy as np
import pyvista

POINTS_MM = np.array([[30.0, 0, 0], [-30, 0, 0], [0, 20, 0], [0, -20, 0], [0, 0, 25.5], [0, 0, -25.5]])
TRIANGLES = np.array([[0, 2, 4], [2, 1, 4], [1, 3, 4], [3, 0, 4], [2, 0, 5], [1, 2, 5], [3, 1, 5], [0, 3, 5]])


def spaced(rows, prefix=""):
    return [prefix + " ".join(f"{value:g}" for value in row) for row in rows]


def saved(path, lines, encoding="utf-8"):
    path.write_text("\n".join(lines) + "\n", encoding=encoding)
    return path


def by_vtk(name, binary):
    def write(folder):
        mesh = pyvista.PolyData.from_regular_faces(POINTS_MM, TRIANGLES)
        (mesh.cast_to_unstructured_grid() if name.endswith("vtu") else mesh).save(folder / name, binary=binary)
        return folder / name

    return write


def gmsh(version, binary):
    def write(folder):
        tags = {"gmsh:physical": [np.full(8, 7)], "gmsh:geometrical": [np.full(8, 1)]}
        mesh = meshio.Mesh(POINTS_MM, [("triangle", TRIANGLES)], cell_data=tags)
        meshio.gmsh.write(folder / "a.msh", mesh, version, binary=binary)
        return folder / "a.msh"

    return write


def obj(folder):
    faces = ["f " + " ".join(f"{node + 1}/{face + 1}/{face + 1}" for node in row) for face, row in enumerate(TRIANGLES)]
    return saved(folder / "a.obj", ["# a surface", *spaced(POINTS_MM, "v "), "g top", *faces[:4], "g base", *faces[4:]])


def opencarp(folder):
    saved(folder / "a.elem", ["8", *spaced(np.column_stack([TRIANGLES, np.arange(8)]), "Tr ")])
    saved(folder / "a.lon", ["1", *["0 1 0"] * 8])
    return saved(folder / "a.pts", ["6", *spaced(POINTS_MM)])


def carto(folder):
    lines = ["#TriangulatedMeshVersion2.0", "; a = comment", "[GeneralAttributes]", "NumVertex = 6", "NumTriangle = 8"]
    lines += ["ColorsNames = Bipolar LAT µBi", "[VerticesSection]"]
    lines += [f"{n} = {row} 0 0 1 0" for n, row in enumerate(spaced(POINTS_MM))] + ["[TrianglesSection]"]
    lines += [f"{n} = {row} 0 0 1 0" for n, row in enumerate(spaced(TRIANGLES))]
    lines += ["[VerticesColorsSection]", "; Bipolar LAT µBi[ColorsScaleSection]"]
    lines += [f"{n} = {n or -10000} -10000 1 -10000" for n in range(6)]
    return saved(folder / "a.mesh", lines, "latin-1")


def ensite(folder, volumes=("Left",)):
    lines = ["<DIF><DIFHeader><PatientName>Zebedee</PatientName></DIFHeader><DIFBody><Volumes>"]
    for place, name in enumerate(volumes):
        lines += [f'<Volume name="{name}"><Vertices number="6">', *spaced(POINTS_MM + 100 * place), "</Vertices>"]
        lines += ['<Polygons number="8">', *spaced(TRIANGLES + 1), "</Polygons></Volume>"]
    return saved(folder / "a.xml", [*lines, "</Volumes></DIFBody></DIF>"])


FORMS = {"text": False, "binary": True}
WRITERS = {
    **{f"{e} {form}": by_vtk(f"a.{e}", FORMS[form]) for e in ("vtk", "vtp", "vtu", "stl", "ply") for form in FORMS},
    **{f"gmsh {version} {form}": gmsh(version, FORMS[form]) for version in ("2.2", "4.1") for form in FORMS},
    **{write.__name__: write for write in (obj, opencarp, carto, ensite)},
}
