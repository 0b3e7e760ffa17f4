"""Weighted sup-norm distance between a point and those that it dominates, or that dominate it."""

import numpy as np

from superlevel_kernels.compiling import Floats, step
from superlevel_kernels.space.tree import PADDING

BELOW, ABOVE = 1.0, -1.0


@step
def measure(
    columns: Floats, start: int, stop: int, x: Floats, weights: Floats, side: float, out: Floats
) -> None:
    """Write the distances from x of a run of points; infinity for any not on `side` of it.

    The difference is taken in the data's units and weighted afterwards, so rounding cannot
    change which points count. Up to PADDING further entries of `out` are overwritten.
    """
    size = (stop - start + PADDING - 1) // PADDING * PADDING
    for axis in range(len(x)):
        column, origin, weight = columns[axis, start:], x[axis], weights[axis]
        for i in range(size):
            gap = (origin - column[i]) * side
            distance = gap * weight if gap >= 0 else np.inf
            so_far = out[i] if axis else 0.0
            out[i] = distance if distance > so_far else so_far


@step
def copy_point(columns: Floats, position: int, x: Floats) -> None:
    for axis in range(len(x)):
        x[axis] = columns[axis, position]
