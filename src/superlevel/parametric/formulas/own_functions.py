"""The caller's own functions, as parts of a formula."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.values import Level
from superlevel.regions.model.terms import Custom, Expression


class Levelled(NamedTuple):
    """An expression whose values are positions among levels."""

    codes: Expression
    levels: tuple[Level, ...]


@dataclass(frozen=True, eq=False)
class _Call:
    """A function with its constant arguments filled in. Keys are positions or keywords."""

    function: Callable[..., Any]
    constants: dict[int | str, Any]
    inputs: dict[int | str, tuple[Level, ...] | None]  # with their levels, if they have any

    def __call__(self, *columns: np.ndarray) -> np.ndarray:
        import pandas as pd

        given = dict(self.constants)
        for (key, levels), values in zip(self.inputs.items(), columns, strict=True):
            if levels is None:
                given[key] = pd.Series(values)
            else:
                given[key] = pd.Series(levels).take(values.astype(int)).reset_index(drop=True)
        positional = [given.pop(key) for key in range(len(given)) if key in given]
        result = self.function(*positional, **{str(key): value for key, value in given.items()})
        if isinstance(getattr(result, "dtype", None), pd.CategoricalDtype):
            # Through the codes, since a missing value would change how the levels are written.
            result = pd.Categorical(result)
            return np.array([*map(str, result.categories), None], dtype=object)[result.codes]
        return np.asarray(result)


def call_own_function(
    function: Callable[..., Any], arguments: Mapping[int | str, Any], values: np.ndarray
) -> list[Expression] | Levelled:
    """Return the function's output columns or levels, having tried it on the encoded rows."""
    varying = {key: a for key, a in arguments.items() if isinstance(a, Expression | Levelled)}
    constants = {key: a for key, a in arguments.items() if key not in varying}
    if not varying or not all(np.asarray(a).dtype.kind in "biuf" for a in constants.values()):
        raise InputError("your own functions take at least one column, and otherwise only numbers.")
    parts = tuple(a.codes if isinstance(a, Levelled) else a for a in varying.values())
    inputs = {key: a.levels if isinstance(a, Levelled) else None for key, a in varying.items()}
    call, n = _Call(function, constants, inputs), values.shape[1]

    def run(rows: np.ndarray) -> np.ndarray:
        try:
            return call(*(np.array(part.evaluate(values[:, rows])) for part in parts))
        except Exception as error:
            raise InputError(f"the function raised {error!r}.") from error

    result = run(np.arange(n))
    if result.shape[:1] != (n,) or result.ndim > 2:
        raise InputError(f"the function returned the shape {result.shape}, not a value per row.")
    numeric = result.dtype.kind in "biuf"
    noise = 1e-12 * np.abs(result[np.isfinite(result)] * 1.0).max(initial=0) if numeric else 0
    order = np.argsort(parts[0].evaluate(values))
    for rows in (order[: n // 2 + 1], order[n // 2 :], order[[n // 2]]):
        again = run(rows)
        if again.shape != result[rows].shape or not (
            np.allclose(again, result[rows], rtol=1e-9, atol=noise, equal_nan=True)
            if numeric
            else (again.astype(str) == result[rows].astype(str)).all()
        ):
            raise InputError(
                "its value in a row depends on the other rows, so it cannot be applied to new "
                "patients. Compute it as a column, or use center() or standardize()."
            )
    if numeric:
        return [Custom(call, parts, k) for k in range(result.reshape(n, -1).shape[1])]
    if any(level is None or level != level for level in result.flat) or result.size != n:
        raise InputError("the function must return exactly one level for every row.")
    levels = tuple(sorted(set(map(str, result.flat))))
    return Levelled(Custom(call, parts, levels=levels), levels)
