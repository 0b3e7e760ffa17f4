"""Who was at risk at each event, and the likelihood that follows."""

from typing import NamedTuple

import numpy as np

from superlevel_kernels import cox

_TIES = {"breslow": cox.BRESLOW, "efron": cox.EFRON, "grouped": cox.GROUPED}
_LEAST_LOG_WEIGHT = -600.0


class Risks(NamedTuple):
    """Who was at risk when. As in statsmodels, that includes the time of entry."""

    time: np.ndarray
    event: np.ndarray
    strata: np.ndarray | None = None  # whole numbers
    entry: np.ndarray | None = None
    offset: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Risks":
        rest = (None if part is None else part[rows] for part in self[2:])
        return Risks(self.time[rows], self.event[rows], *rest)


class RiskSets(NamedTuple):
    rows: np.ndarray  # those that were ever at risk, in the kernel's order
    times: np.ndarray  # per set
    sets: cox.Sets
    offset: np.ndarray | float  # in that order

    @property
    def last(self) -> np.ndarray:
        """Per row, the last set that holds it."""
        return np.repeat(np.arange(len(self.times)), np.diff(self.sets.starts))


def risk_sets(risks: Risks, whole_intervals: bool = False) -> RiskSets:
    """With `whole_intervals`, a late entrant joins only after the next event time."""
    rows = np.argsort(risks.time)
    strata = np.zeros(len(rows), np.int64)
    if risks.strata is not None:
        rows = rows[np.argsort(risks.strata[rows], kind="stable")]
        strata = risks.strata[rows]
    time, failed = risks.time[rows], risks.event[rows]
    opens = np.append(True, strata[1:] != strata[:-1])
    moves = opens | np.append(True, time[1:] != time[:-1])
    moments, heads = np.cumsum(moves) - 1, np.flatnonzero(moves)
    is_set = np.bincount(moments[failed], minlength=len(heads)) > 0
    so_far, heads = np.cumsum(is_set), heads[is_set]
    last = so_far[moments] - 1
    earliest: np.ndarray = (so_far - is_set)[moments[opens]][np.cumsum(opens) - 1]
    first = earliest
    if risks.entry is not None:
        entry = risks.entry[rows]
        # Complex numbers sort by their real part first.
        first = np.searchsorted((strata + 1j * time)[heads], strata + 1j * entry)
        if whole_intervals:
            first += entry > entry.min()

    held = first <= last
    rows, failed, first, last, earliest = (a[held] for a in (rows, failed, first, last, earliest))
    starts = np.append(0, np.cumsum(np.bincount(last, minlength=len(heads))))
    sizes = np.cumsum(np.bincount(first, minlength=len(heads))) - starts[:-1]
    counts, late = np.bincount(last[failed], minlength=len(heads)), np.flatnonzero(first > earliest)
    sets = cox.Sets(starts, counts, sizes, failed, first, late[np.argsort(first[late])])
    return RiskSets(rows, time[heads], sets, 0.0 if risks.offset is None else risks.offset[rows])


class Likelihood(NamedTuple):
    """The log-likelihood at an estimate, and its derivatives."""

    estimate: np.ndarray
    height: float
    score: np.ndarray
    information: np.ndarray
    parts: cox.Parts


def likelihood(x: np.ndarray, at_risk: RiskSets, ties: str, estimate: np.ndarray) -> Likelihood:
    """`x` holds the design's rows in the order of `at_risk.rows`."""
    (n, p), count = x.shape, len(at_risk.times)
    linear = x @ estimate + at_risk.offset
    weights = np.exp(np.maximum(linear - linear.max(initial=-np.inf), _LEAST_LOG_WEIGHT))
    shapes = [n, n, (n, p), (n, p), (count, p), count, (count, p + 1), (count, p + 1), (4, p + 1)]
    parts = cox.Parts(*map(np.zeros, shapes))
    height = cox.sweep(x, weights, at_risk.sets, _TIES[ties], parts)
    information = (x.T * parts.curvature) @ x - parts.means.T @ parts.means
    return Likelihood(estimate, height, np.ones(count) @ parts.scores, information, parts)
