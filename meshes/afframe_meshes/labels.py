"""Regions, fibres and sites of one chamber, by the rules in landmarks.toml."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from afframe_meshes import fibres
from afframe_meshes.dimensions import dimensions
from afframe_meshes.layers import LAYERS
from afframe_meshes.triangles import (
    area_vectors,
    distance_from,
    distance_graph,
    dot,
    length,
    sum_at_corners,
    unit,
    vertex_normals,
)
from afframe_meshes.wall import measure_opening

REGIONS = (
    "la-wall",
    "ra-wall",
    "la-septum",
    "ra-septum",
    "la-appendage",
    "ra-appendage",
    "pulmonary-veins",
    "superior-vena-cava",
    "inferior-vena-cava",
    "coronary-sinus",
    "mitral-ring",
    "tricuspid-ring",
    "crista-terminalis",
    "pectinates",
    "cavotricuspid-isthmus",
    "sinus-node",
    "bachmann-bundle",
    "fossa-ovalis-bridge",
    "coronary-sinus-bridge",
)
_ALL_LAYERS = tuple(range(LAYERS))
_UNNAMED_COLLAR_MM = 5
_FLARE_MM = 28


def conduction() -> dict[str, tuple[float, float]]:
    return {region: (along, across) for region, (along, across) in dimensions("landmarks")["conduction"].items()}


class Labels:
    """Attributes: `regions` (vertices, 4 layers), `fibres` (2 sides, vertices, 3) and `sites` (name → vertex).

    `rims` gives each opening's vertices. `place` takes positions on the mean atria to this chamber, which is `scale`
    times as large.
    """

    def __init__(
        self,
        chamber: str,
        points: np.ndarray,
        triangles: np.ndarray,
        rims: Mapping[str, np.ndarray],
        place: Callable[[np.ndarray], np.ndarray],
        scale: float,
    ) -> None:
        self.chamber, self._points, self._place, self._scale = chamber, points, place, scale
        self._rules = dimensions("landmarks")
        self._normals = vertex_normals(points, triangles, smoothing=1)
        self._areas = sum_at_corners(triangles, length(area_vectors(points, triangles)) / 3, len(points))
        self._tree, self._graph = KDTree(points), distance_graph(points, triangles)
        self._from_rim = {name: distance_from(self._graph, rim) for name, rim in rims.items()}
        self._given = np.zeros((2, len(points), 3))
        self.regions = np.full((len(points), LAYERS), REGIONS.index(f"{chamber}-wall"), dtype=np.int16)
        self.sites = {name: self._vertex(position) for name, position in self._rules["sites"][chamber].items()}

        bundles = [bundle for bundle in self._rules["bundles"] if bundle["chamber"] == chamber]
        self._septum()
        for bundle in bundles:
            if "region" not in bundle:
                self._bundle(bundle["path"], bundle["radius_mm"], bundle["layers"])
        if chamber == "ra":
            self._pectinates()
        if f"{chamber}-appendage" not in rims:
            self._appendage()
        for name, rim in rims.items():
            self._collar(name, rim)
        for bundle in bundles:
            if "region" in bundle:
                self._bundle(bundle["path"], bundle["radius_mm"], bundle["layers"], bundle["region"])
        for name, isthmus in self._rules["isthmuses"].items():
            if set(isthmus["between"]) <= set(rims):
                self._isthmus(name, isthmus["between"], isthmus.get("radius_mm"))
        self.fibres = np.array([fibres.interpolate(triangles, self._normals, given) for given in self._given])

    def _vertex(self, position: Sequence[float]) -> int:
        return int(self._tree.query(self._place(np.array([position], dtype=float))[0])[1])

    def _name(self, where: np.ndarray, region: str, layers: Sequence[int] = _ALL_LAYERS) -> None:
        self.regions[np.ix_(where, np.array(layers))] = REGIONS.index(region)

    def _encircle(self, where: np.ndarray, centre: np.ndarray, axis: np.ndarray) -> None:
        self._given[:, where] = np.cross(axis, self._points[where] - centre)

    def _septum(self) -> None:
        name, septum = f"{self.chamber}-septum", self._rules["septum"]
        centre = self._points[self.sites[name]]
        distance = length(self._points - centre) / self._scale
        self._name(distance < septum["radius_mm"], name)
        self._encircle(np.abs(distance - septum["fossa_radius_mm"]) < 2, centre, self._normals[self.sites[name]])

    def _appendage(self) -> None:
        name, appendage = f"{self.chamber}-appendage", self._rules["appendages"][self.chamber]
        tip, base = self._vertex(appendage["tip"]), self._place(np.array([appendage["base"]], dtype=float))[0]
        distance = distance_from(self._graph, np.array([tip])) / (self._scale * appendage["reach_mm"])
        self._name(distance < 1, name)
        self._encircle(distance < 0.8, self._points[tip], unit(self._points[tip] - base))
        self.sites[name] = self._vertex_at(distance, 0.5, self._points[tip] + [0, 0, 100])

    def _collar(self, name: str, rim: np.ndarray) -> None:
        collar = self._rules["collars"].get(name, {"reach_mm": _UNNAMED_COLLAR_MM})
        distance = self._from_rim[name] / min(self._scale * collar["reach_mm"], self._sleeve_mm(name, rim))
        opening = measure_opening(self.chamber, self._points[rim])
        self._encircle(distance < 1, np.array(opening.centre_mm), np.array(opening.axis))
        if "region" in collar:
            self._name(distance < 1, collar["region"])
        # The site is on the sleeve by its ostium, on the side that faces the back.
        self.sites[name] = self._vertex_at(distance, 0.8, np.add(opening.centre_mm, [0, 100, 0]))

    def _sleeve_mm(self, name: str, rim: np.ndarray) -> float:
        """How far from the rim the tube flares into the wall. A vein that was cut flush has almost none."""
        rim_mm = length(self._points[rim] - np.roll(self._points[rim], 1, axis=0)).sum()
        band_mm, reach_mm = 3, np.arange(4, 25)
        within = np.array([self._areas[self._from_rim[name] < d].sum() for d in range(1, 25)])
        girth_mm = (within[band_mm:] - within[:-band_mm]) / band_mm
        return float(reach_mm[girth_mm > rim_mm + _FLARE_MM].min(initial=reach_mm[-1]))

    def _vertex_at(self, distance: np.ndarray, wanted: float, towards: np.ndarray) -> int:
        miss = np.abs(distance - wanted)
        ring = np.flatnonzero(miss <= max(miss.min(), 0.06))
        return int(ring[length(self._points[ring] - towards).argmin()])

    def _isthmus(self, name: str, between: Sequence[str], radius_mm: float | None) -> None:
        from_first, from_second = (self._from_rim[opening] for opening in between)
        through = from_first + from_second
        path = np.flatnonzero(through <= through.min() + 1e-6)
        self.sites[name] = int(path[np.abs(from_first - from_second)[path].argmin()])
        if radius_mm:
            self._name(distance_from(self._graph, path) < radius_mm * self._scale, name)

    def _pectinates(self) -> None:
        pectinates = self._rules["pectinates"]
        fan = make_interp_spline([0, 0.5, 1], pectinates["paths"], k=2)
        for path in fan(np.linspace(0, 1, pectinates["count"])):
            self._bundle(path, pectinates["radius_mm"], (0, 1), "pectinates")

    def _bundle(self, path: np.ndarray, radius_mm: float, layers: Sequence[int], region: str | None = None) -> None:
        curve = self._on_wall(np.asarray(path, dtype=float))
        distance, nearest = KDTree(curve).query(self._points, distance_upper_bound=radius_mm * self._scale)
        near = np.isfinite(distance)
        for side, layer in enumerate((0, LAYERS - 1)):
            if layer in layers:
                self._given[side, near] = np.gradient(curve, axis=0)[nearest[near]]
        if region:
            self._name(near, region, layers)

    def _on_wall(self, path: np.ndarray) -> np.ndarray:
        """A smooth curve on the wall that follows the control points."""
        along = np.concatenate([[0], np.cumsum(length(np.diff(path, axis=0)))])
        curve = self._place(make_interp_spline(along, path, k=2)(np.arange(0, along[-1], 0.4)))
        for _ in range(4):
            curve = gaussian_filter1d(curve, 3, axis=0, mode="nearest")
            near = self._tree.query(curve)[1]
            curve -= dot(curve - self._points[near], self._normals[near])[:, None] * self._normals[near]
        return curve
