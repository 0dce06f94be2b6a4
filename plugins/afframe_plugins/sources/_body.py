"""The torso as a conductor: what the atria and the ventricles give on the skin, and the ventricles within."""

from functools import cached_property
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

import afframe
from afframe.fields import VolumeConductor
from afframe_plugins.sources._cavity import find_cavity
from afframe_plugins.sources._geometry import cast, sphere
from afframe_plugins.sources._ventricles import DIPOLE_PLACES_MM, DIPOLE_RADIUS_MM

BULK_S_M, BLOOD_S_M, LUNG_S_M = 0.2, 0.7, 0.04
# A source on the boundary between two media acts as in one endless medium of their mean conductivity.
WALL_S_M = (BLOOD_S_M + BULK_S_M) / 2
MOST_TORSO_VERTICES, MOST_LUNG_VERTICES, BLOOD_VERTICES = 1600, 400, 300
LATTICE_MM = 3.0
CUBE = np.array(list(product((0, 1), repeat=3)))

# Limb electrodes are aimed at shares of the torso's bounding box.
LIMB_SHARES = {"RA": (0.0, 0.6, 0.98), "LA": (1.0, 0.6, 0.98), "LL": (0.8, 0.4, 0.0)}
# Chest electrodes: degrees from straight ahead towards the left, and mm above the centre of the atria.
CHEST = {"V1": (-11, -10), "V2": (13, -10), "V3": (27, -32), "V4": (40, -54), "V5": (62, -56), "V6": (90, -56)}
ECG_ELECTRODES = len(LIMB_SHARES) + len(CHEST)

_bodies: WeakKeyDictionary[afframe.Anatomy, dict[tuple[bool, bool], "Body"]] = WeakKeyDictionary()


def body_of(anatomy: afframe.Anatomy, lungs: bool = True, blood: bool = True) -> "Body":
    """One for each anatomy, so that all its sources share the solve."""
    known = _bodies.setdefault(anatomy, {})
    if (lungs, blood) not in known:
        known[lungs, blood] = Body(anatomy, lungs, blood)
    return known[lungs, blood]


class Body:
    """Sensors on the skin are weights on the torso's vertices. All potentials are against Wilson's terminal."""

    def __init__(self, anatomy: afframe.Anatomy, lungs: bool, blood: bool) -> None:
        low, high = anatomy.points.min(axis=0).astype(float), anatomy.points.max(axis=0).astype(float)
        self.centre = (low + high) / 2
        self.notes: tuple[str, ...] = ()
        if "torso" in anatomy.surroundings:
            # The frame's origin is the centre of both atria, even where the anatomy holds only one.
            if np.linalg.norm(self.centre) < 45:
                self.centre = np.zeros(3)
            self.torso = _coarse(anatomy.surroundings["torso"], MOST_TORSO_VERTICES)
        else:
            ball = sphere(300)
            semi_axes_mm = np.array([175, 135, 260]) * max(1, float(np.linalg.norm(high - low)) / 180)
            self.torso = afframe.Surface(self.centre + [0, 15, -40] + ball.points * semi_axes_mm, ball.triangles)
            self.notes = (
                "This anatomy has no torso: the ECG and the ventricular far field are those of an ellipsoid.",
            )
        self._boundaries = [(self.torso, BULK_S_M, 0.0)]
        for name in ("left-lung", "right-lung"):
            if lungs and name in anatomy.surroundings:
                self._boundaries.append((_coarse(anatomy.surroundings[name], MOST_LUNG_VERTICES), LUNG_S_M, BULK_S_M))
        for chamber in anatomy.endocardium:
            if blood and (cavity := find_cavity(anatomy, chamber, BLOOD_VERTICES)):
                self._boundaries.append((cavity.surface, BLOOD_S_M, BULK_S_M))
        self._wall_points = anatomy.points
        self.ecg_weights = self._ecg_weights()
        self._wilson = self.ecg_weights[: len(LIMB_SHARES)].mean(axis=0)

    def round_the_chest(self, angles: np.ndarray, height_mm: float) -> np.ndarray:
        """Weights of skin sensors at one height. Angles are in radians from straight ahead towards the left."""
        middle = (self.torso.points.min(axis=0) + self.torso.points.max(axis=0)) / 2
        directions = np.column_stack([np.sin(angles), -np.cos(angles), np.zeros_like(angles)])
        return cast(self.torso, np.array([middle[0], middle[1], height_mm]), directions)

    def atrial_field(self, weights: np.ndarray) -> "SkinField":
        return SkinField(self, weights)

    def ventricles_on_skin(self, weights: np.ndarray) -> np.ndarray:
        """(sensors, dipoles × 3) in mV per µA·mm."""
        return _dipoles(self.exact_field(weights, self._poles))

    def ventricles_within(self, positions_mm: np.ndarray) -> np.ndarray:
        """(sensors, dipoles × 3) in mV per µA·mm."""
        within = self._conductor.transfer(positions_mm, self._poles, DIPOLE_RADIUS_MM)
        return _dipoles(within - self._conductor.surface_transfer(self._poles, self._wilson[None]))

    def exact_field(self, weights: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(sensors, points) in mV per µA, without the lattice."""
        return self._conductor.surface_transfer(points, weights - self._wilson)

    @cached_property
    def lattice(self) -> tuple[np.ndarray, np.ndarray]:
        """The sorted keys of the lattice points round the wall, and their field (points, torso vertices)."""
        cells = np.floor((self._wall_points - self.centre) / LATTICE_MM).astype(np.int64)
        corners = (cells[np.unique(_keys(cells), return_index=True)[1], None] + CUBE).reshape(-1, 3)
        keys, first = np.unique(_keys(corners), return_index=True)
        pieces = np.array_split(self.centre + LATTICE_MM * corners[first], len(keys) // 2000 + 1)
        fields = (self._conductor.surface_transfer(piece) for piece in pieces)
        return keys, np.vstack([(field - self._wilson @ field).T.astype(np.float32) for field in fields])

    @cached_property
    def _conductor(self) -> VolumeConductor:
        return VolumeConductor(self._boundaries)

    @property
    def _poles(self) -> np.ndarray:
        """Each dipole's three components, as pairs of poles 1 mm apart."""
        offsets = np.eye(3)[:, None] * np.array([0.5, -0.5])[:, None]
        return (self.centre + DIPOLE_PLACES_MM[:, None, None] + offsets).reshape(-1, 3)

    def _ecg_weights(self) -> np.ndarray:
        low, high = self.torso.points.min(axis=0), self.torso.points.max(axis=0)
        limbs = cast(self.torso, self.centre, low + np.array(list(LIMB_SHARES.values())) * (high - low) - self.centre)
        chest = [self.round_the_chest(np.radians([angle]), self.centre[2] + rise) for angle, rise in CHEST.values()]
        return np.vstack([limbs, *chest])


class SkinField:
    """The lead field of skin sensors, interpolated from a lattice round the wall, and exact anywhere else."""

    def __init__(self, body: Body, weights: np.ndarray) -> None:
        self._body, self._weights = body, weights

    @cached_property
    def _values(self) -> np.ndarray:
        return self._body.lattice[1] @ self._weights.T.astype(np.float32)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        keys = self._body.lattice[0]
        scaled = (points - self._body.centre) / LATTICE_MM
        cells = np.floor(scaled).astype(np.int64)
        wanted = _keys(cells)[:, None] + _keys(CUBE)
        rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        x, y, z = np.stack([1 - (scaled - cells), scaled - cells], axis=-1).transpose(1, 0, 2)
        shares = (x[:, :, None, None] * y[:, None, :, None] * z[:, None, None, :]).astype(np.float32)
        starts = np.arange(0, rows.size + 1, len(CUBE))
        blend = sparse.csr_array((shares.ravel(), rows.ravel(), starts), shape=(len(points), len(keys)))
        field = (blend @ self._values).T
        outside = (keys[rows] != wanted).any(axis=1)
        if outside.any():
            field[:, outside] = self._body.exact_field(self._weights, points[outside])
        return field


def _keys(cells: np.ndarray) -> np.ndarray:
    return cells @ np.array([1 << 40, 1 << 20, 1])


def _dipoles(poles: np.ndarray) -> np.ndarray:
    return poles[:, ::2] - poles[:, 1::2]


def _coarse(surface: afframe.Surface, most: int) -> afframe.Surface:
    if len(surface.points) <= most:
        return afframe.Surface(surface.points.astype(float), surface.triangles)
    import pyacvd
    import pyvista

    clusters = pyacvd.Clustering(pyvista.PolyData.from_regular_faces(surface.points, surface.triangles))
    if len(surface.points) < 10 * most:
        clusters.subdivide(2)
    clusters.cluster(most)
    mesh = clusters.create_mesh().compute_normals(auto_orient_normals=True)
    return afframe.Surface(np.array(mesh.points, dtype=float), np.array(mesh.regular_faces))
