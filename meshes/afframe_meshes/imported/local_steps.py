"""Compiled steps that improve a tetrahedral mesh one vertex or edge at a time.

`cells` holds the tetrahedra and, with -1 as a fourth corner, the boundary's faces. The outside is then one more
vertex, and the same steps keep the boundary whole. Each pass leaves alone what it has changed already.
"""

import numpy as np
from numba import njit

_DEAD = -2
_SAFE_QUALITY = 0.3  # a collapse may make elements worse, down to this
_DRIFT = 0.12  # how far one step may move the boundary, in edges
# Helpers allocate nothing and are not called from Python, which spares reference counts and compile time.
_helper = njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")


@njit(cache=True)
def _balls(cells: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The cells round vertex v are `members[starts[v]:starts[v + 1]]`."""
    starts = np.zeros(count + 2, np.int64)
    for vertex in cells.ravel():
        if vertex >= 0:
            starts[vertex + 2] += 1
    starts = np.cumsum(starts)
    members = np.empty(starts[-1], np.int64)
    for cell in range(len(cells)):
        for vertex in cells[cell]:
            if vertex >= 0:
                members[starts[vertex + 1]] = cell
                starts[vertex + 1] += 1
    return starts, members


@_helper
def _step(points: np.ndarray, start: int, end: int) -> tuple[float, float, float]:
    return points[end, 0] - points[start, 0], points[end, 1] - points[start, 1], points[end, 2] - points[start, 2]


@_helper
def _dot(u: tuple[float, float, float], v: tuple[float, float, float]) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@_helper
def _gap(points: np.ndarray, a: int, b: int) -> float:
    step = _step(points, a, b)
    return _dot(step, step)


@_helper
def _normal(points: np.ndarray, a: int, b: int, c: int) -> tuple[float, float, float]:
    u, v = _step(points, a, b), _step(points, a, c)
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@_helper
def _corners(cells: np.ndarray, cell: int, old: int, new: int) -> tuple[int, int, int, int]:
    a, b, c, d = cells[cell, 0], cells[cell, 1], cells[cell, 2], cells[cell, 3]
    return new if a == old else a, new if b == old else b, new if c == old else c, new if d == old else d


@_helper
def _has(cells: np.ndarray, cell: int, vertex: int) -> bool:
    return cells[cell, 0] == vertex or cells[cell, 1] == vertex or cells[cell, 2] == vertex or cells[cell, 3] == vertex


@_helper
def _quality(points: np.ndarray, cells: np.ndarray, cell: int, old: int, new: int) -> float:
    """As `tetrahedra.quality`, with vertex `old` replaced by `new`. A face or a dead cell counts as perfect."""
    if cells[cell, 3] < 0:
        return 1.0
    a, b, c, d = _corners(cells, cell, old, new)
    squares = _gap(points, a, b) + _gap(points, a, c) + _gap(points, a, d)
    squares = (squares + _gap(points, b, c) + _gap(points, b, d) + _gap(points, c, d)) / 6 + 1e-30
    return np.sqrt(2) * _dot(_normal(points, a, b, c), _step(points, a, d)) / (squares * np.sqrt(squares))


@_helper
def _worst(points: np.ndarray, cells: np.ndarray, ball: np.ndarray, old: int, new: int) -> float:
    worst = 1.0
    for cell in ball:
        if old == new or not _has(cells, cell, new):
            worst = min(worst, _quality(points, cells, cell, old, new))
    return worst


@_helper
def _keeps_boundary(points: np.ndarray, cells: np.ndarray, ball: np.ndarray, old: int, new: int, drift: float) -> bool:
    """Whether the faces stay near their place, and keep facing the same way, with `old` replaced by `new`."""
    for cell in ball:
        if cells[cell, 3] == -1 and not _has(cells, cell, new):
            a, b, c, _ = _corners(cells, cell, old, new)
            before, after = _normal(points, cells[cell, 0], cells[cell, 1], cells[cell, 2]), _normal(points, a, b, c)
            if _dot(before, after) < 0.5 * np.sqrt(_dot(before, before) * _dot(after, after)):
                return False
            if abs(_dot(after, _step(points, old, new))) > drift * np.sqrt(_dot(after, after)):
                return False
    return True


@_helper
def _keeps_topology(cells: np.ndarray, ball: np.ndarray, other: np.ndarray, a: int, b: int, marks: np.ndarray) -> bool:
    """The link condition: all that is next to both a and b is next to their edge, inside and on the boundary."""
    for faces_only in (False, True):
        for cell in ball:
            if cells[cell, 3] == -1 or (cells[cell, 3] >= 0 and not faces_only):
                for corner in range(4):
                    marks[cells[cell, corner]] = max(marks[cells[cell, corner]], 2 if _has(cells, cell, b) else 1)
        broken = False
        for cell in other:
            if cells[cell, 3] == -1 or (cells[cell, 3] >= 0 and not faces_only):
                for corner in range(4):
                    broken |= marks[cells[cell, corner]] == 1
        for cell in ball:
            for corner in range(4):
                marks[cells[cell, corner]] = 0
        if broken:
            return False
    shared = faces = 0
    for cell in ball:
        faces += cells[cell, 3] == -1
        shared += cells[cell, 3] == -1 and _has(cells, cell, b)
    return faces == 0 or shared == 2


@njit(cache=True)
def _collapse(points: np.ndarray, cells: np.ndarray, shortest: float, edge: float, goal: float) -> None:
    starts, members = _balls(cells, len(points))
    changed, tried = np.zeros(len(points), np.bool_), np.full(len(points), -1)
    marks = np.zeros(len(points) + 2, np.int8)  # the last two serve the corners -1 and -2
    for a in range(len(points)):
        if changed[a]:
            continue
        ball = members[starts[a] : starts[a + 1]]
        now = _worst(points, cells, ball, a, a)
        best, best_quality = -1, min(now, _SAFE_QUALITY) if now >= goal else now + 0.1 * abs(now) + 0.01
        for cell in ball:
            for corner in range(4):
                b = cells[cell, corner]
                if b < 0 or b == a or changed[b] or tried[b] == a:
                    continue
                tried[b] = a
                if now >= goal and _gap(points, a, b) > shortest**2:
                    continue
                then, farthest = _worst(points, cells, ball, a, b), 0.0
                # Nodes that all but coincide are merged even if another sliver beside them is just as bad.
                doubled = best < 0 and _gap(points, a, b) < (0.1 * edge) ** 2 and then > now - 0.01
                if then <= best_quality and not doubled:
                    continue
                for around in ball:
                    for place in range(4):
                        if cells[around, place] >= 0:
                            farthest = max(farthest, _gap(points, b, cells[around, place]))
                if (
                    farthest < ((2.2 if now < goal else 1.55) * edge) ** 2
                    and _keeps_boundary(points, cells, ball, a, b, _DRIFT * edge)
                    and _keeps_topology(cells, ball, members[starts[b] : starts[b + 1]], a, b, marks)
                ):
                    best, best_quality = b, then
        if best >= 0:
            changed[a] = changed[best] = True
            for cell in ball:
                vanishes = _has(cells, cell, best)
                for corner in range(4):
                    if vanishes or cells[cell, corner] == a:
                        cells[cell, corner] = _DEAD if vanishes else best


def collapse(points: np.ndarray, cells: np.ndarray, shortest: float, edge: float, goal: float) -> np.ndarray:
    """Merge a vertex into a neighbour nearer than `shortest`, or into any that betters a quality below `goal`."""
    _collapse(points, cells, shortest, edge, goal)
    return cells[cells[:, 3] != _DEAD]


@_helper
def _best_apex(points: np.ndarray, cells: np.ndarray, shell: np.ndarray, a: int, b: int) -> int:
    """The vertex round edge ab from which a fan would fill its shell best, or -1 if the edge is better."""
    faces = 0
    for cell in shell:
        faces += cells[cell, 3] == -1
    best, best_quality = -1, _worst(points, cells, shell, a, a) + 0.005
    drift = _DRIFT * np.sqrt(_gap(points, a, b))
    for cell in shell:
        if faces > 2 or (faces > 0 and cells[cell, 3] != -1):
            continue
        for corner in range(4):
            apex = cells[cell, corner]
            if apex < 0 or apex == a or apex == b:  # noqa: SIM109 (a tuple is slow to compile)
                continue
            then = min(_worst(points, cells, shell, a, apex), _worst(points, cells, shell, b, apex))
            # A lone tetrahedron with two faces on the boundary has no fan: it is peeled off only if it is flat.
            if len(shell) == 3 and faces and best_quality > 0.15:
                continue
            if (
                then > best_quality
                and _keeps_boundary(points, cells, shell, a, apex, 2 * drift)
                and _keeps_boundary(points, cells, shell, b, apex, 2 * drift)
            ):
                best, best_quality = apex, then
    return best


@_helper
def _pinches(cells: np.ndarray, shell: np.ndarray, ball: np.ndarray, apex: int, a: int, b: int) -> bool:
    """Whether the boundary edge that would replace ab is on the boundary already. `ball` is the apex's."""
    for cell in shell:
        if cells[cell, 3] == -1 and not _has(cells, cell, apex):
            opposite = cells[cell, 0] + cells[cell, 1] + cells[cell, 2] - a - b
            for around in ball:
                if cells[around, 3] == -1 and _has(cells, around, opposite):
                    return True
    return False


@njit(cache=True)
def _swap(points: np.ndarray, cells: np.ndarray, goal: float) -> np.ndarray:
    starts, members = _balls(cells, len(points))
    changed, shell = np.zeros(len(points), np.bool_), np.empty(9, np.int64)
    made, count = np.empty((4 * len(points) + 18, 4), np.int64), 0
    for bad in range(len(cells)):
        if _quality(points, cells, bad, bad, bad) >= goal:
            continue
        for first, second in ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)):
            a, b, size = cells[bad, first], cells[bad, second], 0
            if a < 0 or changed[a] or changed[b]:
                continue
            for cell in members[starts[a] : starts[a + 1]]:
                if size < len(shell) and _has(cells, cell, b):
                    shell[size] = cell
                    size += 1
            apex = _best_apex(points, cells, shell[:size], a, b) if size < len(shell) else -1
            if (
                apex < 0
                or changed[apex]
                or _pinches(cells, shell[:size], members[starts[apex] : starts[apex + 1]], apex, a, b)
            ):
                continue
            for cell in shell[:size]:
                if not _has(cells, cell, apex):
                    for end in (a, b):
                        made[count, 0], made[count, 1], made[count, 2], made[count, 3] = _corners(
                            cells, cell, end, apex
                        )
                        count += 1
                for corner in range(4):
                    if cells[cell, corner] >= 0:
                        changed[cells[cell, corner]] = True
                    cells[cell, corner] = _DEAD
    return made[:count]


def swap(points: np.ndarray, cells: np.ndarray, goal: float) -> np.ndarray:
    """Remove an edge of each element below `goal`, where the cells round it can be filled better without it."""
    made = _swap(points, cells, goal)
    return np.vstack([cells[cells[:, 3] != _DEAD], made])


@_helper
def _pulls(points: np.ndarray, cells: np.ndarray, ball: np.ndarray, vertex: int, spare: int, pulls: np.ndarray) -> None:
    """Two moves along the boundary: to the neighbours' centre, and up the slope of the worst element's quality."""
    pulls.fill(0)
    worst, least = ball[0], 2.0
    for cell in ball:
        if cells[cell, 3] == -1:
            normal = _normal(points, cells[cell, 0], cells[cell, 1], cells[cell, 2])
            for axis in range(3):
                pulls[2, axis] += normal[axis]
        for corner in range(4):
            for axis in range(3):
                if cells[cell, corner] >= 0:
                    pulls[0, axis] += (points[cells[cell, corner], axis] - points[vertex, axis]) / (3 * len(ball))
        own = _quality(points, cells, cell, vertex, vertex)
        if own < least:
            worst, least = cell, own
    for axis in range(3):
        for other in range(3):
            points[spare, other] = points[vertex, other] + 1e-5 * (other == axis)
        pulls[1, axis] = (_quality(points, cells, worst, vertex, spare) - least) / 1e-5
    normal = pulls[2, 0], pulls[2, 1], pulls[2, 2]
    for move in range(2):
        lift = _dot((pulls[move, 0], pulls[move, 1], pulls[move, 2]), normal) / (_dot(normal, normal) + 1e-30)
        for axis in range(3):
            pulls[move, axis] -= lift * normal[axis]
    slope = pulls[1, 0] ** 2 + pulls[1, 1] ** 2 + pulls[1, 2] ** 2 + 1e-12
    for axis in range(3):
        pulls[1, axis] *= 0.2 / slope


@njit(cache=True)
def _smooth(points: np.ndarray, cells: np.ndarray, edge: float, goal: float) -> None:
    spare = len(points) - 1
    starts, members = _balls(cells, spare)
    pulls = np.empty((3, 3))
    for vertex in range(spare):
        ball = members[starts[vertex] : starts[vertex + 1]]
        now = _worst(points, cells, ball, vertex, vertex)
        if now >= goal:
            continue
        _pulls(points, cells, ball, vertex, spare, pulls)
        for move in range(2 if now < 0.5 else 1):
            for share in (1.0, 0.4, 0.15):
                for axis in range(3):
                    points[spare, axis] = points[vertex, axis] + share * pulls[move, axis]
                then = _worst(points, cells, ball, vertex, spare)
                if then > now and _keeps_boundary(points, cells, ball, vertex, spare, _DRIFT * edge / 2):
                    for axis in range(3):
                        points[vertex, axis] = points[spare, axis]
                    now = then
                    break


def smooth(points: np.ndarray, cells: np.ndarray, edge: float, goal: float) -> None:
    """Move each vertex that has an element below `goal`, if that betters the worst of its elements."""
    with_spare = np.vstack([points, np.zeros(3)])  # trial positions are tried on one more vertex
    _smooth(with_spare, cells, edge, goal)
    points[:] = with_spare[:-1]
