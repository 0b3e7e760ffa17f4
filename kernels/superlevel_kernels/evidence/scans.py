"""Sorts a run of adjacent rows into the buckets of a shell, and totals or lists them."""

from typing import Any, NamedTuple

import numpy as np

from superlevel_kernels.compiling import Floats, inlined
from superlevel_kernels.evidence.problem import GATHERED, LANES, MOST_BUCKETS, Problem, Scratch
from superlevel_kernels.space.lattice import FARTHEST
from superlevel_kernels.space.tree import PADDING

TALLIES = MOST_BUCKETS + LANES  # the last few take the rows that lie outside the shell
_DOUBT = 3  # in ticks: the most by which a distance on the lattice differs from the true one
_OUTSIDE = 3 * 2**30  # past any shell, and too small to wrap round if a shell begins below 0
_LIFT = 2**32 - _OUTSIDE  # added to a distance, it wraps just those rows round to 0
_HALF = np.int64(1 << 16)  # one word counts rows in its low half, and successes in its high half
_IN_DOUBT = 2**32 - 1


class Shell(NamedTuple):
    """The rows below x from `inner` ticks away, in buckets that are each 2^shift ticks thick."""

    inner: int
    shift: int
    buckets: int
    gather: bool  # list the rows of the promising buckets; else total each bucket


@inlined
def edge(shell: Shell, bucket: int) -> int:
    """Return where a bucket begins."""
    return shell.inner + (bucket << shell.shift)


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
) -> bool:
    """Leave each row's tally in `run`. `crossed` has a bit for each axis with rows above x."""
    run, u32 = scratch.run, np.uint32
    padded = (size + PADDING - 1) // PADDING * PADDING
    for i in range(padded):
        run[i] = 0
    too_far = False
    for axis in range(len(x)):
        place, ticks = scratch.place[axis], problem.lattice.ticks[metric, axis, start:]
        too_far |= place == FARTHEST
        if crossed >> min(axis, 62) & 1:  # ticks cannot tell a tie with x from a value just beyond
            values, limit = problem.tree.columns[axis, start:], x[axis]
            for i in range(padded):
                gap = _wrapped(place - ticks[i])
                run[i] = max(run[i], gap if values[i] <= limit else u32(_OUTSIDE))
        else:
            for i in range(padded):
                run[i] = max(run[i], _wrapped(place - ticks[i]))

    inner, shift, buckets = np.int64(shell.inner), u32(shell.shift), u32(shell.buckets)
    within, doubts, farthest = u32(0 if too_far else (1 << shell.shift) - 1), u32(0), u32(0)
    for i in range(padded):
        farthest = max(farthest, _wrapped(np.int64(run[i]) + _LIFT))
        depth = _wrapped(run[i] - inner)
        bucket = u32(depth >> (shift & u32(31)))
        slot = bucket if bucket < buckets else u32(u32(MOST_BUCKETS) | (u32(i) & u32(LANES - 1)))
        near_an_edge = u32(_wrapped(np.int64(depth) + _DOUBT) & within) <= u32(2 * _DOUBT)
        run[i] = u32(_IN_DOUBT) if near_an_edge else slot
        doubts = max(doubts, run[i])
    for i in range(size if doubts == _IN_DOUBT else 0):
        if run[i] == _IN_DOUBT:
            distance = _distance(problem, x, metric, start + i)
            exact = (in_ticks(problem, distance) - shell.inner) >> shell.shift
            run[i] = exact if distance >= 0 and 0 <= exact < shell.buckets else MOST_BUCKETS
    return too_far or np.int64(farthest) - _LIFT + _DOUBT >= edge(shell, shell.buckets)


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
) -> bool:
    """Return whether any of the rows may lie beyond the shell."""
    beyond = _sort_into_slots(problem, x, metric, shell, start, size, crossed, scratch)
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
        if shell.buckets == 1:  # a plain sum vectorises
            counts = np.uint32(0)
            for i in range(size):
                mark = np.uint32(np.uint32(successes[i] * _HALF) | np.uint32(1))
                counts = np.uint32(counts + (mark if run[i] == 0 else np.uint32(0)))
            tallies[0] += counts % _HALF - counts // _HALF
            tallies[1] += counts // _HALF
        else:
            for i in range(size):
                tallies[np.uint32(2 * run[i] + successes[i])] += 1
    else:
        running, squares = responses.running[start:], responses.squares[start:]
        for i in range(size):
            tallies[np.uint32(2 * run[i])] += running[i + 1, 0] - running[i, 0]
            tallies[np.uint32(2 * run[i] + 1)] += running[i + 1, 1] - running[i, 1]
        for i in range(size if len(squares) else 0):
            tallies[np.uint32(2 * TALLIES + run[i])] += squares[i + 1] - squares[i]
    return beyond
