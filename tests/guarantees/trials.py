"""What the nulls share: ways to draw a trial, and to count a route's errors."""

import warnings
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import stats
from sklearn.linear_model import LinearRegression

import superlevel as sl

ALPHA = 0.1
QUICK = {"alpha": ALPHA, "rng": 0}


class Route(NamedTuple):
    cells: list
    trials: int = 2000  # a cell, in the benchmark; the test runs a twentieth


def errors(cell, trials, seed=0):
    """A fit that is refused selects nothing."""
    count = 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for rng in map(np.random.default_rng, np.random.SeedSequence(seed).spawn(trials)):
            try:
                count += bool(cell(rng))
            except sl.FitError:
                continue
    return count


def most_errors(trials):
    return stats.binom.ppf(0.9995, trials, ALPHA)


def cells(function, *choices):
    return [partial(function, *arguments) for arguments in product(*choices)]


# Treatment effects: the chance of treatment, the effect, and a draw of outcomes given x and arm.
EFFECTS = [
    (0.75, 0, lambda x, arm, rng: rng.normal(size=400)),
    (0.75, 0, lambda x, arm, rng: -rng.lognormal(size=400)),
    (0.75, 0, lambda x, arm, rng: rng.lognormal(size=400) * np.exp(3 * x)),
    (0.75, 0, lambda x, arm, rng: (rng.random(400) < 0.1) * rng.exponential(np.exp(3 * x))),
    (0.7, 0, lambda x, arm, rng: rng.gamma(0.5, size=400)),
    (0.5, 0.3, lambda x, arm, rng: rng.random(400) < 0.3 + 0.3 * arm),
    (0.5, -0.04, lambda x, arm, rng: rng.random(400) < 0.05 - 0.04 * arm),
]


def follow(survival, censored, rng, **question):
    """Draw times with this survival at time 1, by when a share would have been censored."""
    event = rng.exponential(-1 / np.log(survival))
    end = rng.exponential(-1 / np.log1p(-censored), len(event))
    return sl.Survival(np.minimum(event, end), event <= end, **question)


def measured(survival, measure):
    return survival if measure == "probability" else (survival - 1) / np.log(survival)


MEASURES, ARMS, TARGETS = ("probability", "rmst"), (0.5, 0.75), ("above", "below")
LINEAR = {"learner": LinearRegression()}
