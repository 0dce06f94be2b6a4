"""A layered wall grown outwards from a user's endocardium."""

import numpy as np

import afframe
from afframe_meshes import layers
from afframe_meshes.imported import surface_repair
from afframe_meshes.imported.tissue import Tissue, place_text
from afframe_meshes.remeshing import Remesher, Template
from afframe_meshes.triangles import area_vectors, edges_of, length, vertex_normals
from afframe_meshes.wall import Wall, crushed, grow


def from_surface(points: np.ndarray, triangles: np.ndarray, edge_mm: float, wall_mm: float, notes: list[str]) -> Tissue:
    area_mm2 = length(area_vectors(points, triangles)).sum()
    layers.check_node_count(layers.nodes_in_wall(area_mm2, edge_mm))
    if area_mm2 < 50 * edge_mm**2:
        raise afframe.AfframeError(
            f"the surface has only {area_mm2:.2g} mm², too little for edges of {edge_mm:g} mm. Check `unit`."
        )
    meshes = surface_repair.chambers(points, triangles, notes)
    walls = [_wall(*mesh, edge_mm, wall_mm) for mesh in meshes]
    notes.append(f"Grew a wall of {wall_mm:g} mm outwards from the surface, with edges of {edge_mm:g} mm.")
    starts = np.cumsum([0] + [layers.LAYERS * len(wall.endocardium) for wall in walls])
    columns = [layers.wall_columns(len(wall.endocardium), start) for wall, start in zip(walls, starts, strict=False)]
    pairs = list(zip(walls, columns, strict=True))
    tissue = Tissue(
        points=np.vstack([layers.wall_points(wall.endocardium, wall.epicardium) for wall in walls]),
        tetrahedra=np.vstack([layers.stack_prisms(w.middle, w.triangles, nodes).reshape(-1, 4) for w, nodes in pairs]),
        depth=np.tile(layers.DEPTHS, starts[-1] // layers.LAYERS),
        footing=np.arange(starts[-1]) // layers.LAYERS * layers.LAYERS,
        endocardia=[nodes[wall.triangles, 0] for wall, nodes in pairs],
        epicardia=[nodes[wall.triangles, -1] for wall, nodes in pairs],
        hollow=all(surface_repair.is_hollow(*mesh) for mesh in meshes),
    )
    volumes = layers.volumes(tissue.points, tissue.tetrahedra)
    if volumes.min() <= 0:
        raise afframe.AfframeError(
            f"the surface folds through itself near {place_text(tissue.points[tissue.tetrahedra[volumes.argmin(), 0]])}"
            ", so no wall can be grown there. Smooth or trim it."
        )
    return tissue


def _wall(points: np.ndarray, triangles: np.ndarray, edge_mm: float, wall_mm: float) -> Wall:
    """The surface is evened out, moved to mid-wall with its tightest folds rounded, and meshed again there."""
    mesh = Remesher(points, triangles, Template(points, triangles, spacing_mm=1.5 * edge_mm))
    mesh.equalise(max(edge_mm, 1.0), rounds=3)
    points, triangles = _smooth_rims(mesh.points, mesh.triangles), mesh.triangles
    for _ in range(2):
        points = _round_folds(points, triangles, wall_mm / 4)
        points = points + wall_mm / 4 * vertex_normals(points, triangles, smoothing=2)
    points = _round_folds(points, triangles, wall_mm / 2)
    mesh = Remesher(points, triangles, Template(points, triangles, spacing_mm=2 * edge_mm))
    mesh.remesh(edge_mm)
    mesh.settle(1)
    return grow(_round_folds(mesh.points, mesh.triangles, wall_mm / 2), mesh.triangles, wall_mm)


def _smooth_rims(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    """Take out the teeth of a rim that was cut along triangles' edges. Taubin's pair of steps keeps its size."""
    edges, mesh = edges_of(triangles), Remesher(points, triangles)
    start, end = edges.start[edges.on_rim], edges.end[edges.on_rim]
    for _ in range(4):
        for weight in (0.5, -0.52) * 3:
            pull, along = np.zeros_like(points), mesh.points[end] - mesh.points[start]
            pull[start] += along
            pull[end] -= along
            mesh.points += weight * pull / 2
        mesh.relax(1)
    return mesh.points


def _round_folds(points: np.ndarray, triangles: np.ndarray, offset_mm: float) -> np.ndarray:
    """Smooth the surface wherever an offset of this size would fold it, and nowhere else."""
    points, graph = points.copy(), edges_of(triangles).graph(len(points))
    valence = graph.sum(axis=1)[:, None]
    for _ in range(60):
        tight = crushed(points, triangles, 1.15 * offset_mm * vertex_normals(points, triangles, smoothing=1))
        if not tight.any():
            break
        near = graph @ np.bincount(triangles[tight].ravel(), minlength=len(points)) > 0
        points[near] += 0.5 * (graph @ points / valence - points)[near]
    return points
