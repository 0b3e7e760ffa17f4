"""Predicts each patient's nuisance functions from the patients in the other folds."""

from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Covariates

_MOST_LEVELS = 30  # beyond this, a column with hardly any repeats is not a category


def stratified_folds(treated: np.ndarray, folds: int, rng: np.random.Generator) -> np.ndarray:
    """Deal each arm's patients out to the folds, in random order."""
    order = rng.permutation(len(treated))
    order = order[np.argsort(treated[order], kind="stable")]
    return np.argsort(order) % folds


def feature_matrix(covariates: Covariates) -> np.ndarray:
    """Return one row per patient, with an indicator for each level of an unordered column."""
    features: list[np.ndarray] = []
    for column, values in zip(covariates.schema.columns, covariates.values, strict=True):
        if column.levels is None or column.ordered or len(column.levels) <= 2:
            features.append(values)
        elif len(column.levels) > max(_MOST_LEVELS, covariates.n / 2):
            raise InputError(
                f"Column {column.name!r} has {len(column.levels):,} levels in {covariates.n:,} "
                "rows. Drop it if it is an identifier, or convert it if it holds numbers."
            )
        else:
            features.extend(values == code for code in range(len(column.levels)))
    return np.column_stack(features).astype(float, copy=False)


def check_estimator(estimator: Any, what: str, binary: bool) -> None:
    """Check that an estimator can predict a mean."""
    if isinstance(estimator, type):
        raise InputError(f"{what} is a class. Pass an instance: {estimator.__name__}().")
    if not all(hasattr(estimator, name) for name in ("fit", "predict", "get_params")):
        raise InputError(f"{what} is {estimator!r}. Pass a scikit-learn estimator.")
    from sklearn.base import BaseEstimator, is_classifier

    gives_probabilities = hasattr(estimator, "predict_proba")
    if gives_probabilities or (isinstance(estimator, BaseEstimator) and is_classifier(estimator)):
        if not binary:
            raise InputError(f"{what} is a classifier, but y is not 0 or 1. Pass a regressor.")
        if not gives_probabilities:
            raise InputError(
                f"{what} predicts labels, not probabilities. Pass one that has predict_proba."
            )


class CrossFit:
    """One split of the patients into folds, shared by all the nuisance functions."""

    def __init__(
        self, X: Any, covariates: Covariates, fold: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._frame = X if hasattr(X, "iloc") and hasattr(X, "columns") else None
        self._features = feature_matrix(covariates)
        self._fold, self._rng = fold, rng

    def predict(
        self, estimator: Any, what: str, target: np.ndarray, among: np.ndarray, binary: bool
    ) -> np.ndarray:
        """Predict every row's mean target, learning from the rows `among` in the other folds."""
        predicted = np.empty(len(target))
        # A stream for each fit, or one fold's outcomes could change what the next fit draws.
        for k, rng in enumerate(self._rng.spawn(self._fold.max() + 1)):
            held = self._fold == k
            train = among & ~held
            known = target[train]
            if np.ptp(known) == 0:
                predicted[held] = known[0]  # classifiers refuse a single class
            elif estimator is None:
                from superlevel.outcomes.stack import stacked_predictions

                features = self._features
                predicted[held] = stacked_predictions(
                    features[train], known, features[held], binary, rng
                )
            else:
                table = self._table_for(estimator)
                predicted[held] = _fit_and_predict(estimator, table[train], known, table[held], rng)
        if not np.isfinite(predicted).all():
            raise InputError(f"{what} predicted a missing or infinite value. Pass another model.")
        return predicted

    def _table_for(self, estimator: Any) -> Any:
        """Give a pipeline that picks and encodes columns itself the frame as it came."""
        from sklearn.compose import ColumnTransformer

        first = getattr(estimator, "estimator", estimator)  # looks inside a parameter search
        while hasattr(first, "steps"):
            first = first.steps[0][1]
        own_encoding = isinstance(first, ColumnTransformer) and self._frame is not None
        return self._frame if own_encoding else self._features


def _fit_and_predict(
    estimator: Any, X: Any, y: np.ndarray, new: Any, rng: np.random.Generator
) -> np.ndarray:
    from sklearn.base import clone

    model = clone(estimator)
    unseeded = {
        name: int(rng.integers(2**31))
        for name, value in model.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    }
    if unseeded:
        model.set_params(**unseeded)
    if hasattr(model, "predict_proba"):
        model.fit(X, y.astype(int))
        return np.asarray(model.predict_proba(new))[:, 1]
    model.fit(X, y)
    return np.ravel(model.predict(new))
