"""What a test reads, and the scratch space that it writes."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from superlevel_kernels.compiling import Flags, Floats, Indices, Ints, allocator, kernel, step
from superlevel_kernels.evidence.evalues import BERNOULLI, Martingale, reads_squares
from superlevel_kernels.space.lattice import Lattice
from superlevel_kernels.space.tree import PADDING, Tree

# p-values stop at the least normal double, so that none is ever 0.
LEAST_PVALUE = sys.float_info.min
MOST_EVIDENCE = -math.log(LEAST_PVALUE)
MOST_BUCKETS = 1024
LONGEST_RUN = 1024
LANES = 8  # tallies of rows outside a shell, so that adding one need not wait for the row before
COUNT, SUM, GAIN, SQUARES = range(4)  # the columns of `Scratch.buckets`
GATHERED, WORK = range(2)  # the slots of `Scratch.counters`
PEAK, END, END_ROWS = range(3)  # the radius of most evidence; the last radius, and its rows
_APART = 16  # spare entries, so that no two threads write to one cache line
ONE_ROW = 1 << 32  # a mark counts rows in its high half, and their gains over τ in its low half


class Responses(NamedTuple):
    """Responses in tree order, as whole multiples of `unit`.

    Integer sums vectorise, and do not depend on the order of addition: no thread count or
    search path can change a p-value.
    """

    running: Ints  # in pairs: the running sums of the values, and of their marks
    squares: Ints  # running sums, rounded up; empty unless the test reads them
    successes: NDArray[np.uint8]  # empty unless every response is 0 or 1
    unit: float
    gain_unit: float  # gains are only for bounds, and are rounded up
    square_unit: float


class Problem(NamedTuple):
    tree: Tree
    lattice: Lattice
    responses: Responses
    test: Martingale
    metrics: Floats  # rows of axis weights; any after the first are the adaptive ones
    tie_ranks: Indices  # per position, the order within a block of equal distance
    every_look: bool  # look after each row, not only at the ends of blocks


class Entries(NamedTuple):
    """Points gathered around a hypothesis."""

    distances: Floats
    positions: Indices


class Scratch(NamedTuple):
    """One thread's buffers. Pages that a search never reaches cost no memory."""

    gathered: Entries
    spare: Entries
    ranks: Floats  # per entry, its order among ties
    stack: Indices  # the ranges that a sort has yet to finish
    slots: Indices  # per bucket of a sort, where its next entry goes
    buckets: Ints  # (MOST_BUCKETS + 1, 4); row b has the totals of a shell's first b buckets
    tallies: Ints  # flat: the same for scanned rows, by bucket; zero between shells
    changes: Floats  # per bucket of a coarse pass, in the bound on s - kτ
    promising: Flags  # per bucket
    run: NDArray[np.uint32]  # per row of a scan, its distance and then its bucket
    place: Ints  # the hypothesis, in ticks
    counters: Ints
    hints: Ints  # per metric, from the last searches: PEAK, END, END_ROWS


@allocator
def new_scratch(n: int, n_metrics: int, d: int) -> Scratch:
    return Scratch(
        Entries(np.empty(n + 1, np.float64), np.empty(n + 1, np.int32)),
        Entries(np.empty(n + 1, np.float64), np.empty(n + 1, np.int32)),
        np.empty(n + 1, np.float64),
        np.empty(n + 2, np.int32),
        np.empty(MOST_BUCKETS + 1, np.int32),
        np.empty((MOST_BUCKETS + 1, 4), np.int64),
        np.zeros(3 * (MOST_BUCKETS + LANES), np.int64),
        np.empty(MOST_BUCKETS + 2, np.float64),
        np.zeros(MOST_BUCKETS + LANES, np.bool_),
        np.empty(LONGEST_RUN + PADDING, np.uint32),
        np.empty(d + _APART, np.int64),
        np.zeros(2 + _APART, np.int64),
        np.zeros((n_metrics + _APART, 3), np.int64),
    )


@allocator
def fix_responses(y: Floats, rows: Indices, test: Martingale) -> Responses:
    """Round the responses down, which is the safe direction, as finely as 62 bits allow."""
    n = len(rows)
    running, successes = np.zeros(2 * n + 2, np.int64), np.empty(n, np.uint8)
    squares = np.zeros(n + 1 if reads_squares(test) else 0, np.int64)
    binary_rows, unit, gain_unit, square_unit = _fix(y, rows, test, running, squares, successes)
    return Responses(running, squares, successes[:binary_rows], unit, gain_unit, square_unit)


@step
def _finest_scale(size: float) -> float:
    return 2.0 ** (61 - math.ceil(math.log2(size + 1)))


@kernel
def _fix(
    y: Floats,
    rows: Indices,
    test: Martingale,
    running: Ints,
    squares: Ints,
    successes: NDArray[np.uint8],
) -> tuple[int, float, float, float]:
    n = len(rows)
    low, high, size = 0.0, 1.0, float(n)
    square_scale = 1.0
    if reads_squares(test):  # scaled by their own spread, no value is wild
        largest = 0.0
        for value in y:
            largest = max(largest, abs(value))
        low, high, size = -largest, largest, n * largest
        square_scale = _finest_scale(size * largest)
        for position in range(n):
            value = y[rows[position]]
            squares[position + 1] = squares[position] + math.ceil(value * value * square_scale)
    elif test.family != BERNOULLI:
        # One wild value must not coarsen the rest. Past these limits it decides every look
        # that includes it: a p-value of 1 below, one that underflows above.
        gains = losses = 0.0
        for value in y:
            gains, losses = gains + max(value, 0.0), losses + max(-value, 0.0)
        low, high = -gains - 1, losses + 1e3 * math.sqrt(n + test.rho)
        size = float(n)
        for bound in (min(gains, n * high), min(losses, -n * low)):
            size += bound
    scale = _finest_scale(size)
    level, gain, binary = math.floor(test.tau * scale), 0, test.family == BERNOULLI
    for position in range(n):
        response = y[rows[position]]
        successes[position] = response == 1
        binary &= response == successes[position]
        fixed = math.floor(min(max(response, low), high) * scale)
        running[2 * position + 2] = running[2 * position] + fixed
        gain += max(fixed - level, 0)
    shift = 0
    while (gain >> shift) + 2 * n >= ONE_ROW:
        shift += 1
    for position in range(n):
        gain = max(running[2 * position + 2] - running[2 * position] - level, 0)
        running[2 * position + 3] = running[2 * position + 1] + ONE_ROW - (-gain >> shift)
    return n if binary else 0, 1 / scale, (1 << shift) / scale, 1 / square_scale
