"""Checks, repairs and remeshes a user's tetrahedra."""

from itertools import combinations

import numpy as np

import afframe
from afframe_meshes import layers
from afframe_meshes.imported.surface_repair import agreeing_states, welded
from afframe_meshes.imported.tissue import place_text
from afframe_meshes.triangles import length, pieces, without_unused

Mesh = tuple[np.ndarray, np.ndarray]

_EDGES = np.array(list(combinations(range(4), 2)))
_OUTWARD_FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]])
_SLIVER_QUALITY = 0.15
_COARSEST_KEPT_MM = 1.2
_MM3_PER_NODE = 0.45  # in cubed edges, as the remesher leaves a wall


def prepare(
    points: np.ndarray, tetrahedra: np.ndarray, edge_mm: float | None, usual_mm: float, notes: list[str]
) -> Mesh:
    """Without `edge_mm`, a mesh that is fine enough keeps its nodes, and a coarser one is remeshed to `usual_mm`."""
    layers.check_node_count(len(points), "Coarsen it first")
    points, tetrahedra = _cleaned(points, tetrahedra, notes)
    own_mm, volume_mm3 = mean_edge(points, tetrahedra), layers.volumes(points, tetrahedra).sum()
    if edge_mm is None and own_mm > _COARSEST_KEPT_MM:
        edge_mm = usual_mm
    if edge_mm is not None:
        layers.check_node_count(volume_mm3 / (_MM3_PER_NODE * edge_mm**3))
        points, tetrahedra = _remeshed(points, tetrahedra, edge_mm, resize=True)
        change = layers.volumes(points, tetrahedra).sum() / volume_mm3 - 1
        notes.append(
            f"Remeshed from edges of {own_mm:.2f} mm to {mean_edge(points, tetrahedra):.2f} mm; "
            f"the wall's volume changed by {change:+.1%}."
        )
    elif before := int((quality(points, tetrahedra) < _SLIVER_QUALITY).sum()):
        points, tetrahedra = _remeshed(points, tetrahedra, own_mm, resize=False)
        notes.append(f"Repaired slivers: {before} before, {(quality(points, tetrahedra) < _SLIVER_QUALITY).sum()} now.")
    else:
        return points, tetrahedra
    qualities = quality(points, tetrahedra)
    if (folded := qualities < -1e-4).any():
        raise afframe.AfframeError(
            f"the mesh is tangled: {folded.sum()} tetrahedra stay inside out after repair, as near "
            f"{place_text(points[tetrahedra[qualities.argmin(), 0]])}. Mesh it again."
        )
    flat = qualities < 1e-4
    if flat.any():
        notes.append(f"Removed {flat.sum()} flat tetrahedra that could not be repaired.")
    used, tetrahedra = without_unused(tetrahedra[~flat])
    order = layers.compact_order(points[used])
    tetrahedra = np.argsort(order)[tetrahedra]
    return points[used[order]], tetrahedra[np.argsort(tetrahedra.min(axis=1), kind="stable")]


def mean_edge(points: np.ndarray, tetrahedra: np.ndarray) -> float:
    sample = points[tetrahedra[:: 1 + len(tetrahedra) // 50_000]]
    return float(length(sample[:, _EDGES[:, 0]] - sample[:, _EDGES[:, 1]]).mean())


def quality(points: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    """Volume over the cube of the root-mean-square edge: 1 if regular, 0 if flat."""
    squares = sum(length(points[tetrahedra[:, a]] - points[tetrahedra[:, b]]) ** 2 for a, b in _EDGES)
    return 6 * np.sqrt(2) * layers.volumes(points, tetrahedra) / np.maximum(squares / 6, 1e-30) ** 1.5


def boundary(points: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    """The faces that only one tetrahedron has, facing out of the tissue."""
    faces, twins = _faces(points, tetrahedra)
    return np.delete(faces, twins.ravel(), axis=0)


def _faces(points: np.ndarray, tetrahedra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Four faces for each tetrahedron, and the pairs of them that coincide."""
    faces = tetrahedra[:, _OUTWARD_FACES].reshape(-1, 3)
    keys = np.sort(faces) @ np.array([1 << 42, 1 << 21, 1])  # the limit on nodes is below 2 ** 21
    order = np.argsort(keys)
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    if len(thrice := same[1:][np.diff(same) == 1]):
        where = place_text(points[faces[order[thrice[0]], 0]])
        raise afframe.AfframeError(
            f"tetrahedra overlap: {len(thrice)} faces belong to more than two, as near {where}. Mesh it again."
        )
    return faces, np.column_stack([order[same], order[same + 1]])


def _oriented(points: np.ndarray, tetrahedra: np.ndarray) -> np.ndarray:
    """Make neighbours agree, and the whole positive. An element that is folded over then has a negative volume."""
    faces, twins = _faces(points, tetrahedra)
    senses = np.sign(faces - np.roll(faces, 1, axis=1)).sum(axis=1)
    opposed = senses[twins[:, 0]] == senses[twins[:, 1]]
    volumes = layers.volumes(points, tetrahedra)
    if not opposed.any() and volumes.min() > 0:
        return tetrahedra
    as_it_is, reversed_ = agreeing_states(twins // 4, opposed, len(tetrahedra))
    totals = np.bincount(np.concatenate([as_it_is, reversed_]), np.concatenate([volumes, -volumes]))
    return np.where((totals[as_it_is] < 0)[:, None], tetrahedra[:, [1, 0, 2, 3]], tetrahedra)


def _cleaned(points: np.ndarray, tetrahedra: np.ndarray, notes: list[str]) -> Mesh:
    piece = pieces(tetrahedra, len(points))[tetrahedra[:, 0]]
    # Doubled nodes may be deliberate cuts, such as lines of block. They are joined only if the mesh falls apart.
    if np.bincount(piece).max() < 0.9 * len(piece):
        tetrahedra = welded(points, tetrahedra)
    corners = np.sort(tetrahedra)
    sound = np.flatnonzero((np.diff(corners) > 0).all(axis=1))
    rows = np.ascontiguousarray(corners[sound]).view(f"V{4 * corners.itemsize}").ravel()
    kept = np.sort(sound[np.unique(rows, return_index=True)[1]])
    if len(kept) < len(tetrahedra):
        notes.append(f"Removed {len(tetrahedra) - len(kept)} repeated or collapsed tetrahedra.")
    tetrahedra = tetrahedra[kept]
    volumes = layers.volumes(points, tetrahedra)
    if np.abs(volumes).sum() < 1e-6:
        raise afframe.AfframeError("the tetrahedra have no volume. Check the file and `unit`.")
    tetrahedra = _oriented(points, tetrahedra)

    piece = pieces(tetrahedra, len(points))[tetrahedra[:, 0]]
    sizes = np.bincount(piece, np.abs(volumes))
    large = sizes > 0.05 * sizes.max()
    if crumbs := len(np.unique(piece)) - large.sum():
        notes.append(f"Dropped {crumbs} loose pieces, {1 - sizes[large].sum() / sizes.sum():.1%} of the volume.")
    if large.sum() > 2 or sizes[large].sum() < 0.8 * sizes.sum():
        raise afframe.AfframeError(
            f"the tetrahedra fall into {len(np.unique(piece))} separate pieces, but atria are one or two. "
            "Remove what is not atrium, or join the pieces."
        )
    used, tetrahedra = without_unused(tetrahedra[large[piece]])
    return points[used], tetrahedra


def _remeshed(points: np.ndarray, tetrahedra: np.ndarray, edge_mm: float, resize: bool) -> Mesh:
    """By local steps that keep the shape's topology, so that no gap closes and no thin wall opens."""
    from afframe_meshes.imported import local_steps

    cells = np.vstack([tetrahedra, np.pad(boundary(points, tetrahedra), ((0, 0), (0, 1)), constant_values=-1)])
    points = points.astype(float)
    if resize:
        # Halving in stages, with repairs between, keeps the shapes from degrading.
        size_mm = max(edge_mm, mean_edge(points, tetrahedra))
        while True:
            size_mm = max(edge_mm, size_mm / 1.6)
            points, cells = _resized(points, cells, size_mm)
            if size_mm == edge_mm:
                break
    for goal in (0.45, 0.45, 0.4, 0.35, 0.3, 0.3) if resize else (2 * _SLIVER_QUALITY,) * 6:
        cells = local_steps.collapse(points, cells, 0.0, edge_mm, goal)
        cells = local_steps.swap(points, cells, goal)
        local_steps.smooth(points, cells, edge_mm, goal)
    return points, cells[(cells >= 0).all(axis=1)]


def _resized(points: np.ndarray, cells: np.ndarray, edge_mm: float) -> Mesh:
    from afframe_meshes.imported import local_steps

    for _ in range(3):
        points, cells = _split(points, cells, 1.38 * edge_mm)
        while True:
            before = len(cells)
            cells = local_steps.collapse(points, cells, 0.68 * edge_mm, edge_mm, 0.0)
            if len(cells) > 0.96 * before:
                break
        cells = local_steps.swap(points, cells, 0.55)
        local_steps.smooth(points, cells, edge_mm, 1.0)
        used, renumbered = without_unused(cells + 1)
        points, cells = points[used[1:] - 1], renumbered - 1
    return points, cells


def _split(points: np.ndarray, cells: np.ndarray, longest_mm: float) -> Mesh:
    """Halve every long edge. All cells do so in one order, longest first, so their shared faces agree."""

    def keys_of(cells: np.ndarray, first: int, second: int) -> np.ndarray:
        a, b = cells[:, first].astype(np.int64), cells[:, second]
        return np.minimum(a, b) << 32 | np.maximum(a, b)

    def long_edges(cells: np.ndarray) -> np.ndarray:
        """(cells, 6): the length of each original edge that is too long, and otherwise 0."""
        lengths = np.column_stack([length(points[cells[:, a]] - points[cells[:, b]]) for a, b in _EDGES])
        return lengths * ((lengths > longest_mm) & ((cells >= 0) & (cells < count))[:, _EDGES].all(axis=2))

    count = len(points)
    long = long_edges(cells) > 0
    keys = np.unique(np.concatenate([keys_of(cells[long[:, n]], *edge) for n, edge in enumerate(_EDGES)]))
    start, end = points[keys >> 32], points[keys & 0xFFFFFFFF]
    layers.check_node_count(count + len(keys))
    rank = np.argsort(np.argsort(length(end - start), kind="stable"))
    points, done = np.vstack([points, (start + end) / 2]), []
    while len(cells):
        numbers, long = np.full((len(cells), 6), -1), long_edges(cells) > 0
        for n, edge in enumerate(_EDGES):
            numbers[long[:, n], n] = np.searchsorted(keys, keys_of(cells[long[:, n]], *edge))
        cut = long.any(axis=1)
        done.append(cells[~cut])
        rows, numbers = np.arange(cut.sum()), numbers[cut]
        first = np.where(numbers >= 0, rank[numbers] if len(keys) else -1, -1).argmax(axis=1)
        halves = [cells[cut], cells[cut]]
        for half, corner in zip(halves, _EDGES[first].T, strict=True):
            half[rows, corner] = count + numbers[rows, first]
        cells = np.vstack(halves)
    return points, np.vstack(done)
