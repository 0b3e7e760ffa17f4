"""A score from the user's scikit-learn estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Column, Covariates, Schema
from superlevel.outcomes.learners import decoded_table, fit_copy, predict_mean


@dataclass(frozen=True, eq=False)
class Learnt:
    schema: Schema
    model: Any  # None if the training outcomes were all the same
    fills: dict[int, float]  # by position, for each covariate that has gaps

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if self.model is None or values.shape[1] == 0:
            return np.zeros(values.shape[1])
        table = decoded_table(self.model, _filled(self.schema, values, self.fills))
        if hasattr(self.model, "decision_function") and not hasattr(self.model, "predict_proba"):
            scores = np.ravel(self.model.decision_function(table))
        else:
            scores = predict_mean(self.model, table)
        if not np.isfinite(scores).all():
            raise InputError("learner predicted a missing or infinite value. Pass another model.")
        # The last bits can depend on the other rows in the call, and must not decide a patient.
        mantissas, exponents = np.frexp(scores.astype(float))
        return np.ldexp(np.rint(mantissas * 2.0**36), exponents - 36)


def learn_with(learner: Any, rows: Covariates, y: np.ndarray, rng: np.random.Generator) -> Learnt:
    if np.ptp(y) == 0:  # classifiers refuse a single class
        return Learnt(rows.schema, None, {})
    schema = rows.schema
    fills = {
        j: _median(rows.values[j]) for j, name in enumerate(schema.names) if name in schema.gaps
    }
    table = decoded_table(learner, _filled(schema, rows.values, fills))
    return Learnt(schema, fit_copy(learner, table, y, rng), fills)


def _median(values: np.ndarray) -> float:
    """Take the lower one, so that it is a level where the covariate has levels."""
    known = values[~np.isnan(values)]
    return float(np.quantile(known, 0.5, method="lower")) if len(known) else 0.0


def _filled(schema: Schema, values: np.ndarray, fills: dict[int, float]) -> Covariates:
    """Fill the gaps, and mark them in further columns. New rows must get the same columns."""
    if not fills:
        return Covariates(schema, values)
    columns, gaps = list(schema.columns), np.isnan(values[list(fills)])
    values = np.vstack([values, gaps])
    for (j, fill), gap in zip(fills.items(), gaps, strict=True):
        values[j, gap] = fill
        name = f"{columns[j].name} missing"
        while any(name == column.name for column in columns):
            name = f"({name})"
        columns.append(Column(name))
    return Covariates(Schema(tuple(columns), schema.named), values)
