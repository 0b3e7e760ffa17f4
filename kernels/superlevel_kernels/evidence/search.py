"""The greatest log E over all looks at a point, found by growing shells around it."""

import math

from superlevel_kernels.compiling import Floats, step
from superlevel_kernels.evidence.evalues import BERNOULLI, may_exceed_within, raise_best
from superlevel_kernels.evidence.looks import Look, best_look, extended, statistics
from superlevel_kernels.evidence.problem import COUNT, GAIN, SUM, Problem, Scratch
from superlevel_kernels.evidence.shells import FARTHEST, Shell, radius_holding, visit_shell
from superlevel_kernels.space.tree import LEAF_SIZE

# These steer the search, and so its speed. None can change a result.
_FIRST_ROWS = 96  # in the first shell; doubled per dimension, since surfaces cost more
_MOST_DOUBLINGS = 10
_MIXTURE_COST = 0.4  # log E is about z² / 2, less this times log k
_SPARE_CAUTION = 0.85  # aim short of the rows to spare, since a miss costs a second visit
_FIRST_CAUTION, _LEAST_CAUTION = 0.7, 0.1  # the same for coarse shells; halved at each miss
_SURFACE_ROWS = 64  # a shell's surface is as thick as a node of this many rows
_LEAST_SPARE_OF_SURFACE, _LEAST_SPARE_OF_ROWS = 0.2, 0.01  # with fewer to spare, gather
_GATHERED_SURFACES, _GATHER_GROWTH = 4, 5.0  # a gathered shell's size, and its most growth in k
_MOST_GROWTH = 1e3  # in k, for a shell that is only totalled
_LEAST_WIDENING, _MOST_WIDENING = 1.001, 1e6  # of the radius; the latter across empty space
_LEAST_DIMENSION = 0.5  # of the rows' local growth with the radius
_LEAST_GAIN, _LARGEST_GRAIN = 1e-9, 1e9  # keep quotients finite and within an integer
_ROUNDING_PER_ROW = 1e-6  # a margin on the side of safety


@step
def _widened(radius: float, growth: float, dimension: float) -> float:
    return min(radius * max(growth ** (1 / dimension), _LEAST_WIDENING), FARTHEST)


@step
def _rows_to_spare(problem: Problem, look: Look, gain_per_row: float, best: float) -> float:
    """Guess how many more rows could not lift log E to `best`, even in their best order."""
    test, (k, s) = problem.test, statistics(problem, look)
    variance = test.tau * (1 - test.tau) if test.family == BERNOULLI else 1.0
    needed = math.sqrt(2 * k * variance * (best + _MIXTURE_COST * math.log(look.k)))
    return _SPARE_CAUTION * (needed - (s - k * test.tau)) / gain_per_row


@step
def _stays_below_tau(
    problem: Problem,
    root: int,
    x: Floats,
    weights: Floats,
    inner: float,
    look: Look,
    gain_per_row: float,
    scratch: Scratch,
) -> bool:
    """Try to prove, from whole nodes alone, that s ≤ kτ at every look beyond `inner`.

    Then E ≤ 1 at all of them. Coarse shells understate k and overstate s - kτ.
    """
    tau, unit, totals, d = problem.test.tau, problem.responses.unit, scratch.totals, len(x)
    caution, (k, s, _) = _FIRST_CAUTION, look
    while caution > _LEAST_CAUTION:
        deficit = k * tau - s * unit
        rows = caution * deficit / gain_per_row
        # As coarse as can be while the nodes on the surface eat only half of the further fall.
        width = 0.5 * rows * min(rows / k, 1.0) / (2 * d * k ** (1 - 1 / d))
        grain = min(width**d, _LARGEST_GRAIN)
        if deficit <= 0 or grain < LEAF_SIZE:
            return False
        outer = _widened(inner, min(1 + rows / k, _MOST_GROWTH), float(d))
        beyond = visit_shell(
            problem, root, x, weights, Shell(inner, outer, False, int(grain)), scratch
        )
        if totals[GAIN] * unit > deficit - _ROUNDING_PER_ROW * k:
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
    best, look = floor, Look(0, 0, 0)
    if use_hint:
        visit_shell(
            problem, root, x, weights, Shell(-1.0, scratch.hints[metric], False, 0), scratch
        )
        if totals[COUNT]:
            k, s = statistics(problem, extended(look, totals))
            best = raise_best(test, k, s, best)
        if best >= ceiling:
            return best

    first_rows = _FIRST_ROWS << min(d, _MOST_DOUBLINGS)
    inner, outer = -1.0, radius_holding(problem.tree, root, x, weights, first_rows)
    gather, dimension, gain_per_row, stride = True, float(d), 0.0, 2.0
    while True:
        beyond = visit_shell(problem, root, x, weights, Shell(inner, outer, gather, 0), scratch)
        count, (k, s) = totals[COUNT], statistics(problem, look)
        if count and gather:
            before = best
            best, radius = best_look(problem, look, best, ceiling, scratch)
            if best > before:
                scratch.hints[metric] = radius
        elif count and may_exceed_within(test, k, s, totals[GAIN] * unit, best):
            gather = True
            continue
        if best >= ceiling or not beyond:
            return best

        if count == 0:
            inner, outer = outer, min(outer * stride, FARTHEST)
            stride = min(stride * 2, _MOST_WIDENING)
            continue
        if look.k and outer > inner > 0:
            growth = math.log1p(count / look.k) / math.log(outer / inner)
            dimension = min(max(growth, _LEAST_DIMENSION), float(d))
        look, stride = extended(look, totals), 2.0
        latest = max(totals[GAIN] * unit / count, _LEAST_GAIN)
        gain_per_row = (gain_per_row + latest) / 2 if gain_per_row else latest
        if outer > 0 and _stays_below_tau(
            problem, root, x, weights, outer, look, gain_per_row, scratch
        ):
            return best
        spare = _rows_to_spare(problem, look, gain_per_row, best)
        k = float(look.k)
        # Totalling scans only the surface of the shell, but must pay for a thin one as well.
        surface = 2 * d * k * (_SURFACE_ROWS / k) ** (1 / d)
        gather = spare < max(_LEAST_SPARE_OF_SURFACE * surface, _LEAST_SPARE_OF_ROWS * k)
        rows = _GATHERED_SURFACES * surface if gather else spare
        factor = min(1 + rows / k, _GATHER_GROWTH if gather else _MOST_GROWTH)
        inner, outer = outer, _widened(outer, factor, dimension)
