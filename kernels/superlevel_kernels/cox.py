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
    stays: Floats  # per row, the share of its last set's hazard that it runs as a survivor
    first: Ints  # per row, the first set that holds it
    late: Ints  # the rows that missed their stratum's first set, in order of `first`


class Parts(NamedTuple):
    """The information is x' diag(curvature) x - means' means. All must start at 0.

    Residuals cost as much as all the rest. To go without, give them no columns, and give `steps`
    and `before` only the one for the weights.
    """

    expected: Floats  # per row, its cumulative hazard
    curvature: Floats
    means: Floats
    residuals: Floats  # per row, its share of the score
    scores: Floats  # per set, its share of the score
    shares: Floats  # per set, roughly its share of the information
    steps: Floats  # per set, the sums of the hazard that its survivors run, at its mean x
    before: Floats  # per set, the steps that came earlier
    sums: Floats  # four vectors: over a set's survivors, over its other rows, and two to spare


@inlined
def _add(sums: Floats, which: int, x: Floats, row: int, weight: float) -> None:
    p = x.shape[1]
    for j in range(p):
        sums[which, j] += weight * x[row, j]
    sums[which, p] += weight


@step
def _in_turn(x: Floats, weights: Floats, sets: Sets, k: int, efron: bool, out: Parts) -> float:
    """Let a set's events happen one by one. Under Efron's rule, each thins all of them out."""
    p, q, count, sums = x.shape[1], out.residuals.shape[1], sets.counts[k], out.sums
    height, own, gone = 0.0, 0.0, 0
    for i in range(sets.starts[k], sets.starts[k + 1]):
        if sets.failed[i]:
            left = 1 - gone / count if efron else 1.0
            hazard = 1 / max(sums[0, p] + left * sums[1, p], _TINY)
            for j in range(p):
                out.means[i, j] = (sums[0, j] + left * sums[1, j]) * hazard
                out.scores[k, j] += x[i, j] - out.means[i, j]
            for j in range(q):
                out.steps[k, j] += hazard * out.means[i, j]
                sums[2, j] += left * hazard * out.means[i, j]
                sums[3, j] += out.means[i, j] / count
            out.steps[k, q] += hazard
            height += math.log(weights[i] * hazard)
            own, gone = own + left * hazard, gone + 1
    for i in range(sets.starts[k], sets.starts[k + 1]):
        if sets.failed[i]:
            out.expected[i] = out.curvature[i] = weights[i] * own
            for j in range(q):
                run = weights[i] * (own * x[i, j] - sums[2, j])
                out.residuals[i, j] = x[i, j] - sums[3, j] - run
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
    p, q, count, sums = x.shape[1], out.residuals.shape[1], sets.counts[k], out.sums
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
    out.shares[k], out.steps[k, q], root = share, hazard, math.sqrt(share / count)
    for j in range(p):
        sums[2, j] = (sums[2, j] + hazard * sums[0, j]) / share  # the set's mean
        out.scores[k, j] = -hazard * sums[0, j]
    for j in range(q):
        out.steps[k, j] = hazard * sums[2, j]
    for i in range(start, stop):
        if sets.failed[i]:
            for j in range(p):
                out.means[i, j] = root * sums[2, j]
                out.scores[k, j] += (1 - out.expected[i]) * x[i, j]
            for j in range(q):
                out.residuals[i, j] = (1 - out.expected[i]) * (x[i, j] - sums[2, j])
    return height


@inlined
def _carries_nobody(sets: Sets, k: int) -> bool:
    """Tell whether no row of a set is in the next, as at the end of a stratum."""
    return sets.sizes[k] == sets.starts[k + 1] - sets.starts[k]


@step
def _charge_survivors(x: Floats, weights: Floats, sets: Sets, out: Parts) -> None:
    """Add to each row the hazards of the sets that it outlived."""
    q, steps, before = out.residuals.shape[1], out.steps, out.before
    for k in range(len(sets.counts)):
        if k > 0 and not _carries_nobody(sets, k - 1):
            for j in range(q + 1):
                before[k, j] = before[k - 1, j] + steps[k - 1, j]
        for i in range(sets.starts[k], sets.starts[k + 1]):
            first, stay = sets.first[i], sets.stays[i]
            run = before[k, q] - before[first, q] + stay * steps[k, q]
            out.expected[i] += weights[i] * run
            out.curvature[i] += weights[i] * run
            for j in range(q):
                at_means = before[k, j] - before[first, j] + stay * steps[k, j]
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
            if sets.stays[i] > 0:
                _add(sums, 0, x, i, weights[i] * sets.stays[i])
            if sets.stays[i] < 1:
                _add(sums, 1, x, i, weights[i] * (1 - sets.stays[i]))
        if sets.counts[k] > 0 and ties == GROUPED:
            height += _together(x, weights, sets, k, out)
        elif sets.counts[k] > 0:
            height += _in_turn(x, weights, sets, k, ties == EFRON, out)
    _charge_survivors(x, weights, sets, out)
    return height
