"""Confidence sets from a generalised linear model."""

from collections.abc import Mapping
from typing import Any

from superlevel.errors import InputError
from superlevel.inputs.covariates import Covariates, split_covariates
from superlevel.inputs.options import Seed, choice
from superlevel.inputs.response import Response, read_response
from superlevel.parametric.confidence_sets import Fitted, confidence_sets, model_sentence, read_tau
from superlevel.parametric.fitting.basis import build_basis
from superlevel.parametric.fitting.estimation import FAMILIES, check_response, fit_predictor
from superlevel.parametric.formulas import factors
from superlevel.parametric.formulas.parsing import caller_namespace, parse_formula
from superlevel.parametric.formulas.translation import formula_terms
from superlevel.parametric.options import read_request
from superlevel.parametric.region_option import read_region
from superlevel.regions.model.terms import Term
from superlevel.selection import Selection


def glm(
    X: Any,
    y: Any,
    tau: float,
    *,
    alpha: float = 0.05,
    side: str = "lower",
    target: str = "above",
    family: str = "auto",
    link: str | None = None,
    formula: str | None = None,
    covariance: str = "auto",
    region: Any = None,
    draws: int | None = None,
    rng: Seed = None,
) -> Selection:
    """Select the patients whose mean response reaches tau, by a generalised linear model.

    The sets are where a simultaneous confidence band clears tau (Wan, Liu and Bretz,
    arXiv:2207.04300). The guarantee rests on the model being right. It is exact for the normal
    linear model with its own covariance, and asymptotic otherwise.

    Parameters
    ----------
    X
        The covariates, one row per patient. Text, categorical and true/false columns become levels.
    y
        The responses, or the result of `pseudo_outcomes` for a treatment effect.
    tau
        The threshold, on the scale of the response.
    alpha
        The probability of any wrong selection; at most 0.5.
    side
        "lower" for a set inside the subgroup, "upper" for one that contains it, or "two-sided".
    target
        "above" for the subgroup with a mean of at least tau, "below" for at most tau.
    family
        "normal", "binomial", "poisson" or "gamma". "auto" is binomial for a 0/1 y, else normal.
    link
        The first is the default. Normal: "identity", "log". Binomial: "logit", "probit",
        "cloglog". Poisson: "log". Gamma: "inverse", "log", "identity".
    formula
        The right-hand side, such as "sex * age + ns(weight, df=3)". By default, every column once.
    covariance
        "model", or "HC3" for a robust one. "auto" is HC3 for pseudo-outcomes, else the model's.
    region
        Where the claim holds: ranges and levels by column, such as {"age": (40, 70), "sex": ["F"]},
        or a frame of points. By default, each covariate's observed range or levels.
    draws
        Roughly how many directions to simulate for the band constant. By default, enough for a
        standard error of 0.003.
    rng
        A seed or a Generator.

    Raises
    ------
    FitError
        On separation, collinear terms, a constant response, or no convergence.
    """
    request = read_request(alpha, side, draws, rng, target)
    choice("covariance", covariance, ("auto", "model", "HC3"))
    covariates, terms = _read_design(X, formula, {} if formula is None else caller_namespace())
    response = read_response(y, covariates)
    family, link = _family_and_link(response, family, link)
    tau = read_tau(tau, family, link)
    domain = read_region(region, covariates)
    if covariance == "auto":
        covariance = "model" if response.effect is None else "HC3"

    check_response(response, family)
    basis, robust = build_basis(terms, covariates), covariance == "HC3"
    predictor, df = fit_predictor(basis, covariates.schema, response.values, family, link, robust)
    fitted = Fitted(
        covariates,
        response,
        predictor,
        df,
        response.quantity("probability" if family == "binomial" else "mean"),
        (
            model_sentence(f"{family} family", link, predictor),
            *_guarantee(response, family, link, robust),
        ),
        {"family": family, "link": link, "formula": formula, "covariance": covariance},
    )
    return confidence_sets(fitted, domain, tau, request)


def _read_design(
    X: Any, text: str | None, namespace: Mapping[str, Any]
) -> tuple[Covariates, tuple[Term, ...]]:
    names, raws = split_covariates(X)
    if text is None:
        factors.refuse_many_terms(len(names), "The columns of X")
        covariates = factors.read_columns(names, raws)
        return covariates, factors.main_effects(covariates)
    formula = parse_formula(text)
    used, levelled = formula.columns(names)
    if raws[0].name is not None:  # an array keeps its unused columns, which fix the positions
        names, raws = used, [raw for raw in raws if raw.name in used]
    covariates = factors.read_columns(names, raws, levelled)
    return covariates, formula_terms(
        formula, covariates, factors.numeric_columns(names, raws), namespace
    )


def _family_and_link(response: Response, family: str, link: str | None) -> tuple[str, str]:
    if choice("family", family, ("auto", *FAMILIES)) == "auto":
        family = "binomial" if response.effect is None and response.is_binary else "normal"
        if family == "normal" and response.effect is None:
            response.warn_if_binary_in_disguise()
    if link is None:
        link = FAMILIES[family][0]
    choice(f"For the {family} family, link", link, FAMILIES[family])
    if response.effect is not None and (family, link) != ("normal", "identity"):
        raise InputError(
            "Pseudo-outcomes need the normal family with the identity link, whatever the outcome "
            "was. Leave family and link out."
        )
    return family, link


def _guarantee(response: Response, family: str, link: str, robust: bool) -> tuple[str, ...]:
    covariance = "the robust (HC3) covariance" if robust else "the model's variance"
    if response.effect is not None:
        return (
            *response.effect.assumptions,
            f"The guarantee is approximate: it is asymptotic, and uses {covariance}.",
        )
    if (family, link) == ("normal", "identity") and not robust:
        return ("The guarantee is exact for independent normal errors of one variance.",)
    return (f"The guarantee is asymptotic, for independent patients, and uses {covariance}.",)
