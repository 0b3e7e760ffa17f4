"""What a fitted statsmodels model is: its family, link, covariance and guarantee."""

from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import InputError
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
    "GLM": None,
    "GEE": None,
}
_POWERS = {1: "identity", 0.5: "sqrt", -1: "inverse", -2: "inverse_squared"}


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
    if type(fit).__name__.startswith(("Regularized", "L1")):
        raise InputError("The fit is penalised, so its estimate is biased. Use .fit() instead.")
    if model.exog is None or model.endog is None:
        raise InputError("The fit no longer holds its data. Do not call remove_data() on it.")
    for shift in ("offset", "exposure", "_offset_exposure"):
        if np.any(getattr(model, shift, None)):
            raise InputError(
                "The model has an offset or an exposure, which is unknown for new rows. Enter it "
                "as a covariate instead."
            )
    return Kind(name, *(_MODELS[name] or _family_and_link(model.family)))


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


def has_converged(fit: Any) -> bool:
    returned = getattr(fit, "mle_retvals", None) or {}
    return bool(getattr(fit, "converged", True) and returned.get("converged", True))


def estimate_and_covariance(fit: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the part that belongs to the design; a mixed model lists its variances after it."""
    size = fit.model.exog.shape[1]
    return np.asarray(fit.params)[:size], np.asarray(fit.cov_params())[:size, :size]


def inference(fit: Any, kind: Kind, design: np.ndarray) -> tuple[float | None, str]:
    """Return the degrees of freedom behind the covariance, and the guarantee in words."""
    if kind.name in ("MixedLM", "GEE"):
        df = _df_between_groups(np.asarray(fit.model.groups), design)
        return df, (
            "The guarantee is asymptotic in the number of independent groups; c allows for "
            f"{df:,} degrees of freedom."
        )
    cov_type = fit.cov_type
    estimated = kind.name in ("OLS", "WLS", "GLS") or (
        kind.name == "GLM" and fit.scale != 1 and not isinstance(fit.model.scaletype, float)
    )
    if cov_type != "nonrobust":
        clusters = getattr(fit, "df_resid_inference", None)
        residual = fit.df_resid if estimated and cov_type != "fixed scale" else None
        return clusters or residual, (
            f"The guarantee is asymptotic, and uses the fit's {cov_type} covariance."
        )
    if estimated and (kind.family, kind.link) == ("normal", "identity"):
        return fit.df_resid, (
            "The guarantee is exact for normal errors whose covariance is as the model states, "
            "up to one factor."
        )
    return fit.df_resid if estimated else None, (
        "The guarantee is asymptotic, for independent patients, and uses the model's variance."
    )


def _df_between_groups(groups: np.ndarray, design: np.ndarray) -> int:
    """Count the groups, less the terms that vary only between them.

    Variances between groups are estimated from that many values, however many rows there are,
    and treating them as known would make the band too narrow.
    """
    import pandas as pd

    means = pd.DataFrame(design).groupby(groups).transform("mean").to_numpy()
    within = np.linalg.matrix_rank(design - means, tol=1e-6 * np.sqrt(len(design)))
    count = len(pd.unique(groups))
    if count == 1:  # how statsmodels is given crossed random effects
        return len(design) - design.shape[1]
    return max(count - max(design.shape[1] - int(within), 1), 1)
