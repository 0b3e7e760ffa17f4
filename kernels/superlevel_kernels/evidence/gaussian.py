"""The universal-inference test for normal errors of one unknown variance."""

import math

from superlevel_kernels.compiling import Floats, inlined, step
from superlevel_kernels.evidence.evalues import log_gamma
from superlevel_kernels.evidence.ordering import ends_block
from superlevel_kernels.evidence.problem import GATHERED, WORK, Problem, Scratch
from superlevel_kernels.evidence.shells import list_shell, radius_holding, radius_of_all, stand_at

_LOG_2_PI_E = math.log(2 * math.pi) + 1


@inlined
def _above_log_gamma(x: float) -> float:
    """Stirling's bound, which spares most calls of `log_gamma`. The 1 exceeds ½ log 2π."""
    return (x - 0.5) * math.log(x) - x + 1 + 1 / (12 * x)


@step
def search_gaussian(
    problem: Problem,
    root: int,
    x: Floats,
    metric: int,
    floor: float,
    ceiling: float,
    excesses: Floats,
    scratch: Scratch,
) -> float:
    """Return the greatest log E, as `search_shells` does. `excesses` has Y - τ per position.

    No bound is known over a run of looks, so every row is scanned in order.
    """
    view = stand_at(problem, x, metric, scratch.place)
    reach = radius_of_all(view, problem.tree.boxes[root])
    distances, positions = scratch.gathered
    seen = scored = 0
    mean = squares = log_density = null_squares = log_gamma_ratio = 0.0
    best = floor
    inner, outer = 0, radius_holding(problem.tree, root, view, 64)
    while inner < reach:
        inner = list_shell(problem, root, view, inner, min(outer, reach), scratch)
        size = scratch.counters[GATHERED]
        scratch.counters[WORK] += 32 * size
        for i in range(size):
            y = excesses[positions[i]]
            deviation = y - mean
            added = deviation * deviation * seen / (seen + 1)
            if squares > 0:
                # The t density's gamma ratios telescope: only the first and last remain.
                if scored == 0:
                    log_gamma_ratio = log_gamma((seen - 1) / 2)
                scored += 1
                log_density -= 0.5 * math.log(math.pi * squares * (seen + 1) / seen)
                log_density -= 0.5 * seen * math.log1p(added / squares)
                null_squares += max(y, 0.0) * y
            seen += 1
            mean += deviation / seen
            squares += added
            if null_squares > 0 and (problem.every_look or ends_block(distances, i, size)):
                half = (seen - 1) / 2
                null = 0.5 * scored * (_LOG_2_PI_E + math.log(null_squares / scored))
                if log_density + _above_log_gamma(half) - log_gamma_ratio + null > best:
                    best = max(best, log_density + (log_gamma(half) - log_gamma_ratio) + null)
                if best >= ceiling:
                    return best
        outer = int(inner * (4.0 ** (1 / len(x)) if size else 16.0)) + 1
    return best
