"""Coordinates as 32-bit integers, of which a vector holds twice as many, in half the operations.

They never decide anything alone: a row that rounding leaves in doubt is measured exactly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from superlevel_kernels.compiling import Floats, allocator, inlined, kernel
from superlevel_kernels.space.tree import PADDING, Tree

FARTHEST = 2**31 - 1  # in ticks; greater distances count as this
_TICKS = 1e9  # across the widest axis; no power of two, so that tied values miss buckets' edges


class Lattice(NamedTuple):
    """Per metric, each row's weighted distance above the least of each axis, in whole ticks."""

    ticks: NDArray[np.uint32]  # (metrics, d, n + PADDING), in tree order
    origin: Floats
    ticks_per_unit: float


@inlined
def in_ticks(distance: float, ticks_per_unit: float) -> int:
    return int(min(distance * ticks_per_unit, FARTHEST))


@allocator
def lay_lattice(tree: Tree, metrics: Floats) -> Lattice:
    ticks = np.zeros((len(metrics), len(tree.columns), len(tree.rows) + PADDING), np.uint32)
    origin = np.empty(len(tree.columns), np.float64)
    return Lattice(ticks, origin, _lay(tree.columns, tree.boxes, metrics, ticks, origin))


@kernel
def _lay(
    columns: Floats, boxes: Floats, metrics: Floats, ticks: NDArray[np.uint32], origin: Floats
) -> float:
    d, widest = len(columns), 1e-150
    for axis in range(d):
        low, high = np.inf, -np.inf
        for node in range(len(boxes)):
            low, high = min(low, boxes[node, axis]), max(high, boxes[node, d + axis])
        origin[axis], widest = low, max(widest, (high - low) * metrics[0, axis])
    scale = _TICKS / widest
    for metric in range(len(metrics)):
        for axis in range(d):
            column, out = columns[axis], ticks[metric, axis]
            low, weight = origin[axis], metrics[metric, axis]
            for position in range(len(out) - PADDING):
                out[position] = np.int32((column[position] - low) * weight * scale)
    return scale
