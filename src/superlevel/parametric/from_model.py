"""Confidence sets from a model that statsmodels has already fitted."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import ConvergenceError, InputError
from superlevel.inputs.arms import Arms
from superlevel.inputs.covariates import Covariates, Schema
from superlevel.inputs.options import Seed
from superlevel.inputs.response import Response
from superlevel.parametric.confidence_sets import Fitted, confidence_sets, read_tau
from superlevel.parametric.contrasts import cox, foreign
from superlevel.parametric.contrasts.difference import between_arms, refuse_hand_made_interactions
from superlevel.parametric.contrasts.risk_sets import expected_events
from superlevel.parametric.contrasts.scales import Scale, refuse_arm_without_events, scale_of
from superlevel.parametric.contrasts.skewness import FittedRows, allow_for_skewness
from superlevel.parametric.fitting import estimation
from superlevel.parametric.fitting.basis import Basis, build_basis
from superlevel.parametric.fitting.foreign_covariance import (
    Uncertainty,
    counted_rows,
    read_uncertainty,
)
from superlevel.parametric.fitting.foreign_design import change_of_basis, read_design, read_outcome
from superlevel.parametric.fitting.foreign_kind import Kind, read_kind, read_offset, refuse_unsolved
from superlevel.parametric.formulas.parsing import caller_namespace
from superlevel.parametric.options import Request, read_request
from superlevel.parametric.region_option import read_region
from superlevel.parametric.sentences import model_sentence
from superlevel.regions.model.links import LINKS
from superlevel.regions.model.predictor import Predictor
from superlevel.regions.model.terms import Term
from superlevel.results.findings import Working
from superlevel.selection import Selection

_SCOPES = {
    "MixedLM": "The claim is about the fixed effects: the mean over groups, with random effects at "
    "0. It is not about any one group or patient.",
    "GEE": "The claim is about the mean over groups. It is not about any one group or patient.",
    "PHReg": cox.CENSORING,
}


def from_model(
    fit: Any,
    tau: float,
    *,
    treatment: str | None = None,
    treated: Any = None,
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

    If `treatment` names the column of the two arms, the claim is about the contrast between them,
    as in `contrast`. The fit may then have an offset, or be a PHReg. The rule is in the covariates
    that the treatment interacts with; with none, the effect is one for all.

    Raises
    ------
    FitError
        On separation, collinear terms, a constant response, or no convergence.
    InputError
        For a model that cannot be applied to new rows, such as a mean with an offset.
    """
    request = read_request(alpha, side, draws, rng, target)
    kind = read_kind(fit)
    covariates, terms = read_design(fit.model, caller_namespace())
    response = read_outcome(fit.model)
    if treatment is None:
        _refuse_without_treatment(fit.model, kind, treated)
        tau = read_tau(tau, kind.family, kind.link)
        fitted = _mean(_read_fit(fit, kind, covariates, terms, response))
    else:
        scale = scale_of(kind.family, kind.link)
        tau, (arm, arms) = scale.read_tau(tau), foreign.find_arms(treatment, treated, covariates)
        response = foreign.observe(response, fit.model, kind, arms)
        if kind.name == "PHReg":
            refuse_arm_without_events(foreign.read_risks(fit.model).event, arms)
        read = _read_fit(fit, kind, covariates, terms, response)
        fitted = _contrast(read, arm, arms, scale, request)
    return confidence_sets(fitted, read_region(region, fitted.covariates), tau, request)


def _refuse_without_treatment(model: Any, kind: Kind, treated: Any) -> None:
    remedy = "For a contrast between arms, name their column with treatment=."
    if treated is not None:
        raise InputError(f"treated is given without treatment. {remedy}")
    if kind.name == "PHReg":
        raise InputError(f"A PHReg fit has hazard ratios, and no mean. {remedy}")
    if read_offset(model) is not None:
        raise InputError(
            "The model has an offset or an exposure, which is unknown for new rows. Enter it "
            f"as a covariate instead. {remedy}"
        )


class _Read(NamedTuple):
    """A checked fit, in our own basis."""

    model: Any
    kind: Kind
    covariates: Covariates
    response: Response
    basis: Basis
    estimate: np.ndarray
    linear: np.ndarray  # per row, with any offset
    uncertainty: Uncertainty


def _read_fit(
    fit: Any, kind: Kind, covariates: Covariates, terms: Sequence[Term], response: Response
) -> _Read:
    estimation.refuse_constant(response.values, response.name or "y")
    basis = build_basis(terms, covariates)
    change = change_of_basis(basis, fit.model)
    estimate, offset = change @ np.asarray(fit.params)[: change.shape[1]], read_offset(fit.model)
    linear = basis.design @ estimate + (0 if offset is None else offset)
    if kind.name == "PHReg":
        cox.refuse_infinite_maximum(fit.model.exog, cox.slope_at(fit.model, np.asarray(fit.params)))
    else:
        _check_means(fit.model, kind, basis, covariates.schema, response.values, linear)
    refuse_unsolved(fit, kind)
    found = read_uncertainty(fit, kind, basis.design)
    found = found._replace(cov=change @ found.cov @ change.T)
    return _Read(fit.model, kind, covariates, response, basis, estimate, linear, found)


def _check_means(
    model: Any, kind: Kind, basis: Basis, schema: Schema, y: np.ndarray, linear: np.ndarray
) -> None:
    with np.errstate(all="ignore"):
        residuals = y - LINKS[kind.link].inverse(linear)
    counted = counted_rows(model)
    rows = basis._replace(design=basis.design[counted])
    estimation.check_overlap(rows, schema, y[counted], kind.family, residuals[counted])
    if kind.link in ("inverse", "inverse_squared", "sqrt") and linear.min() <= 0:
        raise ConvergenceError(
            f"The linear predictor is not positive in every row, so the {kind.link} link is not "
            "monotone over the fit. Refit with another link or other starting values, or use glm."
        )
    if kind.family not in ("binomial", "poisson"):
        estimation.refuse_perfect_fit(residuals, y)


def _mean(read: _Read) -> Fitted:
    predictor = read.basis.predictor(read.estimate, read.uncertainty.cov, read.kind.link)
    binary = read.kind.family == "binomial" and read.response.is_binary
    return _worded(read, predictor, read.response.quantity("probability" if binary else "mean"))


def _contrast(read: _Read, arm: int, arms: Arms, scale: Scale, request: Request) -> Fitted:
    model, kind, columns, response, basis, estimate, linear, uncertainty = read
    refuse_hand_made_interactions(basis, columns, arm, arms)
    covariates, difference, change = between_arms(basis, columns, arm, arms)
    cov = change @ uncertainty.cov @ change.T
    predictor = difference.predictor(change @ estimate, cov, scale.link)
    fitted = _worded(read, predictor, scale.quantity(response, arms))
    doubts: list[str] = []
    if kind.name == "PHReg":
        risks = foreign.read_risks(model)
        doubts += cox.doubt_proportional_hazards(
            basis.design, linear, uncertainty.cov, risks, change
        )
        expected = expected_events(linear, risks)
    else:
        expected = LINKS[kind.link].inverse(linear)
    rows = FittedRows(kind.family, kind.link, basis.design, expected, uncertainty.cov)
    used = {j for term in difference.terms for j in term.expression.columns()}
    return fitted._replace(
        covariates=covariates,
        assumptions=(*scale.assumptions(len(columns.values) > len(used) + 1), *fitted.assumptions),
        settings={"measure": scale.name, "treated": arms.treated, "control": arms.control}
        | fitted.settings,
        notes=(*doubts, *fitted.notes, *scale.notes(predictor)),
        working=Working(expected, difference.design @ change @ estimate, kind.link),
        allowance=allow_for_skewness(rows, difference.design, change, request),
    )


def _worded(read: _Read, predictor: Predictor, quantity: str) -> Fitted:
    model, kind, (_, df, covariance, guarantee, notes) = read.model, read.kind, read.uncertainty
    formula = getattr(model, "formula", None)
    frame: Any = getattr(model.data, "frame", None)
    dropped = len(frame) - read.covariates.n if hasattr(frame, "columns") else 0
    name, terms = f"{kind.name}, {kind.family} family", read.basis.terms
    if kind.name == "PHReg":
        name, terms = "PHReg, proportional hazards", terms[1:]
    return Fitted(
        read.covariates,
        read.response,
        predictor,
        None if df is None else float(df),
        quantity,
        (
            model_sentence(name, kind.link, terms),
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
