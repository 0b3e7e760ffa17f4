"""Runs a plan on made-up outcomes, so that it cannot prove unrunnable after unblinding."""

from typing import Any

import numpy as np

from superlevel.cli.analysis import read_rows, select_from
from superlevel.cli.console import gathering_warnings
from superlevel.cli.trial.reading import Trial
from superlevel.errors import CollinearityError, FitError, InputError


def rehearse(flags: Any) -> Trial:
    """Raise the first error, unless some kind of outcome would suit the flags."""
    covariates, trial = read_rows(flags, blind=True)
    errors = []
    for columns in _made_up(flags, len(trial.frame)):
        try:
            with gathering_warnings():  # which would be about the made-up outcomes
                select_from(flags, covariates, trial._replace(frame=trial.frame.assign(**columns)))
        except InputError as error:
            if isinstance(error, CollinearityError) or not isinstance(error, FitError):
                errors.append(error)
                continue
        return trial
    raise errors[0]


def _made_up(flags: Any, n: int) -> list[dict[str, np.ndarray]]:
    """Return the outcome's columns, for each kind that it might be."""
    rng = np.random.default_rng(0)
    coins = rng.integers(2, size=n).astype(float)
    if flags.time is not None:
        times = (flags.at or 1.0) * rng.uniform(0.1, 3, n)
        return [{flags.time: times, flags.event or flags.censored: coins}]
    if flags.success or flags.test == "binary" or flags.family == "binomial":
        kinds = [coins]
    elif flags.bounds is not None:
        low, high = flags.bounds
        kinds = [rng.permutation(np.linspace(low, high, n))]
    else:
        kinds = [rng.integers(1, 10, n).astype(float), coins]
    exposure = {flags.exposure: np.ones(n)} if flags.exposure else {}
    return [{flags.outcome: values} | exposure for values in kinds]
