"""Sorts a run of adjacent rows into the buckets of a shell, and totals or lists them."""

from typing import Any, NamedTuple

import numpy as np

from superlevel_kernels.compiling import Floats, inlined
from superlevel_kernels.evidence.problem import GATHERED, LANES, MOST_BUCKETS, Problem, Scratch
from superlevel_kernels.space.lattice import BLOCK, FARTHEST

TALLIES = MOST_BUCKETS + LANES  # the last few take the rows that lie outside the shell
_DOUBT = 3  # in ticks: the most by which a distance on the lattice differs from the true one
_FEW_BUCKETS = 4
_OUTSIDE = 3 * 2**30  # past any shell, and too small to wrap round if a shell begins below 0
_IN_DOUBT = _ON_A_FACE = 2**32 - 1


class Shell(NamedTuple):
    """The rows below x from `inner` ticks away, in buckets that are each 2^shift ticks thick."""

    inner: int
    shift: int
    buckets: int
    gather: bool  # list the rows of the promising buckets; else total each bucket


@inlined
def lane_bits(shell: Shell) -> int:
    """With few buckets, rows in a row often share one, and there is room for lanes."""
    return 3 * (shell.buckets <= _FEW_BUCKETS and not shell.gather)


@inlined
def in_ticks(problem: Problem, distance: float) -> int:
    return int(min(distance * problem.lattice.ticks_per_unit, FARTHEST))


@inlined
def _wrapped(value: Any) -> np.uint32:
    """Keep the low 32 bits, in a way that NumPy too accepts when the JIT is off."""
    return np.uint32(np.int64(value) & 0xFFFFFFFF)


@inlined
def _distance(problem: Problem, x: Floats, metric: int, position: int) -> float:
    """Return -1 for a row that is not below x.

    The difference is taken in the data's units and weighted afterwards, so rounding cannot
    change which rows count.
    """
    distance, below = 0.0, True
    for axis in range(len(x)):
        gap = x[axis] - problem.tree.columns[axis, np.uint32(position)]
        distance, below = max(distance, gap * problem.metrics[metric, axis]), below & (gap >= 0)
    return distance if below else -1.0


@inlined
def _sort_into_slots(
    problem: Problem,
    x: Floats,
    metric: int,
    shell: Shell,
    start: int,
    size: int,
    crossed: int,
    scratch: Scratch,
) -> None:
    """Leave each row's tally in `run`. `crossed` has a bit for each axis with rows beyond x."""
    run, u32, bits = scratch.run, np.uint32, lane_bits(shell)
    padded = (size + BLOCK - 1) // BLOCK * BLOCK
    for i in range(padded):
        run[i] = 0
    too_far = False
    for axis in range(len(x)):
        # Unsigned, a gap below 0 is huge; and one of 0, less 1, is the largest of all.
        place = scratch.place[axis] - (crossed >> min(axis, 62) & 1)
        column = problem.lattice.ticks[metric, axis, start:]
        too_far |= scratch.place[axis] == FARTHEST
        for i in range(padded):
            run[i] = max(run[i], _wrapped(place - column[i]))

    inner, shift, buckets = np.int64(shell.inner), u32(shell.shift), u32(shell.buckets)
    within = u32(0 if too_far else (1 << shell.shift) - 1)
    up, lanes, doubts = u32(bits), u32((1 << bits) - 1), u32(0)
    for i in range(padded):
        depth = _wrapped(min(run[i], u32(_OUTSIDE)) - inner)
        bucket = u32(depth >> (shift & u32(31)))
        slot = u32(u32(bucket << (up & u32(31))) | (u32(i) & lanes))
        slot = slot if bucket < buckets else u32(u32(MOST_BUCKETS) | (u32(i) & u32(LANES - 1)))
        near_an_edge = u32(_wrapped(np.int64(depth) + _DOUBT) & within) <= u32(2 * _DOUBT)
        run[i] = u32(_IN_DOUBT) if near_an_edge | (run[i] == u32(_ON_A_FACE)) else slot
        doubts = max(doubts, run[i])
    for i in range(size if doubts == _IN_DOUBT else 0):
        if run[i] == _IN_DOUBT:
            distance = _distance(problem, x, metric, start + i)
            exact = (in_ticks(problem, distance) - shell.inner) >> shell.shift
            run[i] = exact << bits if distance >= 0 and 0 <= exact < shell.buckets else MOST_BUCKETS


@inlined
def scan(
    problem: Problem,
    x: Floats,
    metric: int,
    shell: Shell,
    start: int,
    size: int,
    crossed: int,
    scratch: Scratch,
) -> None:
    _sort_into_slots(problem, x, metric, shell, start, size, crossed, scratch)
    run, tallies, responses = scratch.run, scratch.tallies, problem.responses
    if shell.gather:
        least, count = np.uint32(MOST_BUCKETS), scratch.counters[GATHERED]
        for i in range(size):
            least = min(least, run[i])
        for i in range(size if least < MOST_BUCKETS else 0):
            if scratch.promising[run[i]]:
                scratch.gathered.distances[count] = _distance(problem, x, metric, start + i)
                scratch.gathered.positions[count] = start + i
                count += 1
        scratch.counters[GATHERED] = count
    elif len(responses.successes):
        successes = responses.successes[start:]
        for i in range(size):
            tallies[np.uint32(2 * run[i] + successes[i])] += 1
    else:
        running, squares = responses.running[start:], responses.squares[start:]
        for i in range(size):
            tallies[np.uint32(2 * run[i])] += running[i + 1, 0] - running[i, 0]
            tallies[np.uint32(2 * run[i] + 1)] += running[i + 1, 1] - running[i, 1]
        for i in range(size if len(squares) else 0):
            tallies[np.uint32(2 * TALLIES + run[i])] += squares[i + 1] - squares[i]
