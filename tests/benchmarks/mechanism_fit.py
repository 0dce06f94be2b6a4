"""Makes the data file of `mechanism`, in about a minute: python tests/benchmarks/mechanism_fit.py

It holds a map from the torso to each atrium's dipole, and the torso patterns of known foci and circuits. A pattern
needs only the order in which the wall activates, so it comes from shortest paths, not from the solver.
"""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from afframe.fields import unwrap
from afframe.tissue.lead_field import membrane_currents
from afframe_meshes.biatrial import Biatrial
from afframe_plugins.arrhythmias._tissue import ACROSS_SHARE
from afframe_plugins.arrhythmias._wall import Wall
from afframe_plugins.arrhythmias.flutter import SPEED_POWER, Flutter
from afframe_plugins.arrhythmias.focal import Focal
from afframe_plugins.metrics._mechanism_features import CLASSES, HARMONIC_WEIGHTS, MODEL_FILE, TORSO_CELLS
from afframe_plugins.sources.bspm import BodySurface

CHAMBERS = ("la", "ra")
SHAPES = (201, 202)
HARMONICS = 1 + np.arange(len(HARMONIC_WEIGHTS))
COMPONENTS, FAINTEST_SHARE = 24, 0.02
VEINS = tuple(f"{side}-{level}-pulmonary-vein" for side in ("left", "right") for level in ("superior", "inferior"))
CIRCUITS = ("mitral-valve", *VEINS, "la-posterior-wall", "tricuspid-valve", "ra-free-wall")
FOCI = 36  # in each atrium
WAVELENGTHS_MM = (140, 170, 205, 250, 310)  # speed along the fibres × cycle
BUMP_MM, BUMPS, NOISE_SHARE = 15, 150, 0.05


class Shape:
    """One shape of the atria, its conduction graph, and its field on the coarse torso map."""

    def __init__(self, seed):
        self.anatomy = anatomy = Biatrial(edge_mm=1.2, seed=seed).build()
        self.wall, self.rng = Wall(anatomy), np.random.default_rng(seed)
        vest = BodySurface().place(anatomy, self.rng)
        cells = unwrap(vest.details @ anatomy.surroundings["torso"].points, TORSO_CELLS).weights
        cells = cells.reshape(-1, len(vest.details))
        cells = (cells - cells.mean(axis=0)).astype(np.float32)
        pieces = np.array_split(anatomy.points, len(anatomy.points) // 2000)
        self.field = np.hstack([cells @ vest.transfer(piece)[: len(vest.details)] for piece in pieces])
        self.healthy = Focal().prepare(anatomy, 1000, self.rng).substrate
        self.currents = membrane_currents(anatomy, self.healthy)

        sides = np.sort(anatomy.tetrahedra[:, list(combinations(range(4), 2))].astype(np.int64), axis=2)
        keys, first, self.edge_of = np.unique(sides @ (len(anatomy.points), 1), return_index=True, return_inverse=True)
        self.edges = np.column_stack(np.divmod(keys, len(anatomy.points)))
        factors = np.array([anatomy.conduction.get(name, (1.0, 1.0)) for name in anatomy.region_names])
        along, across = factors[anatomy.regions[self.edges]].mean(axis=1).T
        steps = np.diff(anatomy.points[self.edges], axis=1)[:, 0]
        along_mm2 = (steps * anatomy.fibres[first // 6]).sum(axis=1) ** 2
        across_mm2 = np.maximum((steps**2).sum(axis=1) - along_mm2, 0)
        self.cost_mm = np.sqrt(along_mm2 / along**2 + across_mm2 / (ACROSS_SHARE * across) ** 2)

    def bumps(self):
        """Smooth bumps of voltage in one atrium: the torso maps, and the two dipoles, that they make."""
        points, maps, dipoles = self.anatomy.points, [], []
        for place, chamber in enumerate(CHAMBERS):
            inside = self.wall.in_chamber(chamber)
            centres = points[self.rng.choice(np.flatnonzero(inside), BUMPS)]
            voltage = np.exp(-0.5 * cdist(points[inside], centres, "sqeuclidean") / BUMP_MM**2)
            own = self.currents[inside][:, inside]
            currents = own @ voltage - own.sum(axis=1)[:, None] * voltage
            maps.append(self.field[:, inside] @ currents)
            dipoles.append(np.kron(np.eye(2)[:, [place]], points[inside].T @ currents))
        return np.hstack(maps), np.hstack(dipoles)

    def graph(self, living, cost_mm):
        return self.wall.graph(np.vstack([self.edges[living], self.edges[living, ::-1]]), np.tile(cost_mm[living], 2))

    def slowed_cost_mm(self, substrate):
        coupling = np.zeros(len(self.edges))
        np.maximum.at(coupling, self.edge_of.reshape(-1, 6), substrate.coupling[:, None])
        return self.cost_mm / np.maximum(coupling, 1e-6) ** SPEED_POWER

    def living(self, substrate):
        coupled = np.broadcast_to(substrate.coupling, len(self.anatomy.tetrahedra)) > 0
        return np.bincount(self.edge_of.reshape(-1, 6)[coupled].ravel(), minlength=len(self.edges)) > 0

    def foci(self):
        """(mechanism, chamber, maps) for evenly spread sites, at each wavelength."""
        graph, gains = self.graph(self.living(self.healthy), self.cost_mm), self.gains(self.currents)
        for chamber in CHAMBERS:
            nodes = self.wall.chamber_nodes(chamber)
            gap_mm = self.rng.random(len(nodes)) + 1e9
            for _ in range(FOCI):
                path_mm = dijkstra(graph, indices=nodes[gap_mm.argmax()])
                gap_mm = np.minimum(gap_mm, path_mm[nodes])
                for wavelength_mm in WAVELENGTHS_MM:
                    yield "focal", chamber, harmonics(gains, path_mm / wavelength_mm)

    def circuits(self):
        """The same for each circuit in each direction. The wave sets off from a cut across its path."""
        for site in CIRCUITS:
            protocol = Flutter(site=site, speed_along_m_s=0.7).prepare(self.anatomy, 1000, self.rng)
            chamber = self.wall.chamber(self.wall.place(site)[0])
            gains, living = (
                self.gains(membrane_currents(self.anatomy, protocol.substrate)),
                self.living(protocol.substrate),
            )
            turns = self.turns(protocol, chamber)[self.edges]
            cut = living & (np.abs(turns[:, 0] - turns[:, 1]) > 0.5)
            banks = np.take_along_axis(self.edges[cut], turns[cut].argsort(axis=1), axis=1).T
            cost_mm = self.slowed_cost_mm(protocol.substrate)
            graph = self.graph(living & ~cut, cost_mm)
            for start, end in (banks, banks[::-1]):
                delay_mm = np.zeros(len(start))
                for _ in range(2):  # the second lap starts with the front that the first one ended with
                    path_mm = from_front(graph, start, delay_mm)
                    arrival_mm = path_mm[end] + cost_mm[cut]
                    delay_mm = np.minimum(arrival_mm - arrival_mm.min(), 1e3)
                yield "flutter", chamber, harmonics(gains, path_mm / arrival_mm.min())

    def turns(self, protocol, chamber):
        return np.where(self.wall.in_chamber(chamber), protocol.age_ms / protocol.cycle_ms, np.nan)

    def gains(self, currents):
        return (self.field @ currents).astype(np.float32)


def from_front(graph, nodes, delay_mm):
    order = np.argsort(delay_mm)
    nodes, first = np.unique(nodes[order], return_index=True)
    count = graph.shape[0]
    starter = sparse.csr_array((delay_mm[order][first] + 1e-6, ([0] * len(nodes), nodes)), shape=(1, count + 1))
    whole = sparse.vstack([sparse.hstack([graph, sparse.csr_array((count, 1))]), starter], format="csr")
    return dijkstra(whole, indices=count)[:count]


def harmonics(gains, cycles):
    """(harmonics, cells): the torso map at each harmonic, but for a factor that the action potential's shape sets."""
    reached = np.isfinite(cycles)
    angles = np.outer(HARMONICS, 2 * np.pi * np.where(reached, cycles, 0)).astype(np.float32)
    cosine, sine = np.split(np.vstack([np.cos(angles), np.sin(angles)]) * reached @ gains.T, 2)
    return cosine - 1j * sine


def dipole_map(maps, dipoles):
    """(6, cells): the least-squares estimate of the left and right atrial dipoles."""
    covariance = maps @ maps.T
    noise = NOISE_SHARE**2 * np.trace(covariance) / len(maps) * np.eye(len(maps))
    return np.linalg.solve(covariance + noise, maps @ dipoles.T).T


def examples(seed):
    shape = Shape(seed)
    return shape.bumps(), [*shape.foci(), *shape.circuits()]


def write_model(by_shape):
    maps, dipoles = (np.hstack(parts) for parts in zip(*(bumps for bumps, _ in by_shape), strict=True))
    known = [pattern for _, patterns in by_shape for pattern in patterns]
    directions, sizes, _ = np.linalg.svd(maps, full_matrices=False)
    components = (directions / np.hypot(sizes / sizes[0], FAINTEST_SHARE)).T[:COMPONENTS]
    patterns = np.array([torso for _, _, torso in known]) @ components.T
    patterns *= 127 / np.abs(patterns).max(axis=-1, keepdims=True)
    np.savez_compressed(
        MODEL_FILE,
        components=components.astype(np.float32),
        dipoles=dipole_map(maps, dipoles).astype(np.float32),
        patterns=np.rint(np.stack([patterns.real, patterns.imag], axis=-1)).astype(np.int8),
        classes=np.array([CLASSES.index((mechanism, chamber)) for mechanism, chamber, _ in known], dtype=np.int8),
    )


if __name__ == "__main__":
    write_model([examples(seed) for seed in SHAPES])
