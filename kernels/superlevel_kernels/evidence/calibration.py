"""The exact chance that null Bernoulli responses reach the observed E at one of its looks."""

import math

import numpy as np

from superlevel_kernels.compiling import Floats, step
from superlevel_kernels.evidence.evalues import log_bernoulli_evalue
from superlevel_kernels.evidence.ordering import ends_block
from superlevel_kernels.evidence.problem import GATHERED, WORK, Problem, Scratch
from superlevel_kernels.evidence.shells import list_shell, radius_holding, radius_of_all, stand_at

# A path that equals the observed maximum reaches it, however the two were rounded.
_REACH_TOLERANCE = 1e-9
# Past this log E the probabilities underflow, and the plain bound stands in.
_LARGEST_LOG_E = 600.0
_FIRST_ROWS, _GROWTH = 256, 3.0  # rows are listed shell by shell, since most answers come early
_PATIENCE = 1000  # rows after which a sure failure is not pinned down any further
_BOUND_MARGIN = 1e-6  # far above the rounding of the recursion


@step
def _next_edge(k: int, edge: int, value: float, tau: float, level: float) -> tuple[int, float]:
    """Move the largest sum whose E is below `level`, and that E, from k - 1 rows to k.

    Integration by parts links neighbouring E-values. The step for a failure subtracts, and
    is stable only above the mean.
    """
    after_success = ((edge + 1) * value / tau + 1) / (k + 1)
    if after_success < level:
        return edge + 1, after_success
    if edge < 0:
        return edge, 0.0
    if edge < k * tau:
        return edge, math.exp(log_bernoulli_evalue(float(k), float(edge), tau))
    return edge, ((k - edge) * value - tau) / ((1 - tau) * (k + 1))


@step
def _chance_to_come(masses: Floats, k: int, low: int, high: int, tau: float, level: float) -> float:
    """Bound the chance that the paths still running ever reach the level, by Ville's inequality."""
    value, total = math.exp(log_bernoulli_evalue(float(k), float(low), tau)), 0.0
    for s in range(low, high):
        total += masses[s] * min(value / level, 1.0)
        value = (1 + (s + 1) * (1 - tau) * value / tau) / max(k - s, 1)
    return total


@step
def exact_evidence(
    problem: Problem,
    root: int,
    x: Floats,
    metric: int,
    best: float,
    floor: float,
    ceiling: float,
    may_bound: bool,
    masses: Floats,
    scratch: Scratch,
) -> float:
    """Return minus the log of the exact p-value, given the greatest log E, `best`.

    As in `search_shells`, it may be `floor` if that is more, or any value past `ceiling`. With
    `may_bound`, an upper bound that is below the ceiling will do too. `masses` is scratch
    space of shape (2, n + 2), through which the distribution of the sum is carried.
    """
    if not -np.inf < best < _LARGEST_LOG_E:
        return max(best, floor)
    tau, level = problem.test.tau, math.exp(best - _REACH_TOLERANCE)
    view = stand_at(problem, x, metric, scratch.place)
    reach = radius_of_all(view, problem.tree.boxes[root])
    outer = radius_holding(problem.tree, root, view, _FIRST_ROWS)
    edge, value = (0, 1.0) if level > 1 else (-1, 0.0)
    masses[0, 0], negligible = 1.0, 1e-18 / max(level, 1.0) / len(problem.tree.rows)
    k, low, high, reached = 0, 0, 1, 0.0  # sums in [low, high) hold the mass
    enough, too_much = math.exp(-floor), math.exp(-ceiling) * (1 + _BOUND_MARGIN)
    inner = 0
    while inner < reach and low < high:
        inner = list_shell(problem, root, view, inner, min(outer, reach), scratch)
        size = scratch.counters[GATHERED]
        for row in range(size):
            k += 1
            old, new, width = masses[(k - 1) % 2, low:], masses[k % 2, low:], high - low
            new[0], new[width] = old[0] * (1 - tau), old[width - 1] * tau
            stayed, moved = old[1:], new[1:]
            for i in range(width - 1):
                moved[i] = stayed[i] * (1 - tau) + old[i] * tau
            high += 1
            scratch.counters[WORK] += width // 4
            edge, value = _next_edge(k, edge, value, tau, level)
            if problem.every_look or ends_block(scratch.gathered.distances, row, size):
                while high > max(edge + 1, low):
                    high -= 1
                    reached += masses[k % 2, high]
            # The lowest sums are the least likely to reach the edge, so the error is relative.
            while low < high and masses[k % 2, low] < 1e-18:
                low += 1
            while low < high and masses[k % 2, high - 1] < negligible:
                high -= 1
            if reached > enough or (reached > too_much and k > _PATIENCE and may_bound):
                return max(-math.log(reached), floor)
            if low == high:
                break
        if k and low < high and reached < too_much:
            to_come = _chance_to_come(masses[k % 2], k, low, high, tau, level)
            at_most = (reached + to_come) * (1 + _BOUND_MARGIN)
            if -math.log(at_most) > ceiling:
                return -math.log(at_most)
        outer = int(inner * (_GROWTH ** (1 / len(x)) if size else 16.0)) + 1
    return max(-math.log(reached), best, floor)
