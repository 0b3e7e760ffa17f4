"""What a fitted statsmodels model is: its family and link, and whether its estimate is honest."""

from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import ConvergenceError, InputError
from superlevel.parametric.fitting.likelihood import STATSMODELS_FAMILIES, STATSMODELS_LINKS

# GLM and GEE state their own family and link. Subclasses are left out on purpose: many of them,
# such as OrdinalGEE and GLMGam, mean something else by their parameters.
_MODELS = {
    "OLS": ("normal", "identity"),
    "WLS": ("normal", "identity"),
    "GLS": ("normal", "identity"),
    "MixedLM": ("normal", "identity"),
    "Logit": ("binomial", "logit"),
    "Probit": ("binomial", "probit"),
    "Poisson": ("poisson", "log"),
    "PHReg": ("Cox", "log"),
    "GLM": None,
    "GEE": None,
}
_POWERS = {1: "identity", 0.5: "sqrt", -1: "inverse", -2: "inverse_squared"}
LEAST_SQUARES = ("OLS", "WLS", "GLS")
_CLOSE_ENOUGH = 0.05**2  # an optimiser's squared distance from the solution, in standard errors
UNSOLVED = (
    "The estimate does not solve the model's own equations, so it is biased: the fit is "
    "penalised or constrained, or stopped early. Use a plain .fit() instead."
)


class Kind(NamedTuple):
    name: str
    family: str
    link: str


def read_kind(fit: Any) -> Kind:
    """Identify a fit, refusing one whose band would not mean what it seems to."""
    if type(fit).__name__ in _MODELS:
        raise InputError("This model has not been fitted. Pass the result of its .fit().")
    model: Any = getattr(fit, "model", None)
    name = type(model).__name__
    if name not in _MODELS or not type(model).__module__.startswith("statsmodels."):
        found = type(fit if model is None else model).__name__
        raise InputError(
            f"fit is a {found}, which from_model cannot use. Pass the result of .fit() on a "
            f"statsmodels {', '.join(_MODELS)}."
        )
    marked = any(getattr(fit, mark, None) for mark in ("regularized", "constraints"))
    if marked or type(fit).__name__.startswith(("Regularized", "L1")):
        raise InputError(
            "The fit is penalised or constrained, so its estimate is biased. Use .fit() instead."
        )
    if model.exog is None or model.endog is None:
        raise InputError("The fit no longer holds its data. Do not call remove_data() on it.")
    return Kind(name, *(_MODELS[name] or _family_and_link(model.family)))


def read_offset(model: Any) -> np.ndarray | None:
    """Return the offset plus the log of the exposure, which is how statsmodels keeps that."""
    both = getattr(model, "_offset_exposure", None)
    parts = (
        [getattr(model, name, None) for name in ("offset", "exposure")] if both is None else [both]
    )
    total = sum((np.asarray(part) for part in parts if part is not None), np.zeros(len(model.exog)))
    return total if total.any() else None


def _family_and_link(law: Any) -> tuple[str, str]:
    families = {theirs: ours for ours, theirs in STATSMODELS_FAMILIES.items()}
    links = {theirs.lower(): ours for ours, theirs in STATSMODELS_LINKS.items()}
    family_name, link_name = type(law).__name__, type(law.link).__name__
    link = links.get(link_name.lower().replace("_", ""))
    if link_name == "Power":
        link = _POWERS.get(law.link.power)
    if family_name not in families or link is None or "statsmodels" not in law.link.__module__:
        raise InputError(
            f"The {family_name} family with the {link_name} link is not supported. The links "
            f"that are: {', '.join(STATSMODELS_LINKS.values())}."
        )
    return families[family_name], link


def refuse_unsolved(fit: Any, kind: Kind) -> None:
    """Penalties and constraints can hide in an ordinary result, but they move its estimate."""
    returned = getattr(fit, "mle_retvals", None) or {}
    if not (getattr(fit, "converged", True) and returned.get("converged", True)):
        raise ConvergenceError(
            "statsmodels reports that the fit did not converge. Refit with more iterations, "
            "another method or fewer terms, or use iss."
        )
    with np.errstate(all="ignore"):
        solved = _solves_its_equations(fit, kind)
    if not solved:
        raise ConvergenceError(UNSOLVED)


def _solves_its_equations(fit: Any, kind: Kind) -> bool:
    model, estimate = fit.model, np.asarray(fit.params)
    if kind.name == "GEE":  # its equations depend on state that a later fit changes
        return bool(getattr(fit, "score_norm", np.inf) <= getattr(fit, "ctol", 0))
    if kind.name == "MixedLM":  # given the variances, the fixed effects have a closed form
        solution = model.get_fe_params(np.asarray(fit.cov_re_unscaled), fit.vcomp / fit.scale)[0]
        gap = model.exog @ (solution - np.asarray(fit.fe_params))
        return bool(np.abs(gap).max() <= 1e-6 * np.std(model.endog))
    if kind.name in LEAST_SQUARES:
        columns = model.wexog / np.maximum(np.abs(model.wexog).max(axis=0), 1e-300)
        residuals = model.wendog - model.wexog @ estimate
        explained = columns @ np.linalg.lstsq(columns, residuals)[0]
        return bool(np.linalg.norm(explained) <= 1e-4 * np.linalg.norm(residuals))
    expected = {"observed": False} if kind.name == "GLM" else {}  # the other is NaN at weight 0
    return is_stationary(model.score(estimate), -np.atleast_2d(model.hessian(estimate, **expected)))


def is_stationary(score: np.ndarray, information: np.ndarray) -> bool:
    sizes = np.sqrt(np.abs(np.diag(information)))
    if not np.isfinite(scaled := information / np.outer(sizes, sizes)).all():
        return False
    return bool(abs(score / sizes @ np.linalg.lstsq(scaled, score / sizes)[0]) <= _CLOSE_ENOUGH)
