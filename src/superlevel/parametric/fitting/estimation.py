"""Fits a generalised linear model, and refuses a fit that cannot be trusted."""

import numpy as np

from superlevel.errors import CollinearityError, ConstantResponseError, ConvergenceError, InputError
from superlevel.inputs.covariates import Schema
from superlevel.inputs.response import Response
from superlevel.inputs.values import row_label
from superlevel.parametric.fitting import separation
from superlevel.parametric.fitting.basis import Basis
from superlevel.parametric.fitting.likelihood import pearson_sum, solve, solve_with_care
from superlevel.regions.model.predictor import Predictor

# Each family's links, with the default first.
FAMILIES = {
    "normal": ("identity", "log"),
    "binomial": ("logit", "probit", "cloglog"),
    "poisson": ("log",),
    "gamma": ("inverse", "log", "identity"),
}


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
    signs = separation.response_signs(y, family)
    if signs.any() and (
        scores is None or not separation.proves_overlap(basis.design, signs, scores)
    ):
        separation.refuse_separation(
            basis,
            signs,
            lambda j: [schema.names[k] for k in sorted(basis.terms[j].expression.columns())],
        )


def fit_predictor(
    basis: Basis, schema: Schema, y: np.ndarray, family: str, link: str, robust: bool
) -> tuple[Predictor, int | None]:
    """Return the fit, and the residual degrees of freedom if a dispersion was estimated."""
    design = basis.design
    solution = solve(design, y, family, link)
    check_overlap(basis, schema, y, family, None if solution is None else solution.scores)
    solution = solution or solve_with_care(design, y, family, link)
    if solution is None:
        raise ConvergenceError(
            f"The {family} model with {link} link did not converge. Try another link, fewer terms, "
            "or iss."
        )
    estimate, residuals, scores, weights = solution
    if family in ("normal", "gamma"):
        refuse_perfect_fit(residuals, y)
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
        cov *= pearson_sum(solution, family) / df
    return basis.predictor(estimate, cov, link), df
