"""Link functions, between a mean and a linear predictor."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Link(NamedTuple):
    """A link and its inverse, which saturates where a band leaves the link's range."""

    forward: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    low: float  # means lie strictly between low and high
    high: float
    increasing: bool = True


def _special(name: str) -> Callable[[Any], Any]:
    def function(x: Any) -> Any:
        from scipy import special

        return getattr(special, name)(x)

    return function


def _positive(x: Any) -> Any:
    return np.where(x > 0, x, 0.0)


LINKS = {
    "identity": Link(lambda mean: mean, lambda x: x, -math.inf, math.inf),
    "log": Link(np.log, np.exp, 0, math.inf),
    "ratio": Link(np.log, np.exp, 0, math.inf),  # between arms; printed and drawn as a ratio
    "sqrt": Link(np.sqrt, lambda x: _positive(x) ** 2, 0, math.inf),
    "inverse": Link(lambda mean: 1 / mean, lambda x: 1 / _positive(x), 0, math.inf, False),
    "inverse_squared": Link(
        lambda mean: mean**-2, lambda x: _positive(x) ** -0.5, 0, math.inf, False
    ),
    "logit": Link(_special("logit"), _special("expit"), 0, 1),
    "probit": Link(_special("ndtri"), _special("ndtr"), 0, 1),
    "cloglog": Link(lambda mean: np.log(-np.log1p(-mean)), lambda x: -np.expm1(-np.exp(x)), 0, 1),
    "loglog": Link(lambda mean: -np.log(-np.log(mean)), lambda x: np.exp(-np.exp(-x)), 0, 1),
    "cauchy": Link(
        lambda mean: np.tan(np.pi * (mean - 0.5)), lambda x: 0.5 + np.arctan(x) / np.pi, 0, 1
    ),
}
