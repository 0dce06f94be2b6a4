"""Non-contact mapping, as in Vanheusden et al.: a balloon in the cavity, and an inverse solution.

The manufacturer's method is not published. This is the textbook one: Laplace's equation between the balloon and
the endocardium by boundary elements, inverted with Tikhonov regularisation.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field
from scipy.optimize import minimize
from scipy.spatial import KDTree

import afframe
from afframe.fields import VolumeConductor, insulated_transfer, regularised_inverse
from afframe_plugins.sources._body import WALL_S_M, body_of
from afframe_plugins.sources._cavity import Cavity, require_cavity
from afframe_plugins.sources._device import Device
from afframe_plugins.sources._geometry import cast, sphere, spread_out, tangents, unit
from afframe_plugins.sources._wall import Chamber, Wall, choose_chamber

SEMI_AXES_MM = np.array([9.0, 9.0, 23.0])
CLEARANCE_MM = 1.0
# The forward and the inverse solution share no mesh, so that the inverse cannot undo the forward's own errors.
FORWARD_BALLOON_VERTICES, INVERSE_BALLOON_VERTICES, CAVITY_VERTICES = 260, 330, 700


@dataclass(frozen=True, eq=False)
class Balloon:
    centre: np.ndarray
    frame: np.ndarray

    def mesh(self, vertices: int) -> tuple[afframe.Surface, np.ndarray]:
        """Its surface, and the weights (64, vertices) of its 8 rings of 8 electrodes."""
        ball = sphere(vertices)
        ring, wire = np.indices((8, 8)).reshape(2, -1)
        height, angle = (ring - 3.5) / 4, (wire + ring % 2 / 2) * np.pi / 4
        girth = np.sqrt(1 - height**2)
        weights = cast(ball, np.zeros(3), np.column_stack([girth * np.cos(angle), girth * np.sin(angle), height]))
        return afframe.Surface(self.centre + (ball.points * SEMI_AXES_MM) @ self.frame, ball.triangles), weights


class Ensite(Device):
    """Virtual electrograms on the endocardium, reconstructed from a 64-electrode balloon."""

    name = "ensite"
    _ecg_share: ClassVar[float] = 1.0

    chamber: Chamber | None = Field(None, description="By default the left atrium, or the only chamber.")
    points: int = Field(64, ge=1, le=2048, description="Number of virtual electrograms.")
    offset_mm: tuple[float, float, float] = Field(
        (0, 0, 0), description="The balloon's shift from the chamber's centre."
    )

    fs: float = Field(2034.5, ge=100, le=10_000, description="Sampling rate in Hz.")
    high_pass_hz: float = Field(1, ge=0, le=40, description="Lower edge of the amplifier's band; 0 for none.")
    low_pass_hz: float = Field(100, gt=0, le=5000, description="Upper edge of the amplifier's band.")
    noise_mv: float = Field(0.01, ge=0, le=10, description="RMS white noise at each electrode, before the band.")
    mains_mv: float = Field(0.003, ge=0, le=10, description="Typical amplitude of mains hum at an electrode.")
    wander_mv: float = Field(0.01, ge=0, le=10, description="RMS baseline wander at each electrode, before the band.")

    def place(self, anatomy: afframe.Anatomy, rng: np.random.Generator) -> afframe.Placement:
        chamber = choose_chamber(anatomy, self.chamber)
        cavity = require_cavity(anatomy, chamber, CAVITY_VERTICES, "an EnSite balloon")
        balloon = _steered(cavity, np.array(self.offset_mm))
        surface, weights = balloon.mesh(FORWARD_BALLOON_VERTICES)
        if _room_mm(cavity, surface.points).min() < CLEARANCE_MM:
            raise afframe.AfframeError(
                f"the 18 × 46 mm balloon touches the wall of {chamber!r} at offset_mm = {list(self.offset_mm)}. "
                "Move it with offset_mm, or use the source 'basket' in so small a chamber."
            )
        conductor = VolumeConductor([(surface, 0.0, WALL_S_M)])
        body = body_of(anatomy)
        ecg = body.atrial_field(body.ecg_weights)

        def transfer(points: np.ndarray) -> np.ndarray:
            return np.vstack([conductor.surface_transfer(points, weights), ecg(points)])

        nodes = self._sites(Wall(anatomy, chamber, "endocardium"), cavity, rng)
        names = {f"E{number + 1:02}": int(node) for number, node in enumerate(nodes)}
        return afframe.Placement(transfer, names, (balloon, cavity))

    def record(
        self, placement: afframe.Placement, sensed: afframe.Sensed, rng: np.random.Generator
    ) -> afframe.Recording:
        balloon, cavity = placement.details
        body = body_of(sensed.anatomy)
        surface, weights = balloon.mesh(FORWARD_BALLOON_VERTICES)
        # The ventricles' field enters as potentials on the cavity's surface, which the balloon hardly disturbs.
        far_field = (
            weights @ insulated_transfer(cavity.surface, surface) @ body.ventricles_within(cavity.surface.points)
        )
        potentials, ecg, dead = self._electrodes(sensed, body, far_field, rng)
        measured = self._band_passed(potentials[~dead])

        surface, weights = balloon.mesh(INVERSE_BALLOON_VERTICES)
        forward = weights[~dead] @ insulated_transfer(cavity.surface, surface)
        inverse, weight = regularised_inverse(forward, measured, cavity.surface)
        positions = sensed.anatomy.points[list(placement.nodes.values())]
        at_sites = cast(cavity.surface, cavity.centre, positions - cavity.centre)
        recording = afframe.Recording(
            (at_sites @ inverse) @ measured,
            self.fs,
            "virtual",
            list(placement.nodes),
            positions,
            layout=afframe.Layout("virtual"),
            info={
                "wall_distance_mm": np.linalg.norm(at_sites @ cavity.surface.points - positions, axis=1),
                "balloon_distance_mm": np.linalg.norm(positions - balloon.centre, axis=1),
            },
        )
        note = f"Reconstructed from {len(measured)} balloon electrodes, with a regularisation weight of {weight:.1e}."
        return self._beside_ecg(recording, ecg, body, [note])

    def _sites(self, wall: Wall, cavity: Cavity, rng: np.random.Generator) -> np.ndarray:
        """Nodes spread over the part of the wall that the cavity's surface follows."""
        pool = rng.permutation(len(wall.nodes))[: max(2000, 4 * self.points)]
        pool = pool[np.abs(_room_mm(cavity, wall.points[pool])) < 2.5]
        if len(pool) < self.points:
            raise afframe.AfframeError(f"this mesh has room for {len(pool)} virtual electrograms. Lower points.")
        return wall.nodes[pool[spread_out(wall.points[pool], self.points, rng)]]


def _steered(cavity: Cavity, offset_mm: np.ndarray) -> Balloon:
    """Along the chamber's long axis; where that is tight, turned (and, with no offset, shifted) to the most room."""
    rays = cavity.surface.points - cavity.centre
    directions, radii_mm = KDTree(unit(rays)), np.linalg.norm(rays, axis=1)
    outline = np.vstack([sphere(60).points, [[0, 0, 1], [0, 0, -1]]]) * SEMI_AXES_MM

    def posed(pose: np.ndarray) -> Balloon:
        """From the balloon's half axis and its shift, both in mm."""
        axis = unit(pose[:3])
        return Balloon(cavity.centre + (offset_mm if offset_mm.any() else pose[3:]), np.array([*tangents(axis), axis]))

    def room_mm(balloon: Balloon) -> float:
        points = balloon.centre - cavity.centre + outline @ balloon.frame
        return float((radii_mm[directions.query(unit(points))[1]] - np.linalg.norm(points, axis=1)).min())

    poses = [np.append(SEMI_AXES_MM[2] * axis, np.zeros(3)) for axis in (cavity.long_axis, *sphere(100).points[:50])]
    if room_mm(posed(poses[0])) > 3 * CLEARANCE_MM:
        return posed(poses[0])
    best = max(poses, key=lambda pose: room_mm(posed(pose)))
    options = {"initial_simplex": best + 4 * np.eye(7, 6), "maxfev": 600}
    return posed(minimize(lambda pose: -room_mm(posed(pose)), best, method="Nelder-Mead", options=options).x)


def _room_mm(cavity: Cavity, points: np.ndarray) -> np.ndarray:
    """How far the cavity's surface lies beyond each point, as seen from its centre."""
    hits = cast(cavity.surface, cavity.centre, points - cavity.centre) @ cavity.surface.points
    return np.linalg.norm(hits - cavity.centre, axis=1) - np.linalg.norm(points - cavity.centre, axis=1)
