"""The greatest log E over all looks at a point, found by growing shells around it."""

import math

from superlevel_kernels.compiling import Floats, step
from superlevel_kernels.evidence.evalues import BERNOULLI, may_exceed_within, raise_best
from superlevel_kernels.evidence.looks import best_look
from superlevel_kernels.evidence.problem import COUNT, GAIN, SUM, Problem, Scratch
from superlevel_kernels.evidence.shells import Shell, radius_holding, visit_shell
from superlevel_kernels.space.tree import LEAF_SIZE

_GATHER_GROWTH = 5.0


@step
def _rows_to_spare(problem: Problem, k: int, s: int, gain_per_row: float, best: float) -> float:
    """Guess how many more rows could not lift log E to `best`, even in their best order."""
    test = problem.test
    variance = test.tau * (1 - test.tau) if test.family == BERNOULLI else 1.0
    needed = math.sqrt(2 * k * variance * (best + 0.4 * math.log(k)))
    return 0.85 * (needed - (s * problem.responses.unit - k * test.tau)) / max(gain_per_row, 1e-9)


@step
def _stays_below_tau(
    problem: Problem,
    root: int,
    x: Floats,
    weights: Floats,
    inner: float,
    k: int,
    s: int,
    gain_per_row: float,
    scratch: Scratch,
) -> bool:
    """Try to prove, from whole nodes alone, that s ≤ kτ at every look beyond `inner`.

    Then E ≤ 1 at all of them. Coarse shells understate k and overstate s - kτ.
    """
    tau, unit, totals, d = problem.test.tau, problem.responses.unit, scratch.totals, len(x)
    caution = 0.7
    while caution > 0.1:
        deficit = k * tau - s * unit
        rows = caution * deficit / max(gain_per_row, 1e-9)
        # As coarse as can be while the nodes on the surface eat only half of the further fall.
        grain = (
            min(0.5 * rows * min(rows / k, 1.0) / (2 * d * k ** (1 - 1 / d)), 1e9 ** (1 / d)) ** d
        )
        if deficit <= 0 or grain < LEAF_SIZE:
            return False
        outer = min(inner * max(min(1 + rows / k, 1e3) ** (1 / d), 1.001), 1e308)
        beyond = visit_shell(
            problem, root, x, weights, Shell(inner, outer, False, int(grain)), scratch
        )
        if totals[GAIN] * unit > deficit - 1e-6 * k:
            caution /= 2
        elif not beyond:
            return True
        else:
            inner, k, s = outer, k + totals[COUNT], s + totals[SUM]
    return False


@step
def search_shells(
    problem: Problem,
    root: int,
    x: Floats,
    metric: int,
    floor: float,
    ceiling: float,
    use_hint: bool,
    scratch: Scratch,
) -> float:
    """Return the greatest log E, or `floor` if that is more, or any value past `ceiling`.

    The floor must not be negative. Guesses steer the radii, but only bounds skip a shell.
    """
    test, unit, totals = problem.test, problem.responses.unit, scratch.totals
    weights, d = problem.metrics[metric], len(x)
    best = floor
    if use_hint:
        visit_shell(
            problem, root, x, weights, Shell(-1.0, scratch.hints[metric], False, 0), scratch
        )
        if totals[COUNT]:
            best = raise_best(test, float(totals[COUNT]), totals[SUM] * unit, best)
        if best >= ceiling:
            return best

    k = s = 0
    # In more dimensions a shell's surface costs more, so fewer and thicker shells are cheaper.
    inner, outer = -1.0, radius_holding(problem.tree, root, x, weights, 96 << min(d, 10))
    gather, dimension, gain_per_row, stride = True, float(d), 0.0, 2.0
    while True:
        beyond = visit_shell(problem, root, x, weights, Shell(inner, outer, gather, 0), scratch)
        count = totals[COUNT]
        if count and gather:
            before = best
            best, radius = best_look(problem, k, s, best, ceiling, scratch)
            if best > before:
                scratch.hints[metric] = radius
        elif count and may_exceed_within(test, float(k), s * unit, totals[GAIN] * unit, best):
            gather = True
            continue
        if best >= ceiling or not beyond:
            return best

        if count == 0:
            inner, outer, stride = outer, min(outer * stride, 1e308), min(stride * 2, 1e6)
            continue
        if k and outer > inner > 0:
            growth = math.log1p(count / k) / math.log(outer / inner)
            dimension = min(max(growth, 0.5), float(d))
        k, s, stride = k + count, s + totals[SUM], 2.0
        latest = totals[GAIN] * unit / count
        gain_per_row = (gain_per_row + latest) / 2 if gain_per_row else latest
        if outer > 0 and _stays_below_tau(
            problem, root, x, weights, outer, k, s, gain_per_row, scratch
        ):
            return best
        spare = _rows_to_spare(problem, k, s, gain_per_row, best)
        # Totalling scans only the surface of the shell, but must pay for a thin one as well.
        surface = 2 * d * k * (64 / k) ** (1 / d)
        gather = spare < max(0.2 * surface, 0.01 * k)
        factor = min(_GATHER_GROWTH, 1 + 4 * surface / k) if gather else 1 + min(spare / k, 1e3)
        inner, outer = outer, min(outer * max(factor ** (1 / dimension), 1.001), 1e308)
