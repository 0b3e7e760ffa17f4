"""The p-value at one point, for covariates oriented so that η increases in each.

A test is a tuple: ("binary",), ("bounded", low, high), ("quantile", theta),
("mixture", sigma2, rho), ("lil", sigma2), ("gaussian",), ("mean", rho) or ("scan", smallest).
The last two may end in an s2 that overrides the responses' variance. A look is a number of
responses, k ≥ 1.
"""

import itertools
import math
import statistics
from functools import lru_cache

import numpy as np

from tests.reference import evalues
from tests.reference.ranks import positions

# A path whose log e-value comes this close to the observed maximum reaches it.
REACH = 1e-9


def dominated_order(X, x, weights, ranked_among=None):
    """Return the rows at or below x, nearest first with ties by row index, and their distances."""
    X, x = np.asarray(X, dtype=float), np.asarray(x, dtype=float)
    rows = np.flatnonzero((x >= X).all(axis=1))
    differences = positions(x, ranked_among) - positions(X[rows], ranked_among)
    distances = (differences * weights).max(axis=1, initial=0.0)
    order = np.argsort(distances, kind="stable")
    return rows[order], distances[order]


def pvalue(
    X,
    y,
    x,
    tau,
    test,
    *,
    weights,
    ties="pool",
    calibration="martingale",
    neighbourhoods="cube",
    shuffle=None,
    ordered=None,
    ranked_among=None,
):
    """Test η(x) < τ.

    `shuffle` holds one key per row, which orders the Gaussian test's rows within a pooled block.
    `ordered` counts the leading columns that are ordered covariates, where others number groups.
    `ranked_among`, if given, holds the rows whose mid-ranks measure the distances.
    """
    assert ties in ("pool", "index")
    assert calibration in ("martingale", "exact")
    assert neighbourhoods in ("cube", "adaptive")
    weights = np.asarray(weights, dtype=float)
    if test[0] == "mean" and len(y):
        test = ("mean", test[1], _variance(y, *test[2:]))
    if test[0] == "scan" and len(y):
        test = ("scan", test[1], _variance(y, *test[2:]), max(0.0, -_skewness(y)))

    def measured_with(axis_weights):
        rows, distances = dominated_order(X, x, axis_weights, ranked_among)
        if ties == "pool" and test[0] == "gaussian" and shuffle is not None:
            rows = rows[np.lexsort((np.asarray(shuffle)[rows], distances))]
        responses = np.asarray(y, dtype=float)[rows]
        return _sequential_pvalue(_looks(distances, ties), responses, tau, test, calibration)

    usual = measured_with(weights)
    d = len(weights) if ordered is None else ordered
    if neighbourhoods == "cube" or d <= 1:
        return usual
    axes = np.arange(len(weights))
    flat = [measured_with(weights * np.where(axes == j, 1, 0.1)) for j in range(d)]
    return min(1.0, 2 * usual, 2 * d * min(flat))


def _variance(y, override=None):
    """The mean test's s², from every response and not only those at or below x."""
    assert override is None or override > 0 or np.ptp(y) == 0, "s² = 0 needs constant responses"
    y = [float(response) for response in y]
    # pvariance is exact, so constant responses give exactly 0.
    return statistics.pvariance(y) if override is None else override


def _skewness(y):
    if np.ptp(y) == 0:
        return 0.0
    centred = np.asarray(y, dtype=float) - math.fsum(y) / len(y)
    return math.fsum(centred**3) / len(y) / (math.fsum(centred**2) / len(y)) ** 1.5


def _looks(distances, ties):
    n = len(distances)
    every = range(1, n + 1)
    return [k for k in every if ties == "index" or k == n or distances[k] != distances[k - 1]]


def _sequential_pvalue(looks, responses, tau, test, calibration):
    if not looks:
        return 1.0
    if calibration == "exact":
        assert test[0] in ("binary", "quantile")
        return exact_by_recursion(looks, *_on_unit_interval(responses, tau, test))
    if test[0] == "scan":
        _, smallest, variance, gamma = test
        s, q = np.cumsum(responses - tau), np.cumsum((responses - tau) ** 2)
        sums = [(k, s[k - 1], q[k - 1]) for k in looks if k >= smallest]
        return evalues.scan_pvalue(sums, variance, gamma)
    return math.exp(-max(0.0, *_log_evalues(looks, responses, tau, test)))


def _on_unit_interval(responses, tau, test):
    """Return the responses and the threshold that go into the binary e-value."""
    match test:
        case ("binary",):
            return responses, tau
        case ("bounded", low, high):
            return (responses - low) / (high - low), (tau - low) / (high - low)
        case ("quantile", theta):
            return (responses > tau).astype(float), 1 - theta
    raise ValueError(f"unknown test {test!r}")


def _log_evalues(looks, responses, tau, test):
    match test:
        case ("gaussian",):
            every = evalues.log_gaussian_evalues(responses, tau)
            return [every[k - 1] for k in looks]
        case ("mean", rho, variance):
            z = responses - tau
            sums = [(k, math.fsum(z[:k]), math.fsum(z[:k] ** 2)) for k in looks]
            return [evalues.log_mean_evalue(k, s, q, variance, rho) for k, s, q in sums]
        case ("mixture", *parameters):
            log_evalue = evalues.log_mixture_evalue
        case ("lil", *parameters):
            log_evalue = evalues.log_lil_evalue
        case _:
            log_evalue, parameters = evalues.log_binary_evalue, ()
            responses, tau = _on_unit_interval(responses, tau, test)
    sums = np.cumsum(responses).tolist()
    return [log_evalue(k, sums[k - 1], tau, *parameters) for k in looks]


def exact_by_recursion(looks, responses, threshold):
    """The chance that Bernoulli(threshold) responses reach the observed maximum at some look."""
    looks = set(looks)
    observed = max(_log_evalues(looks, responses, threshold, ("binary",)))
    reached = 0.0
    running = np.ones(1)  # the chance of each sum so far, over paths that have not yet reached it
    for k in range(1, max(looks) + 1):
        running = np.convolve(running, [1 - threshold, threshold])
        if k in looks:
            reaches = _log_evalue_of_each_sum(k, threshold) >= observed - REACH
            reached += running[reaches].sum()
            running[reaches] = 0
    return min(1.0, float(reached))


@lru_cache(maxsize=4096)
def _log_evalue_of_each_sum(k, threshold):
    return np.array([evalues.log_binary_evalue(k, s, threshold) for s in range(k + 1)])


def exact_by_enumeration(looks, responses, threshold):
    """The same chance, by listing all 2^n paths."""
    if len(looks) == 0:
        return 1.0

    def highest(path):
        return max(evalues.log_binary_evalue(int(k), sum(path[:k]), threshold) for k in looks)

    n = len(responses)
    observed = highest([int(response) for response in responses])
    chances = [
        threshold ** sum(path) * (1 - threshold) ** (n - sum(path))
        for path in itertools.product((0, 1), repeat=n)
        if highest(path) >= observed - REACH
    ]
    return min(1.0, math.fsum(chances))
