"""Projection onto the cone that a box spans, which gives a confidence band's supremum.

A cone is given by generators g_0, ..., g_d and by limits low < high. It holds the vectors
t g_0 + Σ u_j g_j with t low_j ≤ u_j ≤ t high_j. An active-set method moves between its faces,
so the 2^d corners are never listed.
"""

import math
from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import Floats, Ints, allocator, inlined, kernel, step

_LOW, _FREE, _HIGH = -1, 0, 1
_FLAT = 1e-12  # a slope below this, relative to the projection, is rounding
_DEPENDENT = 1e-15  # a pivot below this, relative to its diagonal entry, is rounding
_NEARLY_DEPENDENT = 1e-6  # freeing one coordinate at a time never meets a singular face


class _Workspace(NamedTuple):
    """Vectors are indexed by generator, so entry 0 belongs to t."""

    gram: Floats
    inverse_length: Floats
    low: Floats
    high: Floats
    inner: Floats  # the generators' inner products with the vector to project
    point: Floats  # (t, u), always within the cone
    trial: Floats  # the projection onto the span of the current face
    corner: Floats  # (1, the limit at which each u_j / t is held, or 0 if it is free)
    state: Ints
    free: Ints  # in the order of the factor's rows, which end with the corner's
    factor: Floats  # L below the diagonal, L' above it, and 1 / D on it
    forward: Floats  # L⁻¹ times those generators' inner products with the vector
    products: Floats  # of each generator, with the corner or with the residual
    solution: Floats


@allocator
def _workspace(low: Floats, high: Floats) -> _Workspace:
    size = len(low) + 1
    work = _Workspace(
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        np.ones(size),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
    )
    for j in range(1, size):
        work.low[j], work.high[j] = low[j - 1], high[j - 1]
    return work


@inlined
def _inner_product(first: Floats, second: Floats) -> float:
    total = 0.0
    for axis in range(len(first)):
        total += first[axis] * second[axis]
    return total


@step
def _load_cone(work: _Workspace, generators: Floats) -> None:
    for j in range(len(generators)):
        for k in range(j + 1):
            work.gram[j, k] = work.gram[k, j] = _inner_product(generators[j], generators[k])
        movable = work.gram[j, j] > 0 and work.low[j] < work.high[j]
        work.inverse_length[j] = 1 / math.sqrt(work.gram[j, j]) if movable else 0.0


@inlined
def _add_multiple(target: Floats, factor: float, source: Floats, size: int) -> None:
    """Unlike an inner product, this vectorises without reordering any sum."""
    for i in range(size):
        target[i] += factor * source[i]


@inlined
def _extend_factor(work: _Workspace, j: int, square: float, inner: float, least: float) -> bool:
    """Add row j to the LDL' factor, from the inner products in it. False if it is dependent."""
    factor, row, pivot = work.factor, work.factor[j], square
    for k in range(j):
        entry = row[k]
        row[k] = factor[k, j] = entry * factor[k, k]
        pivot, inner = pivot - entry * row[k], inner - row[k] * work.forward[k]
        _add_multiple(row[k + 1 :], -entry, factor[k, k + 1 :], j - k - 1)
    if not pivot > least * square:
        return False
    row[j], work.forward[j] = 1 / pivot, inner
    return True


@inlined
def _project_on_face(work: _Workspace, kept: int, count: int, least: float) -> bool:
    """Set `trial` to the least-squares fit by the `count` free generators and the held corner.

    The factor's first `kept` rows are still those of the last face.
    """
    gram, corner, factor, free, size = work.gram, work.corner, work.factor, work.free, len(work.low)
    overlaps, solution = work.products, work.solution
    for j in range(size):
        overlaps[j] = 0.0
    for j in range(size):
        if corner[j]:
            _add_multiple(overlaps, corner[j], gram[j], size)
    square, inner = _inner_product(overlaps, corner), _inner_product(work.inner, corner)
    for row in range(kept, count + 1):
        products = gram[free[row]] if row < count else overlaps
        for k in range(row):
            factor[row, k] = products[free[k]]
        own = (products[free[row]], work.inner[free[row]]) if row < count else (square, inner)
        if not _extend_factor(work, row, own[0], own[1], least):
            return False
    for k in range(count + 1):
        solution[k] = work.forward[k] * factor[k, k]
    for k in range(count, 0, -1):
        _add_multiple(solution, -solution[k], factor[k], k)
    for j in range(size):
        work.trial[j] = solution[count] * corner[j]
    for k in range(count):
        work.trial[free[k]] = solution[k]
    return True


@inlined
def _first_limit(work: _Workspace, j: int) -> tuple[float, int]:
    """Return how much of the way to `trial` a coordinate can go, and the limit that stops it."""
    share, end = 1.0, _FREE
    for side in range(_LOW, _HIGH + 1, 2):
        limit = work.low[j] if side == _LOW else work.high[j]
        excess = side * (work.trial[j] - limit * work.trial[0])
        room = max(side * (limit * work.point[0] - work.point[j]), 0.0)
        if excess > 0 and room < share * (room + excess):
            share, end = room / (room + excess), side
    return share, end


@inlined
def _advance(work: _Workspace, count: int) -> tuple[int, int]:
    """Move `point` towards `trial`, and hold the coordinates whose limits stop it.

    Return how many free ones came before the first of those, and how many are left.
    """
    share, kept, left = 1.0, count, 0
    for k in range(count):
        share = min(share, _first_limit(work, work.free[k])[0])
    for k in range(count):
        j = work.free[k]
        own, end = _first_limit(work, j)
        if end != _FREE and own == share:
            work.state[j], work.corner[j] = end, work.low[j] if end == _LOW else work.high[j]
            kept = min(kept, k)
        else:
            work.free[left] = j
            left += 1
    for j in range(len(work.point)):
        work.point[j] = (1 - share) * work.point[j] + share * work.trial[j]
    return kept, left


@inlined
def _set_free(work: _Workspace, count: int, length: float, together: bool) -> int:
    """Free all held coordinates that gain by it, or else the one that gains most."""
    size, slopes, least, freed = len(work.point), work.products, _FLAT * length, count
    for j in range(size):
        slopes[j] = -work.inner[j]
    for j in range(size):
        _add_multiple(slopes, work.point[j], work.gram[j], size)
    for j in range(1, size):
        slope = slopes[j] * work.state[j] * work.inverse_length[j]
        if slope > least:
            freed, least = (freed + 1, least) if together else (count + 1, slope)
            work.free[freed - 1] = j
    for k in range(count, freed):
        work.state[work.free[k]], work.corner[work.free[k]] = _FREE, 0.0
    return freed


@inlined
def _projection_length(work: _Workspace, together: bool) -> float:
    """Return -1 if coordinates that were freed together prove nearly dependent."""
    size, reach = len(work.point), 0.0
    for j in range(size):
        work.point[j] = 0.0
        if j > 0:
            work.state[j] = _HIGH if work.inner[j] > 0 else _LOW
            work.corner[j] = work.high[j] if work.inner[j] > 0 else work.low[j]
        reach += work.inner[j] * work.corner[j]
    if not reach > 0:  # even the best corner points away
        return 0.0 if reach <= 0 else math.nan
    length, kept, count = 0.0, 0, 0
    # Every face visited is better than the last; the cap only guards against rounding.
    for _ in range(20 * size):
        if not _project_on_face(work, kept, count, _NEARLY_DEPENDENT if together else _DEPENDENT):
            break
        before = count
        kept, count = _advance(work, count)
        if count == before:
            length = math.sqrt(max(_inner_product(work.inner, work.point), 0.0))
            count = _set_free(work, count, length, together)
            if count == before:
                return length
    return -1.0 if together else length


@allocator
def project_on_cones(vectors: Floats, cones: Floats, low: Floats, high: Floats) -> Floats:
    """Return the projections' lengths (k, n), for vectors (n, p) and cones (k, d + 1, p)."""
    lengths = np.empty((len(cones), len(vectors)))
    _project(vectors, cones, low, high, np.empty((2, 0), np.int64), lengths)
    return lengths


@allocator
def project_in_pairs(
    vectors: Floats, cones: Floats, low: Floats, high: Floats, pairs: Ints
) -> Floats:
    """Return the same for each column (vector, cone) of `pairs`, fastest in order of cone."""
    lengths = np.empty((pairs.shape[1], 1))
    _project(vectors, cones, low, high, pairs, lengths)
    return lengths[:, 0]


@kernel
def _project(
    vectors: Floats, cones: Floats, low: Floats, high: Floats, pairs: Ints, lengths: Floats
) -> None:
    """Fill row k of `lengths` for pair k or, if there are no pairs, for cone k."""
    if cones.shape[2] != vectors.shape[1] or not cones.shape[1] - 1 == len(low) == len(high):
        raise ValueError("The shapes of vectors, cones, low and high disagree.")
    work, loaded = _workspace(low, high), -1
    for k in range(len(lengths)):
        first, cone = (pairs[0, k], pairs[1, k]) if pairs.shape[1] else (0, k)
        if not (0 <= first <= len(vectors) - lengths.shape[1] and 0 <= cone < len(cones)):
            raise ValueError("A pair names a vector or a cone that is not there.")
        if cone != loaded:
            _load_cone(work, cones[cone])
            loaded = cone
        for i in range(lengths.shape[1]):
            for j in range(len(work.inner)):
                work.inner[j] = _inner_product(cones[cone, j], vectors[first + i])
            length, together = -1.0, True
            while length < 0:
                length, together = _projection_length(work, together), False
            lengths[k, i] = length
