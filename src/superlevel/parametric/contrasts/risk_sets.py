"""Sums over those at risk at each event, in n log n time."""

from typing import Any, NamedTuple

import numpy as np


class Risks(NamedTuple):
    """Who was at risk when."""

    time: np.ndarray
    event: np.ndarray
    strata: np.ndarray | None = None
    entry: np.ndarray | None = None

    def groups(self) -> list[np.ndarray]:
        if self.strata is None:
            return [np.arange(len(self.time))]
        codes = np.unique(self.strata, return_inverse=True)[1]
        return np.split(np.argsort(codes), np.cumsum(np.bincount(codes))[:-1])


def _at_risk(values: np.ndarray, risks: Risks, rows: np.ndarray, when: np.ndarray) -> np.ndarray:
    """Total the rows of `values` over those at risk at each time."""

    def from_the_end(times: np.ndarray, side: Any) -> np.ndarray:
        order = np.argsort(times)
        totals = np.cumsum(np.vstack([values[order], 0 * values[:1]])[::-1], axis=0)[::-1]
        return totals[np.searchsorted(times[order], when, side)]

    totals = from_the_end(risks.time[rows], "left")
    return totals if risks.entry is None else totals - from_the_end(risks.entry[rows], "right")


def expected_events(linear: np.ndarray, risks: Risks) -> np.ndarray:
    """Return each patient's cumulative hazard, by Breslow's estimate."""
    expected = np.zeros(len(linear))
    for rows in risks.groups():
        weights, when = np.exp(linear[rows] - linear[rows].max()), _event_times(risks, rows)
        hazard = np.append(0, np.cumsum(1 / _at_risk(weights[:, None], risks, rows, when)))
        run = hazard[np.searchsorted(when, risks.time[rows], "right")]
        if risks.entry is not None:
            run -= hazard[np.searchsorted(when, risks.entry[rows])]
        expected[rows] = weights * run
    return expected


def _event_times(risks: Risks, rows: np.ndarray) -> np.ndarray:
    return np.sort(risks.time[rows][risks.event[rows]])


class Rivals(NamedTuple):
    """Each event's row, and those who were at risk then, weighted by their hazards."""

    failed: np.ndarray
    log_total: np.ndarray
    mean: np.ndarray  # of their design rows


def rivals(design: np.ndarray, linear: np.ndarray, risks: Risks) -> Rivals:
    parts = []
    for rows in risks.groups():
        failed, top = rows[risks.event[rows]], linear[rows].max()
        weights = np.exp(linear[rows] - top)
        weighted = np.column_stack([weights, design[rows] * weights[:, None]])
        totals = _at_risk(weighted, risks, rows, risks.time[failed])
        parts.append((failed, np.log(totals[:, 0]) + top, totals[:, 1:] / totals[:, :1]))
    return Rivals(*map(np.concatenate, zip(*parts, strict=True)))


class Breslow(NamedTuple):
    """The Cox likelihood with Breslow's ties, under the names that statsmodels uses."""

    exog: np.ndarray
    risks: Risks

    def loglike(self, estimate: np.ndarray) -> float:
        linear = self.exog @ estimate
        failed, log_total, _ = rivals(self.exog[:, :0], linear, self.risks)
        return float(np.sum(linear[failed] - log_total))

    def score(self, estimate: np.ndarray) -> np.ndarray:
        return (self.risks.event - expected_events(self.exog @ estimate, self.risks)) @ self.exog

    def hessian(self, estimate: np.ndarray) -> np.ndarray:
        linear = self.exog @ estimate
        mean = rivals(self.exog, linear, self.risks).mean
        return mean.T @ mean - (self.exog.T * expected_events(linear, self.risks)) @ self.exog
