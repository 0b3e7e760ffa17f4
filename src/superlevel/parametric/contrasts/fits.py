"""Fits the model behind `contrast`, and says what its guarantee rests on."""

from typing import NamedTuple

import numpy as np

from superlevel.basics.spelling import option
from superlevel.errors import ConvergenceError, InputError
from superlevel.inputs.covariates import Schema
from superlevel.inputs.response import Response
from superlevel.outcomes.survival import FollowUp
from superlevel.parametric.contrasts import cox
from superlevel.parametric.contrasts.risk_sets import Risks
from superlevel.parametric.fitting.basis import Basis
from superlevel.parametric.fitting.estimation import Fit, check_response, fit_model, hc3_covariance
from superlevel.parametric.fitting.likelihood import Model
from superlevel.parametric.sentences import guarantee_sentence, model_sentence

_STAND_INS = {"log": "poisson", "identity": "normal"}  # whose equations let a risk leave (0, 1)
_TOLERATED_RATIO = 1.15  # of the robust variance to the model's


class Estimated(NamedTuple):
    fit: Fit
    covariance: str
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]


def fit_hazards(basis: Basis, y: FollowUp, change: np.ndarray, covariance: str) -> Estimated:
    if covariance == "HC3":
        raise InputError(f"A Cox model has no HC3 covariance. Leave {option('covariance')} out.")
    risks = Risks(y.times.values, y.events, y.strata and y.strata.codes)
    fit = cox.fit_cox(basis.design, risks, change)
    linear = basis.design @ fit.estimate
    doubts = cox.doubt_proportional_hazards(basis.design, linear, fit.cov, risks, change)
    model = "proportional hazards" + (f" within each {y.strata.by}" if y.strata else "")
    said = model_sentence(model, "log", basis.terms[1:]), cox.CENSORING
    return Estimated(fit, "model", (*said, guarantee_sentence("cox", "log", False)), doubts)


def fit_means(
    basis: Basis,
    schema: Schema,
    response: Response,
    change: np.ndarray,
    family: str,
    link: str,
    covariance: str,
) -> Estimated:
    check_response(response, family)
    assert response.observed is not None
    exposure, notes = response.observed.exposure, []
    offset = None if exposure is None else np.log(exposure)
    model = Model(basis.design, response.values, family, link, offset)
    try:
        fit = fit_model(basis, schema, model)
    except ConvergenceError:
        if family != "binomial" or link not in _STAND_INS or covariance == "model":
            raise
        fit, covariance = fit_model(basis, schema, model._replace(family=_STAND_INS[link])), "HC3"
        notes.append(
            "The binomial likelihood has no maximum with every risk between 0 and 1, so the "
            f"{_STAND_INS[link]} equations were solved, with the robust covariance."
        )
    if covariance == "HC3" or (covariance == "auto" and family != "binomial"):
        robust = hc3_covariance(fit, basis.design, change)
        ratios = np.linalg.solve(change @ fit.cov @ change.T, change @ robust @ change.T)
        if covariance == "auto" and (ratio := np.diag(ratios).mean()) > _TOLERATED_RATIO:
            covariance = "HC3"
            notes.append(f"The robust variance is {ratio:.3g} times the model's, so it is used.")
    if covariance == "HC3":
        fit = fit._replace(cov=robust)
    else:
        covariance = "model"
    said = model_sentence(f"{family} family", link, basis.terms)
    guarantee = guarantee_sentence(family, link, covariance == "HC3")
    return Estimated(fit, covariance, (said, guarantee), tuple(notes))
