"""Fits a generalised linear model, and refuses a fit that cannot be trusted."""

from typing import NamedTuple

import numpy as np

from superlevel.basics.wording import method_named
from superlevel.errors import (
    CollinearityError,
    ConstantResponseError,
    ConvergenceError,
    InputError,
    SeparationError,
)
from superlevel.inputs.covariates import Schema
from superlevel.inputs.response import Response
from superlevel.inputs.values import row_label
from superlevel.parametric.fitting import separation
from superlevel.parametric.fitting.basis import Basis
from superlevel.parametric.fitting.likelihood import Model, pearson_sum, solve, solve_with_care

# Each family's links, with the default first.
FAMILIES = {
    "normal": ("identity", "log"),
    "binomial": ("logit", "probit", "cloglog"),
    "poisson": ("log",),
    "gamma": ("inverse", "log", "identity"),
}


class Fit(NamedTuple):
    """An estimate in a basis, with each row's share of the score and of the information."""

    estimate: np.ndarray
    cov: np.ndarray
    df: int | None  # of the residuals, if a dispersion was estimated
    expected: np.ndarray
    scores: np.ndarray
    weights: np.ndarray


def check_response(response: Response, family: str) -> None:
    y, name = response.values, response.name or "y"
    if family not in ("normal", "quasi-binomial"):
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
            f"fitted. Use {method_named('iss')}, which needs none."
        )


def refuse_perfect_fit(residuals: np.ndarray, y: np.ndarray) -> None:
    if np.abs(residuals).max() <= 1e-13 * np.abs(y).max() + 1e-10 * np.ptp(y):
        raise ConstantResponseError(
            "The model fits every response exactly, which leaves no variance to estimate. Check "
            f"that the response is not among the covariates, or use {method_named('iss')}."
        )


def check_overlap(
    basis: Basis, schema: Schema, y: np.ndarray, family: str, scores: np.ndarray | None
) -> None:
    """Raise if the rows are separated. The scores of a converged fit spare the search."""
    signs = separation.response_signs(y, family)
    if signs.any() and (
        scores is None or not separation.proves_overlap(basis.design, signs, scores)
    ):
        separation.refuse_separation(
            basis,
            signs,
            lambda j: [schema.names[k] for k in sorted(basis.terms[j].expression.columns())],
        )


def fit_model(basis: Basis, schema: Schema, model: Model) -> Fit:
    design, y, family, link, _ = model
    solution = solve(model)
    check_overlap(basis, schema, y, family, None if solution is None else solution.scores)
    solution = solution or solve_with_care(model)
    if solution is None and family == "quasi-binomial":
        raise SeparationError(
            "The model has no finite estimate: in some group of patients, nobody or everybody has "
            "had the event by that time. Merge levels, drop terms, or use "
            f"{method_named('iss')}."
        )
    if solution is None:
        raise ConvergenceError(
            f"The {family} model with {link} link did not converge. Try another link, fewer terms, "
            "or iss."
        )
    estimate, residuals, scores, weights = solution
    df, dispersion = None, 1.0
    if family in ("normal", "gamma"):
        refuse_perfect_fit(residuals, y)
        df = len(y) - design.shape[1]
        dispersion = pearson_sum(solution, family) / df
    cov = np.linalg.pinv((design.T * weights) @ design, rcond=1e-15, hermitian=True)
    return Fit(
        estimate, cov * dispersion, df, y - residuals, scores / dispersion, weights / dispersion
    )


def hc3_covariance(fit: Fit, design: np.ndarray, wanted: np.ndarray | None = None) -> np.ndarray:
    """Return the robust covariance, of which only the combinations in `wanted` need be right."""
    influence = design @ fit.cov
    slack = 1 - fit.weights * np.einsum("ij,ij->i", influence, design)
    lone = slack < 1e-9
    if wanted is not None:  # a site of one patient has no say in a contrast
        say = np.abs(influence @ wanted.T).max(axis=1)
        slack[lone & (say < 1e-6 * np.median(say))] = np.inf
    if slack.min() < 1e-9:
        raise CollinearityError(
            f"Row {np.argmin(slack)} alone determines a term, so the HC3 covariance is "
            "undefined. Merge its level with another, or drop that row."
        )
    influence *= (fit.scores / slack)[:, None]
    return influence.T @ influence
