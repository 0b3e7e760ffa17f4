"""The nulls of tied times, clusters, causes and missing adjusters in a model."""

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from scipy.special import expit

import superlevel as sl
from tests.guarantees.trials import ARMS, QUICK, TARGETS, Route, cells

VISITS = (2, 4, 8)


def seen_at_visits(visits, ratio, rng, n=5000, sites=1, dropout=0.0):
    """85% of controls fail by the last visit. One who drops out was last seen at a visit."""
    x, arm, site = rng.integers(30, 81, n), rng.integers(2, size=n), np.arange(n) % sites
    rate = 1.9 * ratio**arm * np.exp((x - 55) / 50 + 0.3 * np.sin(site))
    seen = np.ceil(visits * rng.exponential(1 / rate))
    leaves = np.where(rng.random(n) < dropout * (1 + arm), visits * rng.random(n), visits)
    table = {"time": np.minimum(seen, leaves), "died": 1 * (seen <= leaves)}
    return pd.DataFrame(table | {"x": x, "arm": arm, "site": site})


def own(rows, tau, target, **options):
    y = sl.Survival(rows.time, rows.died, **options)
    return sl.contrast(rows.x, y, rows.arm, tau, target=target, **QUICK).n_selected


def foreign(rows, tau, target, groups=None, **options):
    fit = smf.phreg("time ~ arm * x", rows, status="died", **options).fit(groups)
    return sl.from_model(fit, tau, treatment="arm", target=target, **QUICK).n_selected


def tied(method, visits, rng):
    """Both rules for ties shrink the ratio towards 1, and so towards this claim."""
    return method(seen_at_visits(visits, 1.5, rng), 1.5, "below")


def dropping_out(target, rng):
    return own(seen_at_visits(2, 1.5, rng, dropout=0.25), 1.5, target)


def all_fail_at_last(target, rng):
    return own(seen_at_visits(3, 1.5, rng).assign(died=1), 1.5, target)


def many_strata(sites, rng):
    """A term for each visit at each site pushes the ratio away from 1."""
    rows = seen_at_visits(2, 0.6, rng, sites=sites)
    return own(rows, 0.6, "below", strata=rows.site)


def clustered(visits, rng):
    """Arms go to 60 whole clusters, which differ widely. Some leave before the first event."""
    cluster = np.arange(360) // 6
    time = rng.exponential(rng.lognormal(0, 0.8, 60)[cluster])
    time, leaves = np.ceil(visits * time), np.minimum(visits * rng.exponential(4, 360), 2 * visits)
    table = {"time": np.minimum(time, leaves), "died": 1 * (time <= leaves)}
    rows = pd.DataFrame(table | {"x": rng.random(360), "arm": cluster % 2})
    return foreign(rows, 1, "below", cluster, ties="efron")


def one_cause(n, visits, target, rng):
    """Treatment triples the competing hazard, and so lowers the probability of the event."""
    x, arm = rng.lognormal(0, 0.5, n), rng.random(n) < 0.5
    first, other = rng.exponential([1 / (0.6 * 0.8**arm), 1 / (0.3 * 3.0**arm * x)])
    time = np.ceil(visits * np.minimum(first, other))
    event = np.where(time > visits, 0, np.where(first < other, 1, 2))
    y = sl.Survival(np.minimum(time, visits), event, cause=1)
    return sl.contrast(x, y, arm, 0.8, target=target, **QUICK).n_selected


def missing_adjusters(outcome, chance, rng):
    """The sickest lack their weight, and smokers decline to say so."""
    x, arm, smokes = rng.random(400), rng.random(400) < chance, rng.random(400) < 0.3
    weight, sickness = rng.lognormal(0, 0.4, 400), rng.normal(size=400)
    linear = weight + sickness + smokes - 2
    adjust = {
        "weight": np.where(rng.random(400) < expit(2 * sickness - 1), np.nan, weight.round(1)),
        "smokes": np.where(smokes & (rng.random(400) < 0.5), None, np.where(smokes, "yes", "no")),
    }
    time = rng.exponential(np.exp(-linear))
    y, tau = {
        "difference": (linear + 0.5 * arm + rng.normal(size=400), 0.5),
        "odds": (rng.random(400) < expit(linear), 1),
        "hazard": (sl.Survival(np.minimum(time, 2), time < 2), 1),
    }[outcome]
    return sl.contrast(x, y, arm, tau, adjust=adjust, missing="indicate", **QUICK).n_selected


def rare_levels(outcome, rng):
    """Most trials have a site with no events."""
    x, arm = rng.random(400), rng.random(400) < 0.5
    site = np.minimum(rng.geometric(0.35, 400), 12).astype(str)
    time = rng.exponential(4 / 0.8**arm)
    y, options = {
        "hazard": (sl.Survival(np.minimum(time, 1), time < 1), {}),
        "odds": (rng.random(400) < expit(np.log(0.25 * 0.8**arm)), {}),
        "risk": (rng.random(400) < 0.25 * 0.8**arm, {"link": "log"}),
        "rate": (rng.poisson(0.25 * 0.8**arm), {"family": "poisson"}),
    }[outcome]
    return sl.contrast(x, y, arm, 0.8, adjust=site, target="below", **options, **QUICK).n_selected


ROUTES = {
    "contrast, 2 to 8 visits": Route(cells(tied, [own], VISITS), 600),
    "contrast, dropouts between visits": Route(cells(dropping_out, TARGETS), 400),
    "contrast, all fail at the last visit": Route(cells(all_fail_at_last, TARGETS), 400),
    "contrast, visits in many strata": Route(cells(many_strata, (50, 250)), 400),
    "contrast, one cause": Route(
        cells(one_cause, [400], [365], TARGETS) + cells(one_cause, [5000], [4], TARGETS), 400
    ),
    "contrast, missing adjusters": Route(
        cells(missing_adjusters, ("difference", "odds", "hazard"), ARMS), 400
    ),
    "contrast, levels with no events": Route(
        cells(rare_levels, ("hazard", "odds", "risk", "rate")), 400
    ),
    "from_model, 2 to 8 visits": Route(cells(tied, [foreign], VISITS), 200),
    "from_model, clustered hazards": Route(cells(clustered, (2, 12)), 400),
}
