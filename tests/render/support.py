"""Shapes whose geometry is known exactly."""

import numpy as np
import pyvista

import afframe


def ball(radius_mm=30, stretch=(1, 1, 1), nsub=4):
    mesh = pyvista.Icosphere(radius=radius_mm, nsub=nsub)
    return afframe.Surface(np.array(mesh.points, dtype=float) * stretch, np.array(mesh.regular_faces))


def electrodes(positions_mm, kinds="unipolar", **options):
    return afframe.Recording(np.zeros((len(positions_mm), 10)), kinds=kinds, positions=positions_mm, **options)


def vest(rows=9, columns=24):
    """Leads on a cylinder 150 mm in radius."""
    angles, heights = np.meshgrid((np.arange(columns) + 0.5) * 2 * np.pi / columns, np.linspace(-150, 150, rows))
    return np.column_stack([150 * np.cos(angles).ravel(), 150 * np.sin(angles).ravel(), heights.ravel()])


def hollow_ball():
    """An anatomy that is one closed chamber inside a round torso."""
    inner = ball(nsub=3)
    count = len(inner.points)
    tetrahedra = np.column_stack([inner.triangles, inner.triangles[:, 0] + count])
    return afframe.Anatomy(
        points=np.vstack([inner.points, 1.05 * inner.points]),
        tetrahedra=tetrahedra,
        fibres=np.tile([1.0, 0, 0], (len(tetrahedra), 1)),
        depth=np.repeat([0.0, 1], count),
        regions=np.zeros(2 * count, dtype=int),
        region_names=("la-wall",),
        endocardium={"la": inner.triangles},
        epicardium={"la": inner.triangles + count},
        openings={"mitral-valve": afframe.Opening("la", (0, -30, 0), (0, -1, 0), 10)},
        surroundings={"torso": ball(150, nsub=2)},
    )


def spinning(anatomy, frames):
    """A wave that circles the y axis at 5 Hz."""
    nodes = np.unique(anatomy.endocardium["la"])
    x, _, z = anatomy.points[nodes].T
    turn = 2 * np.pi * 5 * 0.004 * np.arange(frames)[:, None] - np.arctan2(z, x)
    voltage_mv = np.round(-30 + 50 * np.cos(turn)).astype(np.int8)
    return afframe.Truth("rotor", 5.0, (0, 30, 0), "la", "rotor", nodes=nodes, voltage_mv=voltage_mv)


def where(image, colour, tolerance=60):
    """The mean place of the pixels near a colour, as shares from the left and from the top; None if there are none."""
    pixels = np.asarray(image, dtype=float)[..., :3]
    rows, columns = np.nonzero(np.abs(pixels - colour).max(axis=2) < tolerance)
    return (columns.mean() / pixels.shape[1], rows.mean() / pixels.shape[0]) if len(rows) else None
