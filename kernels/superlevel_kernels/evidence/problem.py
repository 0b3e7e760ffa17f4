"""What a test reads, and the scratch space that it writes."""

import math
import sys
from typing import NamedTuple

import numpy as np

from superlevel_kernels.compiling import Flags, Floats, Indices, Ints, allocator, kernel, step
from superlevel_kernels.evidence.evalues import BERNOULLI, SELF_NORMALISED, Martingale
from superlevel_kernels.space.tree import PADDING, Tree

# p-values stop at the least normal double, so that none is ever 0.
LEAST_PVALUE = sys.float_info.min
MOST_EVIDENCE = -math.log(LEAST_PVALUE)
MOST_BUCKETS = 1024
LONGEST_RUN = 1024
COUNT, SUM, GAIN, SQUARES, WORK = range(5)  # slots of `Scratch.totals`; buckets lack the last


class Responses(NamedTuple):
    """Responses in tree order, as whole multiples of `unit`.

    Integer sums vectorise, and do not depend on the order of addition: no thread count or
    search path can change a p-value.
    """

    values: Ints
    running: Ints  # (n + 1, 2): running sums of the values, and of their gains over `level`
    level: int  # τ, rounded down
    unit: float
    squares: Ints  # running sums, rounded up to `square_unit`; empty unless the test reads them
    square_unit: float


class Problem(NamedTuple):
    tree: Tree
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
    homes: Indices  # per gathered entry, its bucket
    stack: Indices  # the ranges that a sort has yet to finish
    slots: Indices  # per bucket, where its next entry goes
    buckets: Ints  # (MOST_BUCKETS, 4): COUNT, SUM, GAIN, SQUARES
    promising: Flags  # per bucket
    run: Floats
    totals: Ints
    hints: Floats  # per metric, the radius where the last search found most evidence


@allocator
def new_scratch(n: int, n_metrics: int) -> Scratch:
    return Scratch(
        Entries(np.empty(n + 1, np.float64), np.empty(n + 1, np.int32)),
        Entries(np.empty(n + 1, np.float64), np.empty(n + 1, np.int32)),
        np.empty(n + 1, np.float64),
        np.empty(n + 1, np.int32),
        np.empty(n + 2, np.int32),
        np.empty(MOST_BUCKETS + 1, np.int32),
        np.empty((MOST_BUCKETS, 4), np.int64),
        np.empty(MOST_BUCKETS, np.bool_),
        np.empty(LONGEST_RUN + PADDING, np.float64),
        np.zeros(5, np.int64),
        np.zeros(n_metrics, np.float64),
    )


@allocator
def fix_responses(y: Floats, rows: Indices, test: Martingale) -> Responses:
    """Round the responses down, which is the safe direction, as finely as 62 bits allow."""
    values, running = (
        np.zeros(len(rows) + PADDING, np.int64),
        np.zeros((len(rows) + 1, 2), np.int64),
    )
    squares = np.zeros(len(values) + 1 if test.family == SELF_NORMALISED else 0, np.int64)
    level, unit, square_unit = _fix(y, rows, test, values, running, squares)
    return Responses(values, running, level, unit, squares, square_unit)


@step
def _finest_scale(size: float) -> float:
    return 2.0 ** (61 - math.ceil(math.log2(size + 1)))


@kernel
def _fix(
    y: Floats, rows: Indices, test: Martingale, values: Ints, running: Ints, squares: Ints
) -> tuple[int, float, float]:
    n = len(rows)
    low, high, size = 0.0, 1.0, float(n)
    square_scale = 1.0
    if test.family == SELF_NORMALISED:  # scaled by their own spread, no value is wild
        largest = 0.0
        for value in y:
            largest = max(largest, abs(value))
        low, high, size = -largest, largest, n * largest
        square_scale = _finest_scale(size * largest)
        for position in range(n):
            square = math.ceil(y[rows[position]] ** 2 * square_scale)
            squares[position + 1] = squares[position] + square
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
    level = math.floor(test.tau * scale)
    for position in range(n):
        values[position] = math.floor(min(max(y[rows[position]], low), high) * scale)
    for position in range(n):
        running[position + 1, 0] = running[position, 0] + values[position]
        running[position + 1, 1] = running[position, 1] + max(values[position] - level, 0)
    return level, 1 / scale, 1 / square_scale
