"""Evenly spread directions, each of which is uniformly distributed on the sphere."""

from functools import lru_cache

import numpy as np


@lru_cache(maxsize=16)
def _pattern(dimension: int, count: int) -> np.ndarray:
    """Map scrambled Sobol points onto half of the sphere, preserving area."""
    from scipy import special
    from scipy.stats import qmc

    pattern = np.ones((count, dimension))
    if dimension > 1:
        cube = qmc.Sobol(dimension - 1, rng=0).random(count)
        # The first two coordinates lie on a half circle: the opposite directions fill the rest.
        pattern[:, 0], pattern[:, 1] = np.cos(np.pi * cube[:, 0]), np.sin(np.pi * cube[:, 0])
        for k in range(2, dimension):
            height = 2 * special.betaincinv(k / 2, k / 2, cube[:, k - 1]) - 1
            pattern[:, :k] *= np.sqrt(1 - height**2)[:, None]
            pattern[:, k] = height
    pattern.flags.writeable = False
    return pattern


def draw_directions(
    generator: np.random.Generator, replicates: int, count: int, dimension: int
) -> np.ndarray:
    """Return independent sets of unit vectors, of shape (replicates, count, dimension).

    Each set is one fixed pattern under a uniformly random rotation. Like a fresh scrambling, that
    makes its average unbiased and independent of the others, but the pattern is built only once.
    """
    rotations, triangles = np.linalg.qr(generator.standard_normal((replicates, *[dimension] * 2)))
    rotations *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None, :]
    return _pattern(dimension, count) @ rotations
