"""Isotonic subgroup selection from end to end, on covariates in the data's own orientation.

The functions here share these options:

signs       +1 or −1 per column, as η of y increases or decreases in it; all +1 by default
groups      an integer per row; rows of different groups are incomparable
scale       "rank" to take differences of mid-ranks among all rows, whatever their group or half
weights     what multiplies each column's differences; by default 1/sd over all rows, or 1 for ranks
hypotheses  None for all rows, m for the first m, or (points, their groups or None)
first_half  for "split", a mask of the rows that order the hypotheses; the rest test them

`ties`, `calibration`, `neighbourhoods` and `shuffle` are those of `pvalue`.
"""

from dataclasses import dataclass

import numpy as np

from tests.reference import procedures
from tests.reference.pvalues import pvalue


def default_weights(X):
    return np.array([1 / np.std(column, ddof=1) if np.ptp(column) else 1.0 for column in X.T])


def reflect(y, tau, test):
    """Return the responses, threshold and test that ask whether η is at most τ."""
    match test:
        case ("binary",):
            return 1 - y, 1 - tau, test
        case ("bounded", low, high):
            return -y, -tau, ("bounded", -high, -low)
        case ("quantile", theta):
            return (y < tau).astype(float), theta, ("binary",)
    return -y, -tau, test


class _Problem:
    """One run of the lower procedure: the data oriented, with the groups' two columns appended."""

    def __init__(
        self,
        X,
        y,
        tau,
        *,
        test,
        target="above",
        signs=None,
        groups=None,
        procedure="iss",
        scale=None,
        weights=None,
        ties="pool",
        hypotheses=None,
        calibration="martingale",
        neighbourhoods="cube",
        shuffle=None,
        first_half=None,
    ):
        assert target in ("above", "below")
        assert scale in (None, "rank")
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        self.signs = np.ones(X.shape[1]) if signs is None else np.asarray(signs, dtype=float)
        if target == "below":
            self.signs = -self.signs
            y, tau, test = reflect(y, tau, test)
        if weights is None:
            weights = np.ones(X.shape[1]) if scale == "rank" else default_weights(X)
        self.X, self.weights = procedures.with_groups(X * self.signs, weights, groups)
        self.ranked_among = self.X if scale == "rank" else None
        self.grouped = groups is not None
        self.y, self.tau, self.test = y, tau, test
        self.procedure, self.ties, self.first_half = procedure, ties, first_half
        self.calibration, self.neighbourhoods, self.shuffle = calibration, neighbourhoods, shuffle
        if isinstance(hypotheses, tuple):
            self.hypotheses = self.orient(*hypotheses)
        else:
            self.hypotheses = self.X[:hypotheses]

    def orient(self, points, groups):
        assert (groups is not None) == self.grouped, "give groups exactly when the data had them"
        return procedures.with_groups(np.asarray(points) * self.signs, self.signs, groups)[0]

    def pvalues(self, points, rows=slice(None)):
        options = {
            "weights": self.weights,
            "ties": self.ties,
            "calibration": self.calibration,
            "neighbourhoods": self.neighbourhoods,
            "shuffle": None if self.shuffle is None else np.asarray(self.shuffle)[rows],
            "ordered": len(self.signs),
            "ranked_among": self.ranked_among,
        }
        X, y = self.X[rows], self.y[rows]
        return np.array([pvalue(X, y, x, self.tau, self.test, **options) for x in points])

    def split(self):
        """Return the p-values that test the hypotheses, and the sequence to test them in."""
        assert self.first_half is not None, '"split" needs first_half'
        first = np.asarray(self.first_half, dtype=bool)
        sequence = procedures.split_sequence(self.hypotheses, self.pvalues(self.hypotheses, first))
        return self.pvalues(self.hypotheses, ~first), sequence

    def rejected_points(self, alpha):
        points = self.hypotheses
        if self.procedure == "split":
            p, sequence = self.split()
            return points[procedures.reject_in_sequence(points, p, alpha, sequence)]
        p = self.pvalues(points)
        rejected = procedures.reject(
            points,
            p,
            alpha,
            self.procedure,
            self.weights,
            self.ties,
            ranked_among=self.ranked_among,
        )
        return points[rejected]

    def adjusted(self):
        points = self.hypotheses
        if self.procedure == "split":
            return procedures.adjusted_in_sequence(points, *self.split())
        p = self.pvalues(points)
        return procedures.adjusted(
            points, p, self.procedure, self.weights, self.ties, ranked_among=self.ranked_among
        )


class _Orthants:
    """Everything at or above a point that one run rejects."""

    def __init__(self, problem, alpha):
        self.problem = problem
        self.corners = procedures.minimal_points(problem.rejected_points(alpha))

    def contains(self, points, groups):
        return procedures.at_or_below(self.corners, self.problem.orient(points, groups)).any(axis=0)


@dataclass(frozen=True)
class Sets:
    """What is shown to be inside the target and outside it; None for a side not asked for."""

    inside: _Orthants | None
    outside: _Orthants | None

    def in_lower(self, points, groups=None):
        assert self.inside is not None, "no lower set was asked for"
        return self.inside.contains(points, groups)

    def in_upper(self, points, groups=None):
        assert self.outside is not None, "no upper set was asked for"
        return ~self.outside.contains(points, groups)


def select(X, y, tau, alpha, *, test, side="lower", target="above", **options):
    """Return the lower set, the upper set, or both at α/2 each."""
    assert side in ("lower", "upper", "two-sided")
    opposite = {"above": "below", "below": "above"}[target]
    level = alpha / 2 if side == "two-sided" else alpha

    def run(towards):
        return _Orthants(_Problem(X, y, tau, test=test, target=towards, **options), level)

    return Sets(
        inside=None if side == "upper" else run(target),
        outside=None if side == "lower" else run(opposite),
    )


def row_pvalues(X, y, tau, *, test, **options):
    """The p-value at each row, from all the data, whatever the hypotheses and the procedure."""
    problem = _Problem(X, y, tau, test=test, **options)
    return problem.pvalues(problem.X)


def row_adjusted(X, y, tau, *, test, **options):
    """The least α that puts each row in the lower set, capped at 1."""
    problem = _Problem(X, y, tau, test=test, **options)
    return procedures.least_at_or_below(problem.hypotheses, problem.adjusted(), problem.X)
