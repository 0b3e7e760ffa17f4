"""Predicts each patient's nuisance functions from the patients in the other folds."""

from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Covariates
from superlevel.outcomes.learners import fit_copy, predict_mean, table_for


def stratified_folds(treated: np.ndarray, folds: int, rng: np.random.Generator) -> np.ndarray:
    """Deal each arm's patients out to the folds, in random order."""
    order = rng.permutation(len(treated))
    order = order[np.argsort(treated[order], kind="stable")]
    return np.argsort(order) % folds


class CrossFit:
    """One split of the patients into folds, shared by all the nuisance functions."""

    def __init__(
        self, X: Any, covariates: Covariates, fold: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._X, self._covariates, self._fold, self._rng = X, covariates, fold, rng

    def predict(
        self, estimator: Any, what: str, target: np.ndarray, among: np.ndarray, binary: bool
    ) -> np.ndarray:
        """Predict every row's mean target, learning from the rows `among` in the other folds."""
        predicted, table = np.empty(len(target)), table_for(estimator, self._X, self._covariates)
        # A stream for each fit, or one fold's outcomes could change what the next fit draws.
        for k, rng in enumerate(self._rng.spawn(self._fold.max() + 1)):
            held = self._fold == k
            train = among & ~held
            known = target[train]
            if np.ptp(known) == 0:
                predicted[held] = known[0]  # classifiers refuse a single class
            elif estimator is None:
                from superlevel.outcomes.stack import stacked_predictions

                predicted[held] = stacked_predictions(table[train], known, table[held], binary, rng)
            else:
                model = fit_copy(estimator, table[train], known, rng)
                predicted[held] = predict_mean(model, table[held])
        if not np.isfinite(predicted).all():
            raise InputError(f"{what} predicted a missing or infinite value. Pass another model.")
        return predicted
