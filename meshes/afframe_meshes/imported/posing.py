"""Sets imported atria in a torso: ours or the user's."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import afframe
from afframe_meshes import torso
from afframe_meshes.dimensions import dimensions
from afframe_meshes.imported import surface_repair
from afframe_meshes.imported.fitting import Fit, turn_deg
from afframe_meshes.imported.tissue import place_text
from afframe_meshes.remeshing import Remesher, Template
from afframe_meshes.triangles import dot, length, triple


def pose(
    anatomy: afframe.Anatomy, fit: Fit, keep: bool, skin: afframe.Surface | None, notes: list[str]
) -> afframe.Anatomy:
    """Move the atria into our frame or, to `keep` their coordinates, move our torso to them."""
    rotation = fit.rotation
    if keep:
        rotation = np.eye(3)
    elif skin is not None or turn_deg(rotation) < 30:
        # A torso is upright in its scanner, so the fit only has to tell which axis is which. Hearts lie as they lie.
        quarter_turns = Rotation.create_group("O").as_matrix().round()
        rotation = min(quarter_turns, key=lambda turn: turn_deg(turn.T @ fit.rotation))
    middle = anatomy.points.mean(axis=0)
    centre = middle - (middle - fit.centre) @ fit.rotation @ rotation.T
    if skin is not None:
        _check_inside(anatomy.points, skin)
        anatomy = replace(anatomy, surroundings={"torso": skin})
    elif (torso.torso_distance((anatomy.points[::10] - centre) @ rotation) < -5).all():
        ours = torso.surroundings((anatomy.points - centre) @ rotation)
        placed = {name: afframe.Surface(s.points @ rotation.T + centre, s.triangles) for name, s in ours.items()}
        anatomy = replace(anatomy, surroundings=placed)
    else:
        notes.append("The mesh does not fit in our torso, so it has none. Check `unit`, or give `torso`.")
    if keep:
        return anatomy
    notes.append(
        f"Moved into afframe's frame: the file's point {place_text(centre)} is now the origin, and the mesh is turned "
        f'by {turn_deg(rotation):.0f}°. pose = "as-is" keeps the file\'s coordinates.'
    )
    return _moved(anatomy, centre, rotation)


def _moved(anatomy: afframe.Anatomy, centre: np.ndarray, rotation: np.ndarray) -> afframe.Anatomy:
    def move(positions: np.ndarray | tuple[float, ...]) -> np.ndarray:
        return (positions - centre) @ rotation

    return replace(
        anatomy,
        points=move(anatomy.points),
        fibres=anatomy.fibres @ rotation,
        sites={name: triple(move(position)) for name, position in anatomy.sites.items()},
        openings={
            name: replace(opening, centre_mm=triple(move(opening.centre_mm)), axis=triple(opening.axis @ rotation))
            for name, opening in anatomy.openings.items()
        },
        surroundings={name: afframe.Surface(move(s.points), s.triangles) for name, s in anatomy.surroundings.items()},
    )


def read_torso(path: Path, unit: str | None) -> afframe.Surface:
    """The user's torso, closed at the neck, arms and waist, with as many even triangles as ours."""
    mesh = afframe.read_mesh(path, unit=unit).extract_surface(algorithm="dataset_surface").triangulate()
    try:
        points, triangles = surface_repair.largest_closed(np.array(mesh.points, dtype=float), mesh.regular_faces)
    except afframe.AfframeError as error:
        raise afframe.AfframeError(f"the torso {path}: {error}") from error
    size_mm = np.ptp(points, axis=0).max()
    if not 120 < size_mm < 2500:
        raise afframe.AfframeError(f"the torso {path} is {size_mm:.0f} mm long, which no body is. Check its unit.")
    skin = Remesher(points, triangles, Template(points, triangles, spacing_mm=size_mm / 40))
    skin.equalise_to_count(dimensions("torso")["torso"]["nodes"])
    return afframe.Surface(skin.points, skin.triangles.astype(np.int32))


def _check_inside(points: np.ndarray, skin: afframe.Surface) -> None:
    """A closed surface fills the whole view of a point inside it (van Oosterom and Strackee's solid angle)."""
    sample = points[:: 1 + len(points) // 300]
    a, b, c = (skin.points[corner] - sample[:, None] for corner in skin.triangles.T)
    ra, rb, rc = length(a), length(b), length(c)
    halves = np.arctan2(dot(a, np.cross(b, c)), ra * rb * rc + dot(a, b) * rc + dot(b, c) * ra + dot(c, a) * rb)
    if outside := (halves.sum(axis=1) < np.pi).mean():
        raise afframe.AfframeError(
            f"{outside:.0%} of the atria lie outside the torso. Both files must share one frame and one unit."
        )
