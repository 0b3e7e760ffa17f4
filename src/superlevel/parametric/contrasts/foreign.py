"""The contrast between two arms in a model that statsmodels has already fitted."""

from dataclasses import replace
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.arms import Arms, read_arms
from superlevel.inputs.covariates import Covariates
from superlevel.inputs.observed import Observed
from superlevel.inputs.options import listing
from superlevel.inputs.response import Response
from superlevel.inputs.tables import RawColumn
from superlevel.parametric.contrasts.risk_sets import Risks
from superlevel.parametric.fitting.foreign_kind import Kind, read_offset


def find_arms(treatment: Any, treated: Any, covariates: Covariates) -> tuple[int, Arms]:
    """Return the position of the treatment's column, and its arms."""
    names = covariates.schema.names
    if not isinstance(treatment, str) or treatment not in names:
        raise InputError(
            f"treatment is {treatment!r:.40}. Pass the name of the model's column that holds the "
            f"arm, one of {listing(names)}."
        )
    arm = names.index(treatment)
    levels, values = covariates.schema.columns[arm].levels, covariates.values[arm]
    given = values if levels is None else np.array(levels, dtype=object)[values.astype(int)]
    return arm, read_arms(RawColumn(treatment, given), treated)


def read_risks(model: Any) -> Risks:
    if not np.isin(model.status, (0, 1)).all():
        raise InputError(
            f"The fit's status holds {listing(np.unique(model.status).tolist())}. Refit with 1 "
            "for an event and 0 for censoring."
        )
    return Risks(np.asarray(model.endog, float), model.status == 1, model.strata, model.entry)


def observe(response: Response, model: Any, kind: Kind, arms: Arms) -> Response:
    events = read_risks(model).event if kind.name == "PHReg" else None
    offset = read_offset(model) if kind.family in ("poisson", "negative binomial") else None
    exposure = None if offset is None or kind.link != "log" else np.exp(offset)
    late = events is not None and bool(np.any(model.entry))
    return replace(response, observed=Observed(response.values, events, exposure, arms, late))
