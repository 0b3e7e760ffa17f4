"""Projection onto the cone that a box spans, which gives a confidence band's supremum.

A cone is given by generators g_0, ..., g_d and by limits low < high. It holds the vectors
t g_0 + Σ u_j g_j with t low_j ≤ u_j ≤ t high_j. An active-set method moves between its faces,
so the 2^d corners are never listed.
"""

import math
from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import Floats, Ints, allocator, kernel, step

_LOW, _FREE, _HIGH = -1, 0, 1
_FLAT = 1e-12  # a slope below this, relative to the projection, is rounding
_DEPENDENT = 1e-15  # a pivot below this, relative to its diagonal entry, is rounding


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
    free: Ints
    factor: Floats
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
    )
    for j in range(1, size):
        work.low[j], work.high[j] = low[j - 1], high[j - 1]
    return work


@step
def _load_cone(work: _Workspace, generators: Floats) -> None:
    for j in range(len(generators)):
        for k in range(j + 1):
            total = 0.0
            for axis in range(generators.shape[1]):
                total += generators[j, axis] * generators[k, axis]
            work.gram[j, k] = work.gram[k, j] = total
        movable = work.gram[j, j] > 0 and work.low[j] < work.high[j]
        work.inverse_length[j] = 1 / math.sqrt(work.gram[j, j]) if movable else 0.0


@step
def _solve_in_place(matrix: Floats, vector: Floats, size: int) -> bool:
    """Solve a symmetric system, given by its lower triangle, as LDL'. False if it is singular."""
    for j in range(size):
        pivot = matrix[j, j]
        for k in range(j):
            entry = matrix[j, k]
            for i in range(k):
                entry -= matrix[i, j] * matrix[k, i]
            matrix[k, j] = entry  # the upper triangle holds DL', and the diagonal 1 / D
            matrix[j, k] = entry * matrix[k, k]
            pivot -= entry * matrix[j, k]
            vector[j] -= matrix[j, k] * vector[k]
        if not pivot > _DEPENDENT * matrix[j, j]:
            return False
        matrix[j, j] = 1 / pivot
    for j in range(size - 1, -1, -1):
        vector[j] *= matrix[j, j]
        for k in range(j + 1, size):
            vector[j] -= matrix[k, j] * vector[k]
    return True


@step
def _project_on_face(work: _Workspace) -> bool:
    """Set `trial` to the least-squares fit by the free generators and the held corner."""
    gram, corner, factor, solution = work.gram, work.corner, work.factor, work.solution
    size = len(corner)
    count = 0
    for j in range(1, size):
        if work.state[j] == _FREE:
            work.free[count] = j
            count += 1
    square, inner, row = 0.0, 0.0, 0
    for j in range(size):
        overlap = 0.0
        for k in range(size):
            overlap += gram[j, k] * corner[k]
        square += overlap * corner[j]
        inner += work.inner[j] * corner[j]
        if j > 0 and work.state[j] == _FREE:
            for k in range(row + 1):
                factor[row, k] = gram[j, work.free[k]]
            factor[count, row], solution[row] = overlap, work.inner[j]
            row += 1
    factor[count, count], solution[count] = square, inner
    if not _solve_in_place(factor, solution, count + 1):
        return False
    for j in range(size):
        work.trial[j] = solution[count] * corner[j]
    for k in range(count):
        work.trial[work.free[k]] = solution[k]
    return True


@step
def _advance(work: _Workspace) -> bool:
    """Move `point` towards `trial`. If a limit stops it, hold that limit and return False."""
    point, trial = work.point, work.trial
    share, blocked, end = 1.0, 0, _FREE
    for j in range(1, len(point)):
        if work.state[j] == _FREE:
            for side in (_LOW, _HIGH):
                limit = work.low[j] if side == _LOW else work.high[j]
                excess = side * (trial[j] - limit * trial[0])
                if excess > 0:
                    room = max(side * (limit * point[0] - point[j]), 0.0)
                    if room < share * (room + excess):
                        share, blocked, end = room / (room + excess), j, side
    for j in range(len(point)):
        point[j] = (1 - share) * point[j] + share * trial[j]
    if blocked:
        work.state[blocked] = end
        work.corner[blocked] = work.low[blocked] if end == _LOW else work.high[blocked]
    return blocked == 0


@step
def _steepest_held(work: _Workspace, length: float) -> int:
    """Return the held coordinate that gains most from being freed, or 0 if none gains."""
    steepest, chosen = _FLAT * length, 0
    for j in range(1, len(work.point)):
        slope = -work.inner[j]
        for k in range(len(work.point)):
            slope += work.gram[j, k] * work.point[k]
        slope *= work.state[j] * work.inverse_length[j]
        if slope > steepest:
            steepest, chosen = slope, j
    return chosen


@step
def _projection_length(work: _Workspace, generators: Floats, vector: Floats) -> float:
    size = len(generators)
    reach = 0.0
    for j in range(size):
        inner = 0.0
        for axis in range(len(vector)):
            inner += generators[j, axis] * vector[axis]
        work.inner[j], work.point[j] = inner, 0.0
        if j > 0:
            work.state[j] = _HIGH if inner > 0 else _LOW
            work.corner[j] = work.high[j] if inner > 0 else work.low[j]
        reach += inner * work.corner[j]
    if not reach > 0:  # even the best corner points away
        return 0.0 if reach <= 0 else math.nan
    length = 0.0
    # Every face visited is better than the last; the cap only guards against rounding.
    for _ in range(20 * size):
        if not _project_on_face(work):
            break
        if not _advance(work):
            continue
        square = 0.0
        for j in range(size):
            square += work.inner[j] * work.point[j]
        length = math.sqrt(max(square, 0.0))
        freed = _steepest_held(work, length)
        if freed == 0:
            break
        work.state[freed], work.corner[freed] = _FREE, 0.0
    return length


@allocator
def project_on_cones(vectors: Floats, cones: Floats, low: Floats, high: Floats) -> Floats:
    """Return the projections' lengths (k, n), for vectors (n, p) and cones (k, d + 1, p)."""
    if cones.shape[2] != vectors.shape[1] or not cones.shape[1] - 1 == len(low) == len(high):
        raise ValueError("The shapes of vectors, cones, low and high disagree.")
    lengths = np.empty((len(cones), len(vectors)))
    _project(vectors, cones, low, high, 0, lengths)
    return lengths


@allocator
def project_in_pairs(vectors: Floats, cones: Floats, low: Floats, high: Floats) -> Floats:
    """Return the length of each vector's projection onto a cone of its own."""
    if len(cones) != len(vectors):
        raise ValueError("There must be one cone per vector.")
    if cones.shape[2] != vectors.shape[1] or not cones.shape[1] - 1 == len(low) == len(high):
        raise ValueError("The shapes of vectors, cones, low and high disagree.")
    lengths = np.empty((len(cones), 1))
    _project(vectors, cones, low, high, 1, lengths)
    return lengths[:, 0]


@kernel
def _project(
    vectors: Floats, cones: Floats, low: Floats, high: Floats, shift: int, lengths: Floats
) -> None:
    """Fill row k of `lengths` for cone k, from vector `shift` × k onwards."""
    work = _workspace(low, high)
    for k in range(len(cones)):
        _load_cone(work, cones[k])
        for i in range(lengths.shape[1]):
            lengths[k, i] = _projection_length(work, cones[k], vectors[shift * k + i])


@step
def _cholesky(cov: Floats, root: Floats) -> bool:
    for j in range(len(cov)):
        for k in range(j + 1):
            entry = float(cov[j, k])
            for i in range(k):
                entry -= root[j, i] * root[k, i]
            if k == j and not 0 < entry < math.inf:
                return False
            root[j, k] = math.sqrt(entry) if k == j else entry / root[k, k]
    return True


@kernel
def band_supremum(errors: Floats, cov: Floats, low: Floats, high: Floats) -> Floats:
    """Return, per row W of `errors`, the supremum of z'W / √(z' cov z) over a box, or 0 if less.

    Here z = (1, x), and x ranges over low ≤ x ≤ high. For W drawn from N(0, cov), the 1 - α
    quantile of the result is the one-sided band constant. For the two-sided band, take the
    larger of the results for W and -W.

    Preconditions: float64 arrays, with `errors` of shape (n, d + 1), `cov` of shape
    (d + 1, d + 1), and `low` and `high` of shape (d,). `cov` is positive definite, with the
    intercept first; only its lower triangle is read. The limits are finite, with low ≤ high.
    Anything else raises ValueError. A row of `errors` that holds NaN gives NaN.

    The call does not return to Python until it is done, so pass long jobs in pieces.
    """
    if errors.ndim != 2 or cov.ndim != 2 or low.ndim != 1 or high.ndim != 1:
        raise ValueError("errors and cov must be 2-D, and low and high 1-D.")
    size = len(low) + 1
    if len(high) != len(low) or errors.shape[1] != size or cov.shape != (size, size):
        raise ValueError("For d limits, errors needs d + 1 columns and cov d + 1 rows and columns.")
    root = np.zeros((size, size))
    if not _cholesky(cov, root):
        raise ValueError("cov must be positive definite.")

    whitened = np.empty((len(errors), size))
    for i in range(len(errors)):
        for j in range(size):
            entry = float(errors[i, j])
            for k in range(j):
                entry -= root[j, k] * whitened[i, k]
            whitened[i, j] = entry / root[j, j]

    below, above = np.empty(size - 1), np.empty(size - 1)
    for j in range(1, size):
        if not -math.inf < low[j - 1] <= high[j - 1] < math.inf:
            raise ValueError("The limits must be finite, with low <= high.")
        # Measuring x from where the variance is least keeps the generators far from parallel.
        overlap, square = 0.0, 0.0
        for k in range(size):
            overlap += root[0, k] * root[j, k]
            square += root[j, k] * root[j, k]
        anchor = min(max(-overlap / square, low[j - 1]), high[j - 1])
        below[j - 1], above[j - 1] = low[j - 1] - anchor, high[j - 1] - anchor
        for k in range(size):
            root[0, k] += anchor * root[j, k]
    return project_on_cones(whitened, root.reshape(1, size, size), below, above)[0]
