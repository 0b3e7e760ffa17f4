"""Confidence sets from a model that statsmodels has already fitted."""

from typing import Any

import numpy as np

from superlevel.errors import ConvergenceError
from superlevel.inputs.covariates import Schema
from superlevel.inputs.options import Seed
from superlevel.parametric.confidence_sets import Fitted, confidence_sets, model_sentence, read_tau
from superlevel.parametric.fitting import estimation
from superlevel.parametric.fitting.basis import Basis, build_basis
from superlevel.parametric.fitting.foreign_covariance import counted_rows, read_uncertainty
from superlevel.parametric.fitting.foreign_design import change_of_basis, read_design, read_outcome
from superlevel.parametric.fitting.foreign_kind import Kind, read_kind, refuse_unsolved
from superlevel.parametric.formulas.parsing import caller_namespace
from superlevel.parametric.options import read_request
from superlevel.parametric.region_option import read_region
from superlevel.regions.model.links import LINKS
from superlevel.selection import Selection

_SCOPES = {
    "MixedLM": "The claim is about the fixed effects: the mean over groups, with random effects at "
    "0. It is not about any one group or patient.",
    "GEE": "The claim is about the mean over groups. It is not about any one group or patient.",
}


def from_model(
    fit: Any,
    tau: float,
    *,
    alpha: float = 0.05,
    side: str = "lower",
    target: str = "above",
    region: Any = None,
    draws: int | None = None,
    rng: Seed = None,
) -> Selection:
    """Select the patients whose mean response reaches tau, by a fitted statsmodels model.

    `fit` is the result of `.fit()` on an OLS, WLS, GLS, GLM, Logit, Probit, Poisson, GEE or
    MixedLM, from a formula or from arrays. Its own estimate and covariance are used; of a mixed
    model, only the fixed effects. With arrays, every column but the constant is a covariate.
    `selected` has one entry per row that the fit used. The other arguments are those of `glm`.

    Raises
    ------
    FitError
        On separation, collinear terms, a constant response, or no convergence.
    InputError
        For a model that cannot be applied to new rows, such as one with an offset.
    """
    request = read_request(alpha, side, draws, rng, target)
    kind = read_kind(fit)
    tau = read_tau(tau, kind.family, kind.link)
    model = fit.model
    covariates, terms = read_design(model, caller_namespace())
    domain = read_region(region, covariates)
    response = read_outcome(model)

    estimation.refuse_constant(response.values, response.name or "y")
    basis = build_basis(terms, covariates)
    change = change_of_basis(basis, model)
    estimate = change @ np.asarray(fit.params)[: change.shape[1]]
    _check_fit(fit, kind, basis, covariates.schema, response.values, estimate)
    cov, df, covariance, guarantee, notes = read_uncertainty(fit, kind, basis.design)
    predictor = basis.predictor(estimate, change @ cov @ change.T, kind.link)

    binary = kind.family == "binomial" and response.is_binary
    formula = getattr(model, "formula", None)
    frame: Any = getattr(model.data, "frame", None)
    dropped = len(frame) - covariates.n if hasattr(frame, "columns") else 0
    fitted = Fitted(
        covariates,
        response,
        predictor,
        None if df is None else float(df),
        response.quantity("probability" if binary else "mean"),
        (
            model_sentence(f"{kind.name}, {kind.family} family", kind.link, predictor),
            *([_SCOPES[kind.name]] if kind.name in _SCOPES else []),
            guarantee,
        ),
        {
            "model": kind.name,
            "family": kind.family,
            "link": kind.link,
            "formula": None if formula is None else str(formula),
            "covariance": covariance,
        },
        (*notes, *[f"The fit left out {dropped:,} of its data's rows."] * bool(dropped)),
    )
    return confidence_sets(fitted, domain, tau, request)


def _check_fit(
    fit: Any, kind: Kind, basis: Basis, schema: Schema, y: np.ndarray, estimate: np.ndarray
) -> None:
    linear = basis.design @ estimate
    with np.errstate(all="ignore"):
        residuals = y - LINKS[kind.link].inverse(linear)
    counted = counted_rows(fit.model)
    rows = basis._replace(design=basis.design[counted])
    estimation.check_overlap(rows, schema, y[counted], kind.family, residuals[counted])
    if kind.link in ("inverse", "inverse_squared", "sqrt") and linear.min() <= 0:
        raise ConvergenceError(
            f"The linear predictor is not positive in every row, so the {kind.link} link is not "
            "monotone over the fit. Refit with another link or other starting values, or use glm."
        )
    if kind.family not in ("binomial", "poisson"):
        estimation.refuse_perfect_fit(residuals, y)
    refuse_unsolved(fit, kind)
