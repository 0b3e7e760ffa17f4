"""A score from the user's scikit-learn estimator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Covariates, Schema
from superlevel.outcomes.learners import decoded_table, fit_copy, predict_mean


@dataclass(frozen=True, eq=False)
class Learnt:
    schema: Schema
    model: Any  # None if the training outcomes were all the same

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if self.model is None or values.shape[1] == 0:
            return np.zeros(values.shape[1])
        table = decoded_table(self.model, Covariates(self.schema, values))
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
        return Learnt(rows.schema, None)
    return Learnt(rows.schema, fit_copy(learner, decoded_table(learner, rows), y, rng))
