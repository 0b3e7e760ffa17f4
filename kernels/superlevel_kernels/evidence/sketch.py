"""The rows in one byte per axis, to rule out far looks where a tree's nodes are too thick to.

It gives only bounds. A row above τ is rounded towards being counted, and any other away from it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from superlevel_kernels.compiling import Ints, inlined, step
from superlevel_kernels.evidence.problem import Problem

Bytes = NDArray[np.uint8]
Starts = NDArray[np.uint32]
CELL = 1 << 22  # in ticks; the widest axis spans 239 cells
_NOT_BELOW = 255  # as a distance in cells; no ring reaches it
_BLOCK = 256  # adjacent rows, which are read or skipped together
_BATCH, _MOST_LIFT = 4, 31  # so many blocks of such lifts have a total that fits 16 bits
_MOST_RINGS = 32
_DOUBT = 16  # in ticks; a point this near the top of its cell might lie in the next
_LEAST_AXES = 3  # with fewer, whole nodes always do better
_LEAST_RADIUS = 48 * CELL  # nearer than this, rounding hides too much


class Sketch(NamedTuple):
    """Under the first metric, in tree order."""

    cells: Bytes  # (d, rows)
    corners: Bytes  # (d, blocks): the least cell of each block
    lifts: NDArray[np.int8]  # y - τ in whole units, rounded up
    unit: float


class Sketchpad(NamedTuple):
    """A sketch, and one thread's buffers for reading it."""

    sketch: Sketch
    touched: Bytes  # per block, whether any of it may be below the point
    starts: Starts  # of those blocks
    radii: Bytes  # per row of a batch, in cells
    keys: NDArray[np.int16]  # per row of a batch, the least outer edge at which it counts
    lifts: NDArray[np.int16]
    edges: Ints  # of the rings, in cells
    totals: Ints  # per ring, by its outer edge: a bound on s - kτ at any look in it, in units


def _on_cache_line(size: int, kind: type[np.integer]) -> NDArray[Any]:
    spare = np.empty(size + 64, kind)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][:size]


def _draw(problem: Problem) -> Sketch:
    responses, n, d = problem.responses, len(problem.tree.rows), len(problem.tree.columns)
    blocks = -(-n // _BLOCK)
    excess = np.diff(responses.running[::2]) * responses.unit - problem.test.tau
    unit = float(np.abs(excess).max(initial=1e-300)) / (_MOST_LIFT - 1e-3)
    lifts = np.zeros(blocks * _BLOCK, np.int8)
    lifts[:n] = np.ceil(excess / unit)
    cells = _on_cache_line(d * len(lifts), np.uint8).reshape(d, len(lifts))
    cells[:, n:] = _NOT_BELOW
    np.floor_divide(problem.lattice.ticks[0, :, :n], CELL, out=cells[:, :n], casting="unsafe")
    cells[:, :n] += lifts[:n] <= 0
    return Sketch(cells, cells.reshape(d, blocks, _BLOCK).min(axis=2), lifts, unit)


def _new_pad(sketch: Sketch) -> Sketchpad:
    blocks, rows = sketch.corners.shape[1], _BATCH * _BLOCK
    return Sketchpad(
        sketch,
        _on_cache_line(blocks, np.uint8),
        _on_cache_line(blocks, np.uint32),
        _on_cache_line(rows, np.uint8),
        _on_cache_line(rows, np.int16),
        _on_cache_line(rows, np.int16),
        _on_cache_line(_MOST_RINGS, np.int64),
        _on_cache_line(_MOST_RINGS, np.int64),
    )


_BLANK = _new_pad(
    Sketch(np.empty((0, 0), np.uint8), np.empty((0, 0), np.uint8), np.empty(0, np.int8), 1.0)
)


def sketchpads(problem: Problem, count: int) -> list[Sketchpad]:
    """A blank one, unlike None, needs no kernels of its own."""
    if len(problem.tree.columns) < _LEAST_AXES:
        return [_BLANK] * count
    sketch = _draw(problem)
    return [_new_pad(sketch) for _ in range(count)]


@step
def can_bound(sketch: Sketch, place: Ints, inner: int) -> bool:
    usable = len(sketch.lifts) > 0 and inner >= _LEAST_RADIUS
    for axis in range(len(sketch.cells)):
        usable &= place[axis] // CELL < _NOT_BELOW - 1 and place[axis] % CELL < CELL - _DOUBT
    return usable


@inlined
def _next_edge(edge: Any, first: Any) -> np.int16:
    """Rings thicken outwards, as the sum falls further below τ."""
    i16 = np.int16
    return i16(edge + (first >> 5) + 1 + (max(i16(edge - first), i16(0)) >> 1))


@inlined
def _measure(pad: Sketchpad, starts: Starts, place: Ints) -> None:
    """Fill in the keys and lifts of a batch of blocks."""
    u8, u64, first = np.uint8, np.uint64, np.int16(pad.edges[0])
    radii, keys, lifts, all_lifts = pad.radii, pad.keys, pad.lifts, pad.sketch.lifts
    for i in range(_BATCH * _BLOCK):
        radii[i] = 0
    for axis in range(len(pad.sketch.cells)):
        top, cells = u8(place[axis] // CELL), pad.sketch.cells[axis]
        for block in range(len(starts)):
            start = starts[block]
            for i in range(_BLOCK):
                cell, row = cells[u64(start + i)], u64(block * _BLOCK + i)
                radii[row] = max(radii[row], u8(top - cell) if cell <= top else u8(_NOT_BELOW))
    for block in range(len(starts)):
        start = starts[block]
        for i in range(_BLOCK):
            lifts[u64(block * _BLOCK + i)] = all_lifts[u64(start + i)]
    # A loss counts only in rings that begin past it. It may be two cells further than it seems:
    # one was added to it, and one is lost in rounding.
    for i in range(len(starts) * _BLOCK):
        radius = np.int16(radii[i])
        keys[i] = radius if lifts[i] > 0 else _next_edge(radius + 2, first)


@inlined
def _add_to_rings(pad: Sketchpad, rows: int, rings: int) -> None:
    keys, lifts = pad.keys, pad.lifts
    for ring in range(1, rings + 1):
        edge, total = np.int16(pad.edges[ring]), np.int16(0)
        for i in range(rows):
            lift = lifts[i]
            total = np.int16(total + (lift if keys[i] <= edge else np.int16(0)))
        pad.totals[ring] += total


@inlined
def _list_blocks(pad: Sketchpad, place: Ints, first: int, last: int) -> int:
    touched, count = pad.touched, 0
    for i in range(last - first):
        touched[i] = 1
    for axis in range(len(pad.sketch.cells)):
        top, corners = np.uint8(place[axis] // CELL), pad.sketch.corners[axis, first:]
        for i in range(last - first):
            touched[i] &= corners[i] <= top
    for i in range(last - first):
        pad.starts[np.uint32(count)] = (first + i) * _BLOCK
        count += int(touched[i])
    return count


@step
def bound_rings(pad: Sketchpad, place: Ints, inner: int, start: int, stop: int) -> int:
    """Lay rings from `inner` ticks outwards, over a group's rows; return how many there are.

    A look within a few ticks of an edge belongs to the ring outside it.
    """
    edges, rings = pad.edges, 0
    edges[0] = inner // CELL
    for axis in range(len(pad.sketch.cells)):
        while edges[rings] <= place[axis] // CELL:
            rings += 1
            edges[rings] = min(int(_next_edge(edges[rings - 1], edges[0])), _NOT_BELOW - 1)
            pad.totals[rings] = 0
    count = _list_blocks(pad, place, start // _BLOCK, (stop - 1) // _BLOCK + 1)
    for done in range(0, count, _BATCH):
        starts = pad.starts[done : min(done + _BATCH, count)]
        _measure(pad, starts, place)
        for i in range(start - int(starts[0])):  # rows of the groups on either side
            pad.lifts[i] = 0
        rows = len(starts) * _BLOCK - max(int(starts[len(starts) - 1]) + _BLOCK - stop, 0)
        _add_to_rings(pad, rows, rings)
    return rings
