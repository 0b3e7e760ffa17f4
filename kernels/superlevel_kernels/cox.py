"""The likelihood of proportional hazards and its derivatives, from rows sorted by time.

A risk set holds those who were at risk at one event time in one stratum. A vector of sums has a
place for each column of x, and then one for the weights themselves.
"""

import math
from typing import NamedTuple

from superlevel_kernels.compiling import Flags, Floats, Ints, inlined, kernel, step

BRESLOW, EFRON, GROUPED = range(3)

_TINY = 1e-280  # a sum of weights can cancel to nothing where patients enter late


class Sets(NamedTuple):
    """Rows are in order of the last set that holds them."""

    starts: Ints  # per set, and one more: the first row that is in no later set
    counts: Ints  # per set, of events
    sizes: Ints  # per set, of rows at risk
    failed: Flags  # per row, in its last set
    first: Ints  # per row, the first set that holds it
    late: Ints  # the rows that missed their stratum's first set, in order of `first`


class Parts(NamedTuple):
    """The information is x' diag(curvature) x - means' means. All must start at 0."""

    expected: Floats  # per row, its cumulative hazard
    curvature: Floats
    means: Floats
    residuals: Floats  # per row, its share of the score
    scores: Floats  # per set, its share of the score
    shares: Floats  # per set, roughly its share of the information
    steps: Floats  # per set, the sums of the hazard that its survivors run, at its mean x
    before: Floats  # per set, the steps that came earlier
    sums: Floats  # four vectors: the survivors, the events, a spare, and the events unweighted


@inlined
def _add(sums: Floats, which: int, x: Floats, row: int, weight: float) -> None:
    p = x.shape[1]
    for j in range(p):
        sums[which, j] += weight * x[row, j]
    sums[which, p] += weight


@step
def _in_turn(x: Floats, weights: Floats, sets: Sets, k: int, efron: bool, out: Parts) -> float:
    """Let a set's events happen one by one. Under Efron's rule, each thins all of them out."""
    p, count, sums = x.shape[1], sets.counts[k], out.sums
    height, own, gone = 0.0, 0.0, 0
    for i in range(sets.starts[k], sets.starts[k + 1]):
        if sets.failed[i]:
            left = 1 - gone / count if efron else 1.0
            hazard = 1 / max(sums[0, p] + left * sums[1, p], _TINY)
            for j in range(p):
                mean = (sums[0, j] + left * sums[1, j]) * hazard
                out.means[i, j] = mean
                out.steps[k, j] += hazard * mean
                out.scores[k, j] += x[i, j] - mean
                sums[2, j] += left * hazard * mean
            out.steps[k, p] += hazard
            height += math.log(weights[i] * hazard)
            own, gone = own + left * hazard, gone + 1
    for i in range(sets.starts[k], sets.starts[k + 1]):
        if sets.failed[i]:
            out.expected[i] = out.curvature[i] = weights[i] * own
            for j in range(p):
                centre = (sums[3, j] - out.scores[k, j]) / count
                out.residuals[i, j] = x[i, j] - centre - weights[i] * (own * x[i, j] - sums[2, j])
    out.shares[k] = count
    return height


@inlined
def _slopes(hazard: float) -> tuple[float, float]:
    """Differentiate log(1 - exp(-hazard)) in log(hazard); return that, and minus the second."""
    slope = hazard / math.expm1(min(hazard, 700.0))
    return slope, slope * (hazard + slope - 1)


@step
def _together(x: Floats, weights: Floats, sets: Sets, k: int, out: Parts) -> float:
    """Treat a set as one visit, with its own best baseline hazard (Prentice and Gloeckler 1978)."""
    p, count, sums = x.shape[1], sets.counts[k], out.sums
    start, stop, surviving = sets.starts[k], sets.starts[k + 1], max(out.sums[0, p], _TINY)
    if count == sets.sizes[k]:  # that hazard is infinite, and the visit says nothing
        for i in range(start, stop):
            out.expected[i] = 1.0
        return 0.0
    hazard = count / (surviving + sums[1, p] / 2)
    for _ in range(100):  # the equation is convex, so Newton's steps rise to its root
        excess, bend = -hazard * surviving, hazard * surviving
        for i in range(start, stop):
            if sets.failed[i]:
                slope, curvature = _slopes(hazard * weights[i])
                excess, bend = excess + slope, bend + curvature
        hazard *= 1 + excess / bend
        if abs(excess) < 1e-8 * bend:
            break

    height = -hazard * surviving
    for i in range(start, stop):
        if sets.failed[i]:
            slope, curvature = _slopes(hazard * weights[i])
            out.expected[i], out.curvature[i] = 1 - slope, curvature
            height += math.log(-math.expm1(-hazard * weights[i]))
            _add(sums, 2, x, i, curvature)
    share = sums[2, p] + hazard * surviving
    out.shares[k], out.steps[k, p], root = share, hazard, math.sqrt(share / count)
    for j in range(p):
        mean = (sums[2, j] + hazard * sums[0, j]) / share
        out.steps[k, j], out.scores[k, j] = hazard * mean, -hazard * sums[0, j]
        for i in range(start, stop):
            if sets.failed[i]:
                out.means[i, j] = root * mean
                out.residuals[i, j] = (1 - out.expected[i]) * (x[i, j] - mean)
                out.scores[k, j] += (1 - out.expected[i]) * x[i, j]
    return height


@inlined
def _carries_nobody(sets: Sets, k: int) -> bool:
    """Tell whether no row of a set is in the next, as at the end of a stratum."""
    return sets.sizes[k] == sets.starts[k + 1] - sets.starts[k]


@step
def _charge_survivors(x: Floats, weights: Floats, sets: Sets, out: Parts) -> None:
    """Add to each row the hazards of the sets that it outlived."""
    p, steps, before = x.shape[1], out.steps, out.before
    for k in range(len(sets.counts)):
        if k > 0 and not _carries_nobody(sets, k - 1):
            for j in range(p + 1):
                before[k, j] = before[k - 1, j] + steps[k - 1, j]
        for i in range(sets.starts[k], sets.starts[k + 1]):
            first, outlived = sets.first[i], 0.0 if sets.failed[i] else 1.0
            run = before[k, p] - before[first, p] + outlived * steps[k, p]
            out.expected[i] += weights[i] * run
            out.curvature[i] += weights[i] * run
            for j in range(p):
                at_means = before[k, j] - before[first, j] + outlived * steps[k, j]
                out.residuals[i, j] -= weights[i] * (run * x[i, j] - at_means)


@kernel
def sweep(x: Floats, weights: Floats, sets: Sets, ties: int, out: Parts) -> float:
    """Return the log-likelihood at the relative hazards `weights`, and fill in its parts."""
    p, sums = x.shape[1], out.sums
    height, waiting = 0.0, len(sets.late)
    for k in range(len(sets.counts) - 1, -1, -1):
        fresh = _carries_nobody(sets, k)
        for j in range(p + 1):
            sums[0, j] = 0.0 if fresh else sums[0, j] + sums[1, j]
            sums[1, j] = sums[2, j] = sums[3, j] = 0.0
        while waiting > 0 and sets.first[sets.late[waiting - 1]] > k:
            waiting -= 1
            if not fresh:
                _add(sums, 0, x, sets.late[waiting], -weights[sets.late[waiting]])
        for i in range(sets.starts[k], sets.starts[k + 1]):
            if sets.failed[i]:
                _add(sums, 1, x, i, weights[i])
                _add(sums, 3, x, i, 1.0)
            else:
                _add(sums, 0, x, i, weights[i])
        if sets.counts[k] > 0 and ties == GROUPED:
            height += _together(x, weights, sets, k, out)
        elif sets.counts[k] > 0:
            height += _in_turn(x, weights, sets, k, ties == EFRON, out)
    _charge_survivors(x, weights, sets, out)
    return height
