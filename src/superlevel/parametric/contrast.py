"""Confidence sets for a treatment effect, on the scale of a model's link."""

from dataclasses import replace
from typing import Any

import numpy as np

from superlevel.basics.spelling import either, option
from superlevel.errors import InputError
from superlevel.inputs.arms import Arms, read_arms
from superlevel.inputs.covariates import Covariates
from superlevel.inputs.observed import Observed
from superlevel.inputs.options import Seed, choice
from superlevel.inputs.response import Response, read_response
from superlevel.inputs.tables import check_aligned, raw_column
from superlevel.inputs.values import as_numbers, row_label
from superlevel.outcomes.survival import Survival, follow_up_of
from superlevel.parametric.confidence_sets import Fitted, confidence_sets
from superlevel.parametric.contrasts.difference import between_arms
from superlevel.parametric.contrasts.fits import fit_hazards, fit_means
from superlevel.parametric.contrasts.scales import refuse_arm_without_events, scale_of
from superlevel.parametric.contrasts.skewness import FittedRows, allow_for_skewness
from superlevel.parametric.contrasts.whole_model import read_adjusters, whole_model
from superlevel.parametric.fitting.basis import build_basis
from superlevel.parametric.formulas.parsing import caller_namespace
from superlevel.parametric.formulas.reading import read_terms
from superlevel.parametric.options import read_request
from superlevel.parametric.region_option import read_region
from superlevel.results.findings import Working
from superlevel.selection import Selection

# Each family's links, with the default first.
FAMILIES = {
    "normal": ("identity", "log"),
    "binomial": ("logit", "log", "identity"),
    "poisson": ("log",),
    "gamma": ("log", "identity"),
    "cox": ("log",),
}


def contrast(
    X: Any,
    y: Any,
    treatment: Any,
    tau: float,
    *,
    treated: Any = None,
    adjust: Any = None,
    alpha: float = 0.05,
    side: str = "lower",
    target: str = "above",
    family: str = "auto",
    link: str | None = None,
    formula: str | None = None,
    exposure: Any = None,
    covariance: str = "auto",
    region: Any = None,
    draws: int | None = None,
    rng: Seed = None,
) -> Selection:
    """Select the patients for whom a difference or a ratio between two arms reaches tau.

    The model has the subgroup's terms, the arm, and their products. The guarantee rests on it
    being right. The arguments not listed here are those of `glm`.

    Parameters
    ----------
    X
        The covariates that the rule is written in.
    y
        The outcome, or a `Survival` with no `at`.
    treatment, treated
        Each patient's arm, out of two, and the treated one. That may be left out for 0 and 1.
    tau
        The threshold on the natural scale: treated minus control, or treated over control.
        For "a hazard ratio of at most 0.8", pass 0.8 and `target="below"`.
    adjust
        A table of further covariates, which enter the model and stay out of the rule.
    family, link
        "normal" gives a difference in means, or with the "log" link their ratio, as does "gamma".
        "binomial" gives an odds ratio, with "log" a risk ratio, and with "identity" a risk
        difference. "poisson" gives a rate ratio, and "cox" a hazard ratio. "auto" is Cox for a
        `Survival`, Poisson with `exposure`, binomial for a 0/1 y, and else normal.
    exposure
        Each patient's time at risk, for a rate ratio.
    covariance
        "model" or "HC3". "auto" is the model's, unless HC3 makes the contrast's variance over 15%
        larger, as overdispersed counts or arms of unequal variance do.

    Raises
    ------
    FitError
        On an arm with no events, separation, collinear terms, or no convergence.
    """
    request = read_request(alpha, side, draws, rng, target)
    choice("covariance", covariance, ("auto", "model", "HC3"))
    covariates, terms = read_terms(X, formula, {} if formula is None else caller_namespace())
    response = _read_outcome(y, covariates)
    arms = read_arms(treatment, treated, (covariates, "X"), (response, "y"))
    family, link = _family_and_link(y, response, family, link, exposure)
    response = _observe(response, arms, exposure, family)
    law = "Cox" if family == "cox" else family
    scale = scale_of(law, link)
    tau, domain = scale.read_tau(tau), read_region(region, covariates)

    adjusters, d = read_adjusters(adjust, covariates, terms), len(covariates.values)
    columns, all_terms = whole_model(covariates, terms, arms, adjusters)
    basis = build_basis(all_terms, columns)
    _, difference, change = between_arms(basis, columns, d, arms, keep=range(d))
    if family == "cox":
        fit, used, said, notes = fit_hazards(basis, follow_up_of(y), change, covariance)
    else:
        model = (family, link, covariance)
        fit, used, said, notes = fit_means(basis, columns.schema, response, change, *model)
    predictor = difference.predictor(change @ fit.estimate, change @ fit.cov @ change.T, scale.link)
    rows = FittedRows(law, link, basis.design, fit.expected, fit.cov)
    fitted = Fitted(
        covariates,
        response,
        predictor,
        fit.df,
        scale.quantity(response, arms),
        (*scale.assumptions(adjusted=adjusters is not None), *said),
        {
            "measure": scale.name,
            "family": family,
            "link": link,
            "formula": formula,
            "treated": arms.treated,
            "control": arms.control,
            "adjust": adjusters.schema.names if adjusters else [],
            "covariance": used,
        },
        notes,
        Working(fit.expected, difference.design @ change @ fit.estimate, link),
        allow_for_skewness(rows, difference.design, change, request),
    )
    return confidence_sets(fitted, domain, tau, request)


def _read_outcome(y: Any, covariates: Covariates) -> Response:
    if isinstance(y, Survival):
        times, _, at, _ = follow_up_of(y)
        if at is not None:
            raise InputError(
                "A hazard ratio speaks of no one time, so leave out at. To compare the arms at "
                "that time, pass the Survival to pseudo_outcomes."
            )
        check_aligned(covariates, times, "X", "y")
        return times
    response = read_response(y, covariates)
    if response.effect is not None:
        raise InputError("y holds pseudo-outcomes. Pass the observed outcome, or use glm.")
    return response


def _family_and_link(
    y: Any, response: Response, family: str, link: str | None, exposure: Any
) -> tuple[str, str]:
    if choice("family", family, ("auto", *FAMILIES)) == "auto":
        if isinstance(y, Survival):
            family = "cox"
        elif exposure is not None:
            family = "poisson"
        elif response.is_binary:
            family = "binomial"
        else:
            family = "normal"
            response.warn_if_binary_in_disguise()
    if (family == "cox") != isinstance(y, Survival):
        times = either("y=Survival(time, event)", option("time"))
        raise InputError(f"{option('family', 'cox')} and {times} go together. Pass both.")
    if exposure is not None and family != "poisson":
        raise InputError(
            f"{option('exposure')} needs counts and the poisson family, not {family!r}."
        )
    links = FAMILIES[family]
    return family, choice(
        f"For the {family} family, link", links[0] if link is None else link, links
    )


def _observe(response: Response, arms: Arms, exposure: Any, family: str) -> Response:
    observed = (response.observed or Observed(response.values))._replace(arms=arms)
    if exposure is not None:
        raw = raw_column(exposure, "exposure")
        check_aligned(response, raw, "y", "exposure")
        if (times := as_numbers(raw, "The exposure")).min() <= 0:
            row = int(np.argmin(times > 0))
            raise InputError(
                f"The exposure is {times[row]:g} at {row_label(row, raw.index)}. It must be a "
                "positive time at risk, not its logarithm: correct or drop that row."
            )
        observed = observed._replace(exposure=times)
    if family in ("cox", "binomial", "poisson"):
        events = observed.values if observed.events is None else observed.events
        refuse_arm_without_events(events, arms)
    return replace(response, observed=observed)
