"""Turns a scenario's support into a region that `glm` accepts for one trial."""

from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from superlevel.inputs.covariates import split_covariates
from superlevel.parametric.formulas.factors import read_columns
from superlevel.parametric.formulas.parsing import parse_formula


def trial_region(support: Any, X: Any, population: Any) -> Any:
    """Return the support, less any levels that the trial missed; by default, the data's span."""
    if support is not None and not isinstance(support, Mapping):
        return support
    trial = read_columns(*split_covariates(X))
    if support is None:
        everyone = read_columns(*split_covariates(population))
        return {
            column.name: (min(few.min(), many.min()), max(few.max(), many.max()))
            for column, few, many in zip(
                trial.schema.columns, trial.values, everyone.values, strict=True
            )
            if column.levels is None
        }
    region = dict(support)
    for column in trial.schema.columns:
        given: Any = region.get(column.name)
        if column.levels is not None and (isinstance(given, Set) or np.ndim(given) == 1):
            region[column.name] = [level for level in given if level in column.levels] or given
    return region


def within_formula(region: Any, function: Any, X: Any) -> Any:
    """Drop the covariates that a formula, fixed by `partial`, leaves out."""
    formula = getattr(function, "keywords", {}).get("formula")
    if formula is None or not isinstance(region, Mapping):
        return region
    names = split_covariates(X)[0]
    unused = set(names) - set(parse_formula(formula).columns(names)[0])
    return {name: entry for name, entry in region.items() if name not in unused}
