"""The public kernel for a band's supremum over a box."""

import math

import numpy as np

from superlevel_kernels.bands.cone import project_on_cones
from superlevel_kernels.compiling import Floats, public, step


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


@public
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
