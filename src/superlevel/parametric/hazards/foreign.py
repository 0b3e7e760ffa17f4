"""Reads a statsmodels PHReg fit, which is then fitted again by our own kernel."""

from typing import Any

import numpy as np

from superlevel.errors import ConvergenceError, InputError
from superlevel.inputs.options import listing
from superlevel.inputs.tables import RawColumn
from superlevel.inputs.values import distinct_levels
from superlevel.outcomes.event_words import names_censoring
from superlevel.outcomes.near_ties import merge_near_ties
from superlevel.parametric.fitting.basis import Basis
from superlevel.parametric.fitting.estimator import Estimated
from superlevel.parametric.fitting.foreign_design import columns_equal_to
from superlevel.parametric.fitting.foreign_kind import UNSOLVED, is_stationary, read_offset
from superlevel.parametric.hazards.cox import Hazards
from superlevel.parametric.hazards.risk_sets import Likelihood, Risks, likelihood, risk_sets


def read_hazards(fit: Any) -> Hazards:
    groups = _groups(fit)
    clusters = None if groups is None else _codes(groups, "The fit's cluster")
    risks = _risks(fit.model)
    if risks.entry is None:
        risks = risks._replace(time=merge_near_ties(risks.time))
    else:
        time, entry = np.split(merge_near_ties(np.append(risks.time, risks.entry)), 2)
        risks = risks._replace(time=time, entry=entry)
    return Hazards(risks, fit.model.ties, clusters)


def name_event(model: Any) -> str | None:
    """Name the event after its column, and stop if that marks those who had none."""
    names = columns_equal_to(model.status, model)
    fitting = [name for name in names if not names_censoring(name)]
    if names and not fitting:
        raise InputError(
            f"The fit's status is the column {names[0]!r}, whose name says that 1 means censored, "
            f"or free of the event. Refit with status=1 - data[{names[0]!r}], or rename the "
            "column if 1 does mean an event."
        )
    return f"{fitting[0]} = 1" if len(fitting) == 1 else None


def _codes(labels: Any, what: str) -> np.ndarray:
    return distinct_levels(RawColumn(None, np.asarray(labels)), what)[1]


def _risks(model: Any) -> Risks:
    if not np.isin(model.status, (0, 1)).all():
        raise InputError(
            f"The fit's status holds {listing(np.unique(model.status).tolist())}. Refit with 1 "
            "for an event and 0 for censoring."
        )
    strata = None if model.strata is None else _codes(model.strata, "The fit's stratum")
    entry = np.array(model.entry, float) if np.any(model.entry) else None
    return Risks(np.array(model.endog, float), model.status == 1, strata, entry, read_offset(model))


def _at_its_estimate(fit: Any) -> Likelihood:
    model, at_risk = fit.model, risk_sets(_risks(fit.model))
    x = np.ascontiguousarray((model.exog - model.exog.mean(axis=0))[at_risk.rows], float)
    return likelihood(x, at_risk, model.ties, np.asarray(fit.params))


def refit(fit: Any, hazards: Hazards, basis: Basis, contrast: np.ndarray) -> Estimated:
    """A penalty can hide in an ordinary result, and must not be dropped in silence."""
    estimated = hazards.fit(basis, contrast)
    with np.errstate(all="ignore"):
        found = _at_its_estimate(fit) if np.isfinite(fit.params).all() else None
        is_solved = found is not None and is_stationary(found.score, found.information)
    if not is_solved:
        raise ConvergenceError(UNSOLVED)
    return estimated._replace(covariance="nonrobust") if hazards.clusters is None else estimated


def _groups(fit: Any) -> Any:
    """Return the clusters of this fit. `model.groups` holds those of the model's latest one."""
    if hasattr(fit, "groups"):  # from statsmodels 0.15
        return fit.groups
    cov = np.asarray(fit.cov_params())
    with np.errstate(all="ignore"):
        sizes = np.sqrt(np.diag(cov))
        product = _at_its_estimate(fit).information @ cov * sizes[:, None] / sizes
        if np.allclose(product, np.eye(len(cov)), atol=1e-4):
            return None
        if fit.model.groups is not None:
            again = fit.model.robust_covariance(np.asarray(fit.params))
            # With NaN in both, this proves nothing of the groups but that there were some.
            if np.allclose(again, cov, rtol=1e-6, atol=0, equal_nan=True):
                return fit.model.groups
    raise InputError(
        "The fit's clusters are unknown, since its model has been fitted again. Make a new PHReg "
        "for each fit."
    )
