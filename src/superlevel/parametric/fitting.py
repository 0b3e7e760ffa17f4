"""Fits a generalised linear model with statsmodels, and refuses a fit that cannot be trusted."""

import os
import threading
import warnings
from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import CollinearityError, ConstantResponseError, ConvergenceError, InputError
from superlevel.inputs.covariates import Schema
from superlevel.inputs.response import Response
from superlevel.inputs.values import row_label
from superlevel.parametric.basis import Basis
from superlevel.parametric.separation import proves_overlap, refuse_separation, response_signs
from superlevel.results.predictor import Predictor

# Each family's links, with the default first.
FAMILIES = {
    "normal": ("identity", "log"),
    "binomial": ("logit", "probit", "cloglog"),
    "poisson": ("log",),
    "gamma": ("inverse", "log", "identity"),
}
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

# Warning filters are shared by all threads, so two must not swap them at once.
_FILTERS = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_FILTERS.acquire, after_in_parent=_FILTERS.release, after_in_child=_FILTERS.release
    )


class _Solution(NamedTuple):
    """An estimate, with each row's share of the score and of the information at dispersion 1."""

    estimate: np.ndarray
    scores: np.ndarray
    weights: np.ndarray


def check_response(response: Response, family: str) -> None:
    y, name = response.values, response.name or "y"
    if family != "normal":
        allowed, wanted = {
            "binomial": lambda: ((y == 0) | (y == 1), "0 or 1"),
            "poisson": lambda: ((y >= 0) & (y == np.floor(y)), "a count"),
            "gamma": lambda: (y > 0, "positive"),
        }[family]()
        if not allowed.all():
            row = int(np.argmin(allowed))
            raise InputError(
                f"The response {name!r} is {y[row]:g} at {row_label(row, response.index)}, but in "
                f"the {family} family it must be {wanted}. Recode it or choose another family."
            )
    refuse_constant(y, name)


def refuse_constant(y: np.ndarray, name: str) -> None:
    if y.min() == y.max():
        raise ConstantResponseError(
            f"The response {name!r} is constant: it is {y[0]:g} in every row, so no model can be "
            "fitted. Use iss, which needs none."
        )


def refuse_perfect_fit(residuals: np.ndarray, y: np.ndarray) -> None:
    if np.abs(residuals).max() <= 1e-13 * np.abs(y).max() + 1e-10 * np.ptp(y):
        raise ConstantResponseError(
            "The model fits every response exactly, which leaves no variance to estimate. Check "
            "that the response is not among the covariates, or use iss."
        )


def check_overlap(
    basis: Basis, schema: Schema, y: np.ndarray, family: str, scores: np.ndarray | None
) -> None:
    """Raise if the rows are separated. The scores of a converged fit spare the search."""
    signs = response_signs(y, family)
    if signs.any() and (scores is None or not proves_overlap(basis.design, signs, scores)):
        refuse_separation(
            basis,
            signs,
            lambda j: [schema.names[k] for k in sorted(basis.terms[j].expression.columns())],
        )


def fit_predictor(
    basis: Basis, schema: Schema, y: np.ndarray, family: str, link: str, robust: bool
) -> tuple[Predictor, int | None]:
    """Return the fit, and the residual degrees of freedom if a dispersion was estimated."""
    design = basis.design
    solution = _solve(design, y, family, link)
    check_overlap(basis, schema, y, family, None if solution is None else solution.scores)
    if solution is None:
        raise ConvergenceError(
            f"The {family} model with {link} link did not converge. Try another link, fewer terms, "
            "or iss."
        )
    estimate, scores, weights = solution
    cov = np.linalg.pinv((design.T * weights) @ design, rcond=1e-15, hermitian=True)
    df = len(y) - design.shape[1] if family in ("normal", "gamma") else None
    if robust:
        influence = design @ cov
        slack = 1 - weights * np.einsum("ij,ij->i", influence, design)
        if slack.min() < 1e-9:
            raise CollinearityError(
                f"Row {np.argmin(slack)} alone determines a term, so the HC3 covariance is "
                "undefined. Merge its level with another, or drop that row."
            )
        influence *= (scores / slack)[:, None]
        cov = influence.T @ influence
    elif df is not None:
        cov *= np.sum(scores**2 / weights) / df
    return basis.predictor(estimate, cov, link), df


def _solve(design: np.ndarray, y: np.ndarray, family: str, link: str) -> _Solution | None:
    """Return None unless statsmodels reaches an optimum. Its own verdict is not relied on."""
    from statsmodels.discrete.discrete_model import Logit
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.regression.linear_model import OLS
    from statsmodels.tools.sm_exceptions import ModelWarning, PerfectSeparationError

    if (family, link) == ("normal", "identity"):
        estimate = OLS(y, design, hasconst=False).fit().params
        residuals = y - design @ estimate
        refuse_perfect_fit(residuals, y)
        return _Solution(estimate, residuals, np.ones(len(y)))

    with _FILTERS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ModelWarning)
        law = getattr(families, STATSMODELS_FAMILIES[family])(
            getattr(families.links, STATSMODELS_LINKS[link])()
        )
        try:
            if link == "logit":  # the same estimate as GLM's, sooner
                model = Logit(y, design, check_rank=False, hasconst=False)
                start = design.T @ (4 * y - 2) / len(y)
                estimate = model.fit(start, disp=False, skip_hessian=True, tol=1e-6).params
            else:
                estimate = _fit_glm(GLM(y, design, family=law, hasconst=False), y, family)
        except (ValueError, np.linalg.LinAlgError, PerfectSeparationError):
            return None
        linear = design @ estimate
        mean, slope = law.link.inverse(linear), law.link.inverse_deriv(linear)
        ratio = slope / law.variance(mean)
        solution = _Solution(estimate, (y - mean) * ratio, slope * ratio)
    if family in ("normal", "gamma"):
        refuse_perfect_fit(y - mean, y)
    if family == "gamma" and not mean.min() > 0:
        return None
    return solution if _at_optimum(design, solution, family) else None


def _fit_glm(model: Any, y: np.ndarray, family: str) -> np.ndarray:
    # A normal model's deviance has the response's units, so its tolerance must have them too.
    tolerance = 1e-12 * len(y) * (np.var(y) if family == "normal" else 1.0)
    start = None
    if family == "normal" and y.min() <= 0 < y.mean():  # statsmodels would start from log(y)
        start = model.exog.mean(axis=0) * np.log(y.mean())
    return model.fit(start, tol=tolerance, maxiter=200, scale=1.0).params


def _at_optimum(design: np.ndarray, solution: _Solution, family: str) -> bool:
    """Is one more scoring step a negligible share of a standard error?"""
    _, scores, weights = solution
    if not (np.isfinite(scores).all() and np.isfinite(weights).all()):
        return False
    gradient = scores @ design
    try:
        distance = gradient @ np.linalg.solve((design.T * weights) @ design, gradient)
    except np.linalg.LinAlgError:
        return False
    dispersion = np.mean(scores**2 / weights) if family in ("normal", "gamma") else 1.0
    return bool(distance <= 1e-4 * dispersion)
