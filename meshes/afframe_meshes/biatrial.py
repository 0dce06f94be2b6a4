"""Both atria in a torso, generated from their dimensions."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pydantic import Field

import afframe
from afframe_meshes import bridges, shape
from afframe_meshes.assembly import assemble
from afframe_meshes.dimensions import dimensions
from afframe_meshes.labels import Labels
from afframe_meshes.remeshing import Remesher, Template
from afframe_meshes.torso import surroundings
from afframe_meshes.triangles import area_vectors, length, rims, vertex_normals
from afframe_meshes.wall import grow, measure_opening

_SEPTAL_GAP_MM = 1.4


class Biatrial(afframe.AnatomyBuilder):
    """Both atria, with regions, fibres and nine openings, joined by three bundles and set in a torso with lungs."""

    name = "biatrial"

    edge_mm: float = Field(0.9, ge=0.5, le=1.2, description="Mean distance between neighbouring epicardial nodes.")
    scale: float = Field(1, ge=0.8, le=1.3, description="Size, as a factor on every length but the walls' thickness.")
    la_wall_mm: float = Field(1.5, ge=1, le=3, description="Thickness of the left atrial wall.")
    ra_wall_mm: float = Field(2.1, ge=1, le=3, description="Thickness of the right atrial wall.")
    seed: int = Field(0, ge=0, description="Which patient's shape. 0 is the population's mean.")
    variation: float = Field(1, ge=0, le=1.5, description="How far the shapes of other seeds stray from the mean.")

    def build(self) -> afframe.Anatomy:
        deform = shape.deformation(self.scale, self.seed, self.variation)
        thickness = {"la": self.la_wall_mm, "ra": self.ra_wall_mm}
        meshes = {chamber: self._mid_wall(chamber, wall_mm, deform) for chamber, wall_mm in thickness.items()}
        footprints = [
            bridges.set_in(
                region,
                (meshes["ra"], meshes["la"]),
                deform(np.array([bridge["from"], bridge["to"]])),
                bridge["radius_mm"] * min(self.scale, 1),
                self.edge_mm,
            )
            for region, bridge in dimensions("landmarks")["bridges"].items()
        ]
        walls, labels = [], []
        openings: dict[str, afframe.Opening] = {}
        for chamber, mesh in meshes.items():
            mesh.split_long(1.5 * self.edge_mm)
            mesh.settle(2)
            wall = grow(mesh.points, mesh.triangles, thickness[chamber])
            holes = rims(wall.triangles)
            centres = np.array([wall.middle[hole].mean(axis=0) for hole in holes])
            named = {
                name: holes[length(centres - deform(opening["centre"])).argmin()]
                for name, opening in shape.openings_of(chamber).items()
            }
            openings |= {name: measure_opening(chamber, wall.endocardium[rim]) for name, rim in named.items()}
            labels.append(Labels(chamber, wall.middle, wall.triangles, named, deform, self.scale))
            walls.append(wall)
        anatomy = assemble(walls, labels, openings, footprints)
        return replace(anatomy, surroundings=surroundings(anatomy.points))

    def _mid_wall(self, chamber: str, wall_mm: float, deform: Callable[[np.ndarray], np.ndarray]) -> Remesher:
        # A deformation may squeeze the septum, and must leave the gap open.
        squeeze = 1 + 0.1 * self.variation * bool(self.seed)
        clearance_mm = squeeze * (wall_mm + _SEPTAL_GAP_MM / 2)
        points, triangles = shape.mid_wall(chamber, wall_mm / self.scale, clearance_mm / self.scale)
        points = deform(points)
        epicardium = points + wall_mm / 2 * vertex_normals(points, triangles, smoothing=2)
        inner_area, outer_area = (length(area_vectors(side, triangles)).sum() for side in (points, epicardium))
        mesh = Remesher(points, triangles, Template(points, triangles, spacing_mm=3))
        mesh.remesh(self.edge_mm * np.sqrt(inner_area / outer_area))
        return mesh
