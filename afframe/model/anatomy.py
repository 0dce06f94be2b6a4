"""A tetrahedral wall with its fibres, labels and surroundings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from afframe.model.errors import AfframeError, unknown_name

Site = str | tuple[float, float, float]


@dataclass(frozen=True)
class Opening:
    """A valve or vein, measured at its rim. `axis` points out of the chamber."""

    chamber: str
    centre_mm: tuple[float, float, float]
    axis: tuple[float, float, float]
    diameter_mm: float


@dataclass(frozen=True, eq=False)
class Surface:
    """A closed triangle mesh in mm whose normals point outwards."""

    points: np.ndarray
    triangles: np.ndarray


@dataclass(frozen=True, eq=False)
class Anatomy:
    """Tissue in mm: x to the patient's left, y to the back, z to the head.

    Attributes:
        points: (nodes, 3).
        tetrahedra: (elements, 4) node numbers, each with a positive volume.
        fibres: (elements, 3) unit vectors.
        depth: (nodes,) from 0 on the endocardium to 1 on the epicardium.
        regions: (nodes,) places in `region_names`.
        region_names: such as "la-wall" or "crista-terminalis".
        endocardium: chamber ("la", "ra") → (triangles, 3) node numbers, open at the openings, normals into the wall.
        epicardium: chamber → (triangles, 3) node numbers, normals out of the wall.
        sites: name → a position on the wall.
        openings: name → valve or vein.
        conduction: region name → its speed (along, across) the fibres as a multiple of the ordinary wall's.
        surroundings: closed surfaces: "torso", and where known "left-lung" and "right-lung".
        notes: what the builder wants the user to know.
    """

    points: np.ndarray
    tetrahedra: np.ndarray
    fibres: np.ndarray
    depth: np.ndarray
    regions: np.ndarray
    region_names: tuple[str, ...]
    endocardium: Mapping[str, np.ndarray]
    epicardium: Mapping[str, np.ndarray]
    sites: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    openings: Mapping[str, Opening] = field(default_factory=dict)
    conduction: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    surroundings: Mapping[str, Surface] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        nodes, elements = len(self.points), len(self.tetrahedra)
        shapes = {
            "points": (nodes, 3),
            "tetrahedra": (elements, 4),
            "fibres": (elements, 3),
            "depth": (nodes,),
            "regions": (nodes,),
        }
        for name, shape in shapes.items():
            array = getattr(self, name)
            if array.shape != shape or not array.size or not np.isfinite(array).all():
                raise AfframeError(f"an anatomy's {name} must be finite and have the shape {shape}; got {array.shape}.")
        if self.tetrahedra.min() < 0 or self.tetrahedra.max() >= nodes:
            raise AfframeError(f"an anatomy's tetrahedra must name nodes from 0 to {nodes - 1}.")
        if self.regions.min() < 0 or self.regions.max() >= len(self.region_names):
            raise AfframeError("an anatomy's regions must be places in its region_names.")

    def __repr__(self) -> str:
        return f"<Anatomy: {len(self.points)} nodes, {len(self.tetrahedra)} tetrahedra>"

    def locate(self, site: Site | Sequence[float]) -> np.ndarray:
        """The position in mm of a named site; coordinates are passed through."""
        if not isinstance(site, str):
            return np.asarray(site, dtype=float)
        if site not in self.sites:
            raise AfframeError(unknown_name("site", site, self.sites))
        return np.asarray(self.sites[site], dtype=float)

    def nearest_nodes(self, positions_mm: np.ndarray) -> np.ndarray:
        return np.asarray(self._tree.query(positions_mm)[1])

    def in_region(self, *names: str) -> np.ndarray:
        """(nodes,) True in any of these regions. A name that this anatomy lacks matches nothing."""
        return np.isin(self.regions, [place for place, name in enumerate(self.region_names) if name in names])

    def chamber_at(self, position_mm: np.ndarray) -> str:
        """The chamber whose endocardium is nearest."""
        return min(
            self.endocardium,
            key=lambda name: np.linalg.norm(self.points[self.endocardium[name][:, 0]] - position_mm, axis=1).min(),
        )

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.points)
