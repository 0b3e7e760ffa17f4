"""Weighted sup-norm distance between a point and those that it dominates, or that dominate it."""

import math

import numpy as np

from superlevel_kernels.compiling import Floats, allocator, inlined, kernel
from superlevel_kernels.space.tree import PADDING, extent

BELOW, ABOVE = 1.0, -1.0


@inlined
def measure(
    columns: Floats, start: int, stop: int, x: Floats, weights: Floats, side: float, out: Floats
) -> None:
    """Write the distances from x of a run of points; infinity for any not on `side` of it.

    The difference is taken in the data's units and weighted afterwards, so rounding cannot
    change which points count. Up to PADDING further entries of `out` are overwritten.
    """
    size = (stop - start + PADDING - 1) // PADDING * PADDING
    column, origin, weight = columns[0, start:], x[0], weights[0]
    for i in range(size):
        gap = (origin - column[i]) * side
        out[i] = abs(gap * weight) if gap >= 0 else np.inf
    for axis in range(1, len(x)):
        column, origin, weight = columns[axis, start:], x[axis], weights[axis]
        for i in range(size):
            gap, so_far = (origin - column[i]) * side, out[i]
            distance = gap * weight if gap >= 0 else np.inf
            out[i] = distance if distance > so_far else so_far


@inlined
def copy_point(columns: Floats, position: int, x: Floats) -> None:
    for axis in range(len(x)):
        x[axis] = columns[axis, position]


@allocator
def standard_weights(values: Floats) -> Floats:
    """Return 1 / the standard deviation of each row of (d, n) values, or 1 if it is constant.

    The sums are in fixed point, so their rounding is the same for every order of the points.
    """
    weights = np.empty(len(values), np.float64)
    _standardise(values, weights)
    return weights


@kernel
def _standardise(values: Floats, weights: Floats) -> None:
    d, n = values.shape
    scale = 2.0**62 / n
    for axis in range(d):
        column = values[axis]
        low, high = extent(column)
        weights[axis] = 1.0
        if high > low:
            total = squares = 0
            for i in range(n):
                total += int((column[i] - low) / (high - low) * scale)
            for i in range(n):
                centred = (column[i] - low) / (high - low) - total / 2.0**62
                squares += int(centred * centred * scale + 0.5)
            deviation = max((high - low) * math.sqrt(squares / scale / (n - 1)), 1e-150)
            # Dropping the last bits lets columns of equal spread tie, as in exact arithmetic.
            fraction, exponent = math.frexp(deviation)
            weights[axis] = 2.0 ** (40 - exponent) / math.floor(fraction * 2.0**40 + 0.5)
