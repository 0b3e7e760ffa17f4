"""The exact chance that null Bernoulli responses reach the observed E at one of its looks."""

import math

import numpy as np

from superlevel_kernels.compiling import Floats, step
from superlevel_kernels.evidence.evalues import log_bernoulli_evalue, log_binomial_tail, raise_best
from superlevel_kernels.evidence.ordering import ends_block, sort_entries
from superlevel_kernels.evidence.problem import COUNT, WORK, Problem, Scratch
from superlevel_kernels.evidence.shells import FARTHEST, Shell, visit_shell

# A path that equals the observed maximum reaches it, however the two were rounded.
_REACH_TOLERANCE = 1e-9
# Past this log E the probabilities underflow, and the plain bound stands in.
_LARGEST_LOG_E = 600.0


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
def _chance_of_reaching(
    problem: Problem, log_level: float, enough: float, masses: Floats, scratch: Scratch
) -> float:
    """Carry the distribution of the sum through the sorted rows, stopping once past `enough`."""
    tau, level, size = problem.test.tau, math.exp(log_level), scratch.totals[COUNT]
    edge, value = (0, 1.0) if level > 1 else (-1, 0.0)
    masses[0, 0] = 1.0
    low, high, reached = 0, 1, 0.0  # sums in [low, high) hold the mass
    for k in range(1, size + 1):
        old, new = masses[(k - 1) % 2, low:], masses[k % 2, low:]
        width = high - low
        new[0], new[width] = old[0] * (1 - tau), old[width - 1] * tau
        stayed, moved = old[1:], new[1:]
        for i in range(width - 1):
            moved[i] = stayed[i] * (1 - tau) + old[i] * tau
        high += 1
        scratch.totals[WORK] += width
        edge, value = _next_edge(k, edge, value, tau, level)
        if problem.every_look or ends_block(scratch.gathered.distances, k - 1, size):
            while high > max(edge + 1, low):
                high -= 1
                reached += masses[k % 2, high]
        # The lowest sums are the least likely to reach the edge, so the error is relative.
        while low < high and masses[k % 2, low] < 1e-18:
            low += 1
        while low < high and masses[k % 2, high - 1] < 1e-18 / max(level, 1.0) / size:
            high -= 1
        if reached > enough or low == high:
            break
    return reached


@step
def exact_evidence(
    problem: Problem,
    root: int,
    x: Floats,
    metric: int,
    floor: float,
    masses: Floats,
    scratch: Scratch,
) -> float:
    """Return minus the log of the exact p-value, or `floor` if that is more.

    `masses` is scratch space of shape (2, n + 2).
    """
    test, values, unit = problem.test, problem.responses.values, problem.responses.unit
    visit_shell(problem, root, x, problem.metrics[metric], Shell(-1.0, FARTHEST, True, 0), scratch)
    size, (distances, positions) = scratch.totals[COUNT], scratch.gathered
    if size == 0:
        return floor
    sort_entries(scratch.gathered, scratch.spare, scratch, 0, size, problem.tie_ranks)
    scratch.totals[WORK] += 32 * size
    best, best_count, best_total, total = -np.inf, 0, 0, 0
    for i in range(size):
        total += values[positions[i]]
        if problem.every_look or ends_block(distances, i, size):
            raised = raise_best(test, i + 1.0, total * unit, best)
            if raised > best:
                best, best_count, best_total = raised, i + 1, total
    if best > _LARGEST_LOG_E:
        return max(best, floor)
    # Reaching the maximum at its own look is one way of reaching it.
    if -log_binomial_tail(float(best_count), best_total * unit, test.tau) <= floor:
        return floor
    chance = _chance_of_reaching(
        problem, best - _REACH_TOLERANCE, math.exp(-floor), masses, scratch
    )
    return max(-math.log(chance), best, floor)
