"""Likelihoods of proportional hazards, written out term by term. They take complex numbers."""

import numpy as np


def _risk_sets(time, event, strata, entry):
    """Yield, for each event time in each stratum, who was at risk and who failed."""
    for stratum in np.unique(strata):
        inside = strata == stratum
        for now in np.unique(time[inside & event]):
            yield inside & (entry <= now) & (time >= now), inside & event & (time == now)


def partial_likelihood(linear, time, event, strata, entry, ties, weights):
    """Breslow's or Efron's. Tied patients' weights are averaged, as in R's survival."""
    total, hazards = 0.0, weights * np.exp(linear)
    for at_risk, failed in _risk_sets(time, event, strata, entry):
        count = failed.sum()
        total += (weights * linear)[failed].sum()
        for gone in range(count):
            share = gone / count if ties == "efron" else 0
            left = hazards[at_risk].sum() - share * hazards[failed].sum()
            total -= weights[failed].mean() * np.log(left)
    return total


def person_periods(time, event, strata):
    """Return a row for each patient at each visit: the patient, the visit, and any failure.

    The grouped-time model is a binomial one of these, with a complementary log-log link. A visit
    at which everyone fails has an infinite term, and no say in the others.
    """
    periods = [
        (patient, visit, failed[patient])
        for visit, (at_risk, failed) in enumerate(_risk_sets(time, event, strata, 0 * time))
        if (at_risk & ~failed).any()
        for patient in np.flatnonzero(at_risk)
    ]
    return np.array(periods, dtype=int).T
