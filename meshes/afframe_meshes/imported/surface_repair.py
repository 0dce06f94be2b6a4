"""Makes a user's triangles into clean, outward-facing chambers, or says why that cannot be done."""

import numpy as np
from scipy.spatial import KDTree

import afframe
from afframe_meshes.imported.tissue import place_text
from afframe_meshes.triangles import (
    area_vectors,
    edges_of,
    enclosed_volume,
    length,
    pieces,
    rims,
    sum_at_corners,
    unit,
    without_unused,
)
from afframe_meshes.wall import SMALLEST_OPENING_MM, measure_opening

Mesh = tuple[np.ndarray, np.ndarray]

_LONGEST_SEAM_MM = 40  # a longer line where three sheets meet is anatomy, not a flaw
_SMALLEST_LID_MM2 = 28
_THINNEST_CAVITY_MM = 2.5  # volume over area: about 9 mm for a chamber, and 1 mm for the skin of a wall


def chambers(points: np.ndarray, triangles: np.ndarray, notes: list[str]) -> list[Mesh]:
    meshes = [_outwards(*_filled(*mesh, notes)) for mesh in _sound_pieces(points, triangles, notes)]
    for mesh in meshes:
        _check_hollow(*mesh)
    return [mesh if rims(mesh[1]) else _uncapped(*mesh, notes) for mesh in _inner_only(meshes, notes)]


def largest_closed(points: np.ndarray, triangles: np.ndarray) -> Mesh:
    """The piece that encloses most, with every hole closed."""
    meshes = [_outwards(*_closed(*mesh, rims(mesh[1]))) for mesh in _sound_pieces(points, triangles, [])]
    return max(meshes, key=lambda mesh: enclosed_volume(*mesh))


def _outwards(points: np.ndarray, triangles: np.ndarray) -> Mesh:
    inside_out = is_hollow(points, triangles) and enclosed_volume(points, triangles) < 0
    return points, triangles[:, ::-1] if inside_out else triangles


def _sound_pieces(points: np.ndarray, triangles: np.ndarray, notes: list[str]) -> list[Mesh]:
    triangles = welded(points, triangles)
    whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    triangles = triangles[whole]
    triangles = triangles[np.sort(np.unique(np.sort(triangles), axis=0, return_index=True)[1])]
    if not len(triangles) or not length(area_vectors(points, triangles)).any():
        raise afframe.AfframeError("no triangle of the surface has any area.")
    if dropped := len(whole) - len(triangles):
        notes.append(f"Removed {dropped} repeated or collapsed triangles.")
    return _large_pieces(points, _oriented(_manifold(points, triangles, notes)), notes)


def welded(points: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cells, with points that are within a micrometre of each other made one."""
    pairs = KDTree(points).query_pairs(1e-3, output_type="ndarray")
    group = pieces(pairs, len(points))
    return np.unique(group, return_index=True)[1][group][cells]


def _manifold(points: np.ndarray, triangles: np.ndarray, notes: list[str]) -> np.ndarray:
    """Remove the triangles at edges that more than two share, and at vertices where two fans touch."""
    edges = edges_of(triangles)
    branching = edges.sharing > 2
    if branching.any():
        ends = np.column_stack([edges.start, edges.end])[branching]
        seam = pieces(ends, len(points))[ends[:, 0]]
        lengths = edges.lengths(points)[branching]
        seam_mm = np.bincount(seam, np.minimum(lengths, 5))
        if seam_mm.max() > _LONGEST_SEAM_MM:
            where = place_text(points[ends[seam == seam_mm.argmax(), 0]].mean(axis=0))
            raise afframe.AfframeError(
                f"the surface is not a manifold: three or more sheets meet along {seam_mm.max():.0f} mm of edges "
                f"near {where}. Save each chamber as a surface of its own, or give tetrahedra."
            )
    kept = without_pinches(triangles[~branching[edges.of_triangle].any(axis=1)])
    if not len(kept):
        raise afframe.AfframeError("the triangles do not form a surface: they meet only at corners.")
    if len(kept) < len(triangles):
        notes.append(
            f"The surface was not a manifold ({branching.sum()} edges had more than two triangles): "
            f"removed {len(triangles) - len(kept)} triangles where it branched or was pinched."
        )
    return kept


def without_pinches(triangles: np.ndarray) -> np.ndarray:
    """At each vertex where several fans of triangles touch, keep only the largest fan."""
    while len(triangles):
        edges = edges_of(triangles)
        inner = ~edges.on_rim
        links = [
            [
                3 * side + (triangles[side] == end[:, None]).argmax(axis=1)
                for side in (edges.left[inner], edges.right[inner])
            ]
            for end in (edges.start[inner], edges.end[inner])
        ]
        fan = pieces(np.hstack(links).T, triangles.size)
        rank = np.bincount(fan)[fan] * triangles.size + fan.astype(np.int64)
        largest = np.zeros(triangles.max() + 1, dtype=np.int64)
        np.maximum.at(largest, triangles.ravel(), rank)
        stray = (rank.reshape(-1, 3) < largest[triangles]).any(axis=1)
        if not stray.any():
            break
        triangles = triangles[~stray]
    return triangles


def agreeing_states(neighbours: np.ndarray, opposed: np.ndarray, cells: int) -> np.ndarray:
    """(2, cells): for each cell as it is and reversed, the number of the consistent orientation that it is part of."""
    ties = [2 * neighbours + np.column_stack([np.full(len(opposed), state), opposed ^ state]) for state in (0, 1)]
    return pieces(np.vstack(ties), 2 * cells).reshape(-1, 2).T


def _oriented(triangles: np.ndarray) -> np.ndarray:
    edges = edges_of(triangles)
    inner = ~edges.on_rim
    left, right = edges.left[inner], edges.right[inner]
    position = (triangles[right] == edges.end[inner, None]).argmax(axis=1)
    opposed = triangles[right, (position + 1) % 3] != edges.start[inner]
    as_it_is, reversed_ = agreeing_states(np.column_stack([left, right]), opposed, len(triangles))
    if (as_it_is == reversed_).any():
        raise afframe.AfframeError(
            "the surface is twisted like a Möbius strip, so it has no inside. Mend its triangles."
        )
    return np.where((as_it_is < reversed_)[:, None], triangles, triangles[:, ::-1])


def _large_pieces(points: np.ndarray, triangles: np.ndarray, notes: list[str]) -> list[Mesh]:
    piece = pieces(triangles, len(points))[triangles[:, 0]]
    areas = np.bincount(piece, length(area_vectors(points, triangles)))
    large = np.flatnonzero(areas > 0.25 * areas.max())
    lost = 1 - areas[large].sum() / areas.sum()
    if len(large) > 2 or lost > 0.2:
        raise afframe.AfframeError(
            f"the surface falls into {len(np.unique(piece))} separate pieces, but atria are one or two. "
            "Remove what is not atrium, or join the pieces."
        )
    if crumbs := len(np.unique(piece)) - len(large):
        notes.append(f"Dropped {crumbs} loose pieces, {lost:.1%} of the area.")
    renumbered = [without_unused(triangles[piece == number]) for number in large]
    return [(points[used], own) for used, own in renumbered]


def _filled(points: np.ndarray, triangles: np.ndarray, notes: list[str]) -> Mesh:
    """Close the holes that are too small, or too narrow, to be a vein."""
    holes = []
    for rim in rims(triangles):
        diameter_mm = measure_opening("", points[rim]).diameter_mm
        perimeter_mm = length(points[rim] - np.roll(points[rim], 1, axis=0)).sum()
        if diameter_mm < SMALLEST_OPENING_MM or (diameter_mm < 10 and perimeter_mm > 2 * np.pi * diameter_mm):
            holes.append(rim)
    if holes:
        notes.append(f"Closed {len(holes)} holes that were too small or narrow to be veins.")
    return _closed(points, triangles, holes)


def _closed(points: np.ndarray, triangles: np.ndarray, holes: list[np.ndarray]) -> Mesh:
    fans = [np.column_stack([np.roll(rim, -1), rim, np.full(len(rim), len(points) + n)]) for n, rim in enumerate(holes)]
    return np.vstack([points, *(points[rim].mean(axis=0) for rim in holes)]), np.vstack([triangles, *fans])


def is_hollow(points: np.ndarray, triangles: np.ndarray) -> bool:
    vectors = area_vectors(points, triangles)
    return bool(length(vectors.sum(axis=0)) < 0.5 * length(vectors).sum())


def _check_hollow(points: np.ndarray, triangles: np.ndarray) -> None:
    thickness_mm = enclosed_volume(points, triangles) / length(area_vectors(points, triangles)).sum()
    if is_hollow(points, triangles) and thickness_mm < _THINNEST_CAVITY_MM and not rims(triangles):
        raise afframe.AfframeError(
            f"the surface is the skin of a solid about {2 * thickness_mm:.1f} mm thick, not the lining of a chamber. "
            "Give the endocardium alone, or the wall as tetrahedra."
        )


def _inner_only(meshes: list[Mesh], notes: list[str]) -> list[Mesh]:
    if len(meshes) == 2:
        inner, outer = sorted(meshes, key=lambda mesh: enclosed_volume(*mesh))
        if np.median(KDTree(outer[0]).query(inner[0])[0]) < 6:
            notes.append("The file has one surface inside another: the inner one is taken as the endocardium.")
            return [inner]
    return meshes


def _uncapped(points: np.ndarray, triangles: np.ndarray, notes: list[str]) -> Mesh:
    """Reopen valves and veins that were cut and then closed: such lids are flat and end at a sharp edge."""
    edges, vectors = edges_of(triangles), area_vectors(points, triangles)
    normals, lengths = unit(vectors), edges.lengths(points)
    # A ragged rim is closed with a fan of long triangles, whose normals disagree.
    spans = lengths[edges.of_triangle].max(axis=1) > 3 * np.median(lengths)
    bend = np.degrees(np.arccos(np.clip((normals[edges.left] * normals[edges.right]).sum(axis=1), -1, 1)))
    joined = bend < np.array([12, 1, 181])[spans[edges.left].astype(int) + spans[edges.right]]
    patch = pieces(np.column_stack([edges.left, edges.right])[joined], len(triangles))
    areas = np.bincount(patch, length(vectors))
    sums = sum_at_corners(patch[:, None], vectors, len(areas))
    left, right = patch[edges.left], patch[edges.right]
    border = np.flatnonzero(left != right)
    sides, weights = np.r_[left[border], right[border]], np.tile(lengths[border], 2)
    perimeters = np.bincount(sides, weights, len(areas))
    sharp = np.bincount(sides, weights * np.tile(bend[border] > 30, 2), len(areas))
    lids = (
        (areas > _SMALLEST_LID_MM2)
        & (areas < 0.25 * areas.sum())
        & (length(sums) > 0.85 * areas)
        & (perimeters**2 < 2.5 * 4 * np.pi * areas)
        & (sharp > 0.5 * perimeters)
    )
    if not lids.any() or areas[lids].sum() > 0.35 * areas.sum():
        return points, triangles
    notes.append(f"Took {lids.sum()} flat lids for closed valves or veins, and opened them.")
    return _large_pieces(points, without_pinches(triangles[~lids[patch]]), [])[0]
