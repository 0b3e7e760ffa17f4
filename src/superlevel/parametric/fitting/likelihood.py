"""Maximises a generalised linear model's likelihood, with statsmodels."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

STATSMODELS_FAMILIES = {
    "normal": "Gaussian",
    "binomial": "Binomial",
    "poisson": "Poisson",
    "gamma": "Gamma",
    "inverse Gaussian": "InverseGaussian",
    "negative binomial": "NegativeBinomial",
    "Tweedie": "Tweedie",
}
STATSMODELS_LINKS = {
    "identity": "Identity",
    "log": "Log",
    "sqrt": "Sqrt",
    "inverse": "InversePower",
    "inverse_squared": "InverseSquared",
    "logit": "Logit",
    "probit": "Probit",
    "cloglog": "CLogLog",
    "loglog": "LogLog",
    "cauchy": "Cauchy",
}


_CLOSE_ENOUGH = 1e-6  # the squared distance from the optimum, in standard errors
_EDGE = 0.5 - 1e-6  # a maximum with a risk of 0 or 1 has no usable covariance

# Warning filters are shared by all threads, so two must not swap them at once.
_FILTERS = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_FILTERS.acquire, after_in_parent=_FILTERS.release, after_in_child=_FILTERS.release
    )


class Model(NamedTuple):
    design: np.ndarray
    y: np.ndarray
    family: str  # "quasi-binomial" takes any y, such as pseudo-values, and the logit link
    link: str
    offset: np.ndarray | None = None


class Solution(NamedTuple):
    """An estimate, with each row's share of the score and of the information at dispersion 1."""

    estimate: np.ndarray
    residuals: np.ndarray
    scores: np.ndarray
    weights: np.ndarray


@contextmanager
def quietly() -> Iterator[None]:
    """Silence warnings about a fit: what they warn of is checked afterwards, and raised."""
    from statsmodels.tools.sm_exceptions import ModelWarning

    with _FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ModelWarning)
        yield


def solve(model: Model) -> Solution | None:
    """Return None unless statsmodels reaches an optimum. Its own verdict is not relied on."""
    from statsmodels.discrete.discrete_model import Logit
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.regression.linear_model import OLS
    from statsmodels.tools.sm_exceptions import PerfectSeparationError

    design, y, family, link, offset = model
    if family == "quasi-binomial":  # statsmodels wants responses from 0 to 1
        return None
    if (family, link) == ("normal", "identity"):
        estimate = OLS(y, design, hasconst=False).fit().params
        residuals = y - design @ estimate
        return Solution(estimate, residuals, residuals, np.ones(len(y)))
    with quietly():
        law = statsmodels_family(family, link)
        try:
            if link == "logit":  # the same estimate as GLM's, sooner
                logit = Logit(y, design, check_rank=False, hasconst=False)
                first_step = design.T @ (4 * y - 2) / len(y)
                # The callback replaces a check for perfect prediction at every step.
                fit = logit.fit(
                    first_step, disp=False, skip_hessian=True, tol=1e-5, callback=lambda _: None
                )
            else:
                # A normal deviance has the response's units, so its tolerance must have them too.
                tolerance = 1e-12 * len(y) * (np.var(y) if family == "normal" else 1.0)
                fit = GLM(y, design, law, offset, hasconst=False).fit(tol=tolerance, scale=1.0)
        except (ValueError, np.linalg.LinAlgError, PerfectSeparationError):
            return None
        solution = _evaluate(law, model, fit.params)
        return solution if solution and _next_step(design, solution, family)[1] else None


def solve_with_care(model: Model) -> Solution | None:
    """Climb from a constant mean, halving any step that loses ground or leaves the link's range.

    statsmodels takes full steps, which with Gamma's links often end at negative means.
    """
    design, y, family, link, offset = model
    with quietly():
        law = statsmodels_family(family, link)
        level = law.link(y.mean() if y.mean() > 0 else np.abs(y).mean())
        level -= 0 if offset is None else np.log(np.exp(offset).mean())
        solution = _evaluate(law, model, design.mean(axis=0) * level)
        for _ in range(500):
            if solution is None:
                break
            step, arrived = _next_step(design, solution, family)
            if arrived:
                # Where no maximum exists, the steps gain ever less but do not shorten.
                runs_off = family == "quasi-binomial" and np.abs(design @ step).max() > 0.5
                return None if runs_off else solution
            start, loss = solution.estimate, _loss(law, model, solution)
            trials = (_evaluate(law, model, start + step / 2**k) for k in range(40))
            solution = next((t for t in trials if t and _loss(law, model, t) < loss), None)
    return None


def _loss(law: Any, model: Model, solution: Solution) -> float:
    if model.family == "quasi-binomial":
        linear = model.design @ solution.estimate
        return float(np.sum(np.logaddexp(0, linear) - model.y * linear))
    return float(law.deviance(model.y, model.y - solution.residuals))


def statsmodels_family(family: str, link: str) -> Any:
    from statsmodels.genmod import families

    link_class = getattr(families.links, STATSMODELS_LINKS[link])
    return getattr(families, STATSMODELS_FAMILIES[family.removeprefix("quasi-")])(link_class())


def _evaluate(law: Any, model: Model, estimate: np.ndarray) -> Solution | None:
    design, y, family, link, offset = model
    linear = design @ estimate if offset is None else design @ estimate + offset
    if "binomial" in family:  # the mean is 0 or 1 long before statsmodels' derivative overflows
        linear = np.clip(linear, -300, 300)
    mean, slope = law.link.inverse(linear), law.link.inverse_deriv(linear)
    ratio = slope / law.variance(mean)
    if family == "quasi-binomial":
        ratio = np.ones(len(y))  # as it is, but for rounding where the mean is near 0 or 1
    elif family == "binomial" and link in ("identity", "log") and abs(mean - 0.5).max() > _EDGE:
        return None
    scores, weights = (y - mean) * ratio, slope * ratio
    if not np.isfinite(scores + weights).all() or (family == "gamma" and mean.min() <= 0):
        return None
    return Solution(estimate, y - mean, scores, weights)


def _next_step(design: np.ndarray, solution: Solution, family: str) -> tuple[np.ndarray, bool]:
    """Return the next scoring step, and whether it is a negligible share of a standard error."""
    gradient = solution.scores @ design
    try:
        step = np.linalg.solve((design.T * solution.weights) @ design, gradient)
    except np.linalg.LinAlgError:
        return np.full_like(gradient, np.nan), False
    dispersion = 1.0
    if family in ("normal", "gamma"):
        dispersion = pearson_sum(solution, family) / len(design)
    # Without the floor, a fit with no residuals at all would never count as converged.
    floor = 1e-26 * solution.weights.sum() * (solution.estimate @ solution.estimate)
    return step, bool(abs(gradient @ step) <= _CLOSE_ENOUGH * dispersion + floor)


def pearson_sum(solution: Solution, family: str) -> float:
    """Return the sum of squared Pearson residuals, for a family with a dispersion."""
    if family == "normal":
        return float(solution.residuals @ solution.residuals)
    return float(np.sum(solution.scores**2 / solution.weights))
