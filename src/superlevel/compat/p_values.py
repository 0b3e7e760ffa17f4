"""R's p-value functions."""

from typing import Any

import numpy as np

from superlevel.compat.arguments import matched, matrix, vector, warn_if_sorted
from superlevel.errors import InputError
from superlevel.isotonic.api import pvalues
from superlevel.isotonic.evalue_tests import Bounded, Gaussian, Quantile, SubGaussian, Test

METHODS = ("sub-Gaussian-normalmixture", "sub-Gaussian", "Gaussian", "classification", "quantile")


def as_test(
    name: str, method: Any, tau: Any, sigma2: Any, rho: Any, theta: Any
) -> tuple[Test, Any]:
    """Return the test that R's option names, and the threshold to give it."""
    method = matched(name, method, METHODS)
    if method == "classification":
        return Bounded(0, 1), 1e-300 if np.isscalar(tau) and tau == 0 else tau  # R allows τ = 0
    if method == "quantile":
        return Quantile(theta), tau
    if method == "Gaussian":
        return Gaussian(), tau
    if sigma2 is None:
        raise InputError(f"{name}={method!r} needs sigma2, the variance parameter. Pass it.")
    lil = method == "sub-Gaussian"
    return (SubGaussian(sigma2, boundary="lil") if lil else SubGaussian(sigma2, rho)), tau


def read_data(X: Any, y: Any) -> tuple[np.ndarray, np.ndarray]:
    X = matrix(X)
    y = vector("y", y, len(X))
    warn_if_sorted(X, y)
    return X, y


def get_p_value(
    p_value_method: str = METHODS[0],
    X: Any = None,
    y: Any = None,
    x0: Any = None,
    tau: Any = None,
    sigma2: float | None = None,
    rho: float = 0.5,
    theta: float = 0.5,
) -> float:
    """Return the p-value at x0 by the named method. X, y, x0 and tau are required."""
    for name, value in (("X", X), ("y", y), ("x0", x0), ("tau", tau)):
        if value is None:
            raise InputError(f"{name} is missing, and has no default. Pass it.")
    test, tau = as_test("p_value_method", p_value_method, tau, sigma2, rho, theta)
    X, y = read_data(X, y)
    at = vector("x0", np.ravel(x0), X.shape[1])[None]
    return float(pvalues(X, y, tau, at=at, test=test, scale=False, ties="index")[0])


def get_p_classification(X: Any, y: Any, x0: Any, tau: float) -> float:
    """Return the p-value at x0 for responses in [0, 1]."""
    return get_p_value("classification", X, y, x0, tau)


def get_p_subGaussian(X: Any, y: Any, x0: Any, sigma2: float, tau: float) -> float:
    """Return the p-value at x0 from the iterated-logarithm boundary."""
    return get_p_value("sub-Gaussian", X, y, x0, tau, sigma2)


def get_p_subGaussian_NM(
    X: Any, y: Any, x0: Any, sigma2: float, tau: float, rho: float = 0.5
) -> float:
    """Return the p-value at x0 from the normal-mixture boundary."""
    return get_p_value("sub-Gaussian-normalmixture", X, y, x0, tau, sigma2, rho)


def get_p_Gaussian(X: Any, y: Any, x0: Any, tau: float) -> float:
    """Return the p-value of `superlevel.Gaussian()` at x0. It differs from R's faulty one."""
    return get_p_value("Gaussian", X, y, x0, tau)
