"""The error rate of every default route, as docs/guarantees.md shows it."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from joblib import Parallel, delayed

import superlevel as sl
from tests.guarantees.nulls import ROUTES
from tests.guarantees.trials import ALPHA, Route, errors, most_errors


def measure(report, name, route):
    jobs = (delayed(errors)(cell, route.trials, 100 + k) for k, cell in enumerate(route.cells))
    counts = np.array(Parallel(-1)(jobs))
    rates = counts / route.trials
    print(np.round(rates, 3))
    report(name, f"{rates.mean():.3f}", f"{rates.max():.3f}", f"{len(rates)} × {route.trials:,}")
    assert counts.max() <= most_errors(route.trials)


@pytest.mark.parametrize("name", ROUTES)
def test_a_route(report, name):
    measure(report, name, ROUTES[name])


def permuted_arms(rows, target, rng):
    arm, X = rng.permutation(len(rows)) < 0.75 * len(rows), rows[["cd40"]]
    effects = sl.pseudo_outcomes(X, rows.days, arm, propensity=0.75, rng=rng)
    return sl.iss(X, effects, 0, alpha=ALPHA, target=target).n_selected


def test_a_real_skewed_outcome(report, trial_file):
    rows = pd.read_csv(trial_file("ACTG175.txt"), sep=" ")
    cells = [partial(permuted_arms, rows, target) for target in ("above", "below")]
    measure(report, "iss, effect on ACTG175's days", Route(cells, 100))
