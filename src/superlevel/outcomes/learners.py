"""A user's scikit-learn estimator: checked, seeded, and given the table that it expects."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Column, Covariates, Schema

MOST_INDICATORS = 5 * 10**7  # rows × levels; the learners copy them several times
_MOST_LEVELS = 30  # beyond this, a column with hardly any repeats is not a category


def _has_indicators(column: Column) -> bool:
    return column.levels is not None and not column.ordered and len(column.levels) > 2


def refuse_many_levels(covariates: Covariates) -> None:
    indicators = 0
    for column in filter(_has_indicators, covariates.schema.columns):
        count = len(column.levels or ())
        found = f"Column {column.name!r} has {count:,} levels in {covariates.n:,} rows"
        if count > max(_MOST_LEVELS, covariates.n / 2):
            raise InputError(
                f"{found}. Drop it if it is an identifier, or convert it if it holds numbers."
            )
        if (indicators := indicators + count) * covariates.n > MOST_INDICATORS:
            raise InputError(
                f"{found}; the limit is {MOST_INDICATORS:,} rows × levels in all. Merge its levels."
            )


def _feature_matrix(covariates: Covariates) -> np.ndarray:
    """Return one row per patient, with an indicator for each level of an unordered column."""
    features: list[np.ndarray] = []
    for column, values in zip(covariates.schema.columns, covariates.values, strict=True):
        if _has_indicators(column):
            features.extend(values == code for code in range(len(column.levels or ())))
        else:
            features.append(values)
    return np.column_stack(features).astype(float, copy=False)


def check_estimator(estimator: Any, what: str, binary: bool, any_score: bool = False) -> None:
    """Check that an estimator can predict a mean or, with `any_score`, at least rank patients."""
    if isinstance(estimator, type):
        raise InputError(f"{what} is a class. Pass an instance: {estimator.__name__}().")
    # A stack hides its `predict` until it is fitted.
    predicts = hasattr(estimator, "predict") or hasattr(type(estimator), "predict")
    if not (predicts and hasattr(estimator, "fit") and hasattr(estimator, "get_params")):
        raise InputError(f"{what} is {estimator!r}. Pass a scikit-learn estimator.")
    from sklearn.base import BaseEstimator, is_classifier

    if any(map(_is_frozen, _parts(estimator))):
        raise InputError(
            f"{what} is frozen, or has a frozen part, so it may have seen the outcomes that it "
            "must predict. Pass it unfitted, or add an outside model's prediction to X as a column."
        )
    gives_probabilities = hasattr(estimator, "predict_proba")
    if gives_probabilities or (isinstance(estimator, BaseEstimator) and is_classifier(estimator)):
        if not binary:
            raise InputError(f"{what} is a classifier, but y is not 0 or 1. Pass a regressor.")
        if not (gives_probabilities or any_score):
            raise InputError(
                f"{what} predicts labels, not probabilities. Pass one that has predict_proba."
            )


def _parts(thing: Any) -> Iterator[Any]:
    """Yield an estimator, and whatever its parameters hold at any depth."""
    yield thing
    if hasattr(thing, "get_params") and not isinstance(thing, type):
        thing = thing.get_params(deep=False)
    if isinstance(thing, Mapping | list | tuple):
        for part in thing.values() if isinstance(thing, Mapping) else thing:
            yield from _parts(part)


def _is_frozen(part: Any) -> bool:
    """Does cloning leave it fitted, and could it have learnt from outcomes?"""
    from sklearn.base import BaseEstimator, clone

    if not isinstance(part, BaseEstimator) or clone(part) is not part:
        return False
    return hasattr(part, "predict") or part.__sklearn_tags__().target_tags.required


def _picks_columns(thing: Any) -> bool:
    """Does a ColumnTransformer get the table before anything has changed it?"""
    from sklearn.compose import ColumnTransformer

    if isinstance(thing, ColumnTransformer):
        return True
    if hasattr(thing, "steps"):
        return _picks_columns(thing.steps[0][1])
    if hasattr(thing, "get_params") and not isinstance(thing, type):
        thing = list(thing.get_params(deep=False).values())
    return isinstance(thing, list | tuple) and any(map(_picks_columns, thing))


def _wants_frame(estimator: Any, schema: Schema) -> bool:
    plain = not schema.named and all(column.levels is None for column in schema.columns)
    return not plain and estimator is not None and _picks_columns(estimator)


def decoded_table(estimator: Any, covariates: Covariates) -> Any:
    """Return a numeric matrix or, if the estimator picks columns itself, a pandas frame."""
    if not _wants_frame(estimator, covariates.schema):
        return _feature_matrix(covariates)
    import pandas as pd

    return pd.DataFrame(
        {
            column.name: values
            if column.levels is None
            else pd.Index(column.levels)[values.astype(int)]
            for column, values in zip(covariates.schema.columns, covariates.values, strict=True)
        }
    )


def table_for(estimator: Any, X: Any, covariates: Covariates) -> Any:
    """As `decoded_table`, but a pandas frame keeps its own types."""
    if not _wants_frame(estimator, covariates.schema):
        refuse_many_levels(covariates)
    elif hasattr(X, "iloc") and X.ndim == 2:
        return X
    return decoded_table(estimator, covariates)


def fit_copy(estimator: Any, X: Any, y: np.ndarray, rng: np.random.Generator) -> Any:
    """Fit a clone, having seeded whatever in it has no seed."""
    from sklearn.base import clone

    model = clone(estimator)
    unseeded = {
        name: int(rng.integers(2**31))
        for name, value in model.get_params().items()
        if name.rpartition("__")[2] == "random_state" and value is None
    }
    if unseeded:
        model.set_params(**unseeded)
    for part in _parts(model):  # splitters, and the candidates of a search, are no parameters
        if getattr(part, "__dict__", {}).get("random_state", 0) is None:
            part.random_state = int(rng.integers(2**31))
    model.fit(X, y.astype(int) if hasattr(model, "predict_proba") else y)
    return model


def predict_mean(model: Any, X: Any) -> np.ndarray:
    if hasattr(model, "predict_proba"):
        return np.asarray(model.predict_proba(X))[:, 1]
    return np.ravel(model.predict(X))
