"""The supremum of a confidence band over a box, by non-negative least squares on its corners."""

import itertools

import numpy as np
from scipy.optimize import nnls


def projection_length(vector, rays):
    """The length of a vector's projection onto the cone that the rows of `rays` span."""
    lengths = np.linalg.norm(rays, axis=1)
    rays = np.unique(rays[lengths > 0] / lengths[lengths > 0, None], axis=0)
    if len(rays) == 0:
        return 0.0
    weights, _ = nnls(rays.T, vector, maxiter=10_000)
    return float(np.linalg.norm(weights @ rays))


def corners(low, high):
    """The design row (1, x) at every corner x of the box."""
    return np.array([(1.0, *x) for x in itertools.product(*zip(low, high, strict=True))])


def band_supremum(error, cov, low, high):
    """The supremum of z'error / √(z' cov z) over the box, or 0 if that is negative."""
    root = np.linalg.cholesky(cov)
    return projection_length(np.linalg.solve(root, error), corners(low, high) @ root)
