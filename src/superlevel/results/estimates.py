"""Estimates the claim's quantity in all patients, or in some. No guarantee covers these."""

import math
from typing import NamedTuple

import numpy as np

from superlevel.drivers.kaplan_meier import is_known_at, kaplan_meier
from superlevel.errors import FitError
from superlevel.results.findings import Described, Overall, Sample
from superlevel.results.heterogeneity import heterogeneity

Z_95 = 1.959963984540054
_LEAST_PER_ARM = 5


class Estimate(NamedTuple):
    """On τ's scale, with a two-sided 95% interval. Where any is NaN, `gap` says why."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    gap: str = ""


def describe(sample: Sample) -> Described:
    if sample.working is not None:
        return _from_the_model(sample, None)
    value, low, high, gap = estimate_in(sample, None)
    try:
        p_value = heterogeneity(sample.covariates, sample.response.values)
    except FitError as error:
        p_value, gap = math.nan, gap or str(error)
    return Described(Overall(value, low, high, p_value), gap)


def estimate_in(sample: Sample, rows: np.ndarray | None) -> Estimate:
    """Estimate it in the rows that a mask marks, or else in all."""
    response, some = sample.response, slice(None) if rows is None else rows
    y = response.values[some]
    if len(y) == 0:
        return Estimate(gap="there are no patients")
    if gap := _too_little_to_compare(sample, some):
        return Estimate(gap=gap)
    if sample.working is not None:
        found, gap = _from_the_model(sample, rows)
        return Estimate(found.estimate, found.low, found.high, gap)
    if response.effect is not None:
        return _mean(y, Z_95)
    if response.is_binary and sample.quantile is None:
        low, high = wilson(y.mean(), len(y))
        return Estimate(float(y.mean()), float(low), float(high))
    if response.horizon is not None and sample.quantile is None:
        return _survival(sample, some)
    if sample.quantile is not None:
        return _quantile(y, sample.quantile)
    from scipy.special import stdtrit

    return _mean(y, float(stdtrit(len(y) - 1, 0.975)))


def wilson(share: np.ndarray, count: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
    shift = Z_95**2 / count
    half = np.sqrt(np.maximum(shift * share * (1 - share) + shift**2 / 4, 0))
    low, high = ((share + shift / 2 + way * half) / (1 + shift) for way in (-1, 1))
    return np.clip(low, 0, share), np.clip(high, share, 1)


def _too_little_to_compare(sample: Sample, rows: np.ndarray | slice) -> str:
    seen = sample.response.observed
    if seen is None or seen.arms is None or isinstance(rows, slice):
        return ""
    treated = seen.arms.is_treated[rows]
    if min(treated.sum(), (~treated).sum()) < _LEAST_PER_ARM:
        return f"an arm has fewer than {_LEAST_PER_ARM} patients"
    outcomes = seen.values if seen.events is None else seen.events
    if (horizon := sample.response.horizon) is not None:
        outcomes = outcomes * (seen.values <= horizon.at)
    outcomes, timed = outcomes[rows], seen.events is not None
    if not outcomes.any() if timed else np.ptp(outcomes) == 0:
        return "there are no events" if timed else "all had the same outcome"
    if sample.working is not None and sample.working.link != "identity":
        for arm in (outcomes[treated], outcomes[~treated]):
            if not arm.any():
                return "an arm has no events" if timed else "an arm's outcomes are all alike"
    if horizon is not None and horizon.is_censored:
        times, ended = seen.values[rows], seen.ended[rows]
        if not all(is_known_at(times[arm], ended[arm], horizon.at) for arm in (treated, ~treated)):
            return "nobody in an arm was followed for so long"
    return ""


def _from_the_model(sample: Sample, rows: np.ndarray | None) -> Described:
    assert sample.overall is not None
    found = sample.overall(rows)
    if math.isnan(found.estimate):
        return Described(found, "the model has no finite estimate")
    untested = rows is None and math.isnan(found.heterogeneity)
    return Described(found, "the model has no interaction" * untested)


def _mean(y: np.ndarray, reach: float) -> Estimate:
    mean = float(y.mean())
    if np.ptp(y) == 0:
        return Estimate(mean, gap="all had the same outcome" if len(y) > 1 else "it is one patient")
    half = reach * float(y.std(ddof=1)) / math.sqrt(len(y))
    return Estimate(mean, mean - half, mean + half)


def _quantile(y: np.ndarray, theta: float) -> Estimate:
    """The interval is between order statistics, and assumes nothing of the distribution."""
    from scipy.special import bdtr

    n, value = len(y), float(np.quantile(y, theta))
    reach = 3 * math.sqrt(n) + 1
    counts = np.arange(max(int(n * theta - reach), 0), min(int(n * theta + reach), n) + 1)
    chances = bdtr(counts, n, theta)
    first, last = counts[chances <= 0.025].max(initial=-1), counts[chances >= 0.975].min()
    if first < 0 or last >= n:
        return Estimate(value, gap="there are too few patients")
    return Estimate(value, *np.partition(y, [first, last])[[first, last]].tolist())


def _survival(sample: Sample, rows: np.ndarray | slice) -> Estimate:
    """The group's own curve; but with strata, the pseudo-values that allow for their censoring."""
    horizon, seen, values = (
        sample.response.horizon,
        sample.response.observed,
        sample.response.values,
    )
    assert horizon is not None
    values = values[rows]
    if horizon.is_censored and horizon.groups is None and not isinstance(rows, slice):
        assert seen is not None
        assert seen.events is not None
        some = seen.take(rows)
        if not is_known_at(some.values, some.ended, horizon.at):
            return Estimate(gap="nobody was followed for so long")
        asked = horizon.at, horizon.measure, some.competing
        values = kaplan_meier(some.values, seen.events[rows], *asked).pseudo_values
    share = float(values.mean()) / horizon.span
    if not 1e-12 < share < 1 - 1e-12 or np.ptp(values) < 1e-12 * horizon.span:
        gap = "nobody had the event by then, or everybody did"
        return Estimate(min(max(round(share, 12), 0.0), 1.0) * horizon.span, gap=gap)
    error = float(values.std()) / horizon.span / math.sqrt(len(values))
    # On the logit's scale, so that the interval stays within what is possible.
    factor = math.exp(min(Z_95 * error / (share * (1 - share)), 700))
    low, high = (share / (share + (1 - share) * way) for way in (factor, 1 / factor))
    return Estimate(horizon.span * share, horizon.span * low, horizon.span * high)
