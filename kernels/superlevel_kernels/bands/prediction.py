"""A linear predictor and its standard error, which decide membership of a band's sets."""

import math

import numpy as np

from superlevel_kernels.compiling import Floats, allocator, kernel

_BLOCK = 256


@allocator
def predict_with_error(
    rows: Floats, origin: Floats, coefficients: Floats, root: Floats
) -> tuple[Floats, Floats]:
    """Return b'(z - origin) and |root'(z - origin)| for each column z of `rows` (p, n).

    `root` is lower triangular. Each sum runs in one fixed order, so that a patient on the
    boundary gets the same answer alone as in any batch; a BLAS product would not promise that.
    """
    p, n = rows.shape
    if len(origin) != p or len(coefficients) != p or root.shape != (p, p):
        raise ValueError("The shapes of rows, origin, coefficients and root disagree.")
    predictor, error = np.zeros(n), np.zeros(n)
    _predict(rows, origin, coefficients, root, predictor, error)
    return predictor, error


@kernel
def _predict(
    rows: Floats,
    origin: Floats,
    coefficients: Floats,
    root: Floats,
    predictor: Floats,
    error: Floats,
) -> None:
    p, n = rows.shape
    partial = np.zeros(_BLOCK)
    for start in range(0, n, _BLOCK):
        stop = min(start + _BLOCK, n)
        total, square = predictor[start:stop], error[start:stop]
        for k in range(p):
            term, centre, weight = rows[k, start:stop], origin[k], coefficients[k]
            for i in range(len(term)):
                total[i] += weight * (term[i] - centre)
                partial[i] = 0.0
            for j in range(k, p):
                term, centre, weight = rows[j, start:stop], origin[j], root[j, k]
                for i in range(len(term)):
                    partial[i] += weight * (term[i] - centre)
            for i in range(len(square)):
                square[i] += partial[i] * partial[i]
        for i in range(len(square)):
            square[i] = math.sqrt(square[i])
