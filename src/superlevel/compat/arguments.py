"""Reads arguments as R means them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from superlevel.drivers.product_order import Points
from superlevel.errors import InputError, warn
from superlevel.inputs.covariates import split_covariates
from superlevel.inputs.options import choice, number
from superlevel.inputs.tables import raw_column
from superlevel.inputs.values import as_numbers

# Rows in a random order pass this in fewer than 1 in 10,000 data sets.
_SORTED_Z = 4.0


def matched(name: str, value: Any, options: Sequence[str]) -> str:
    """Accept an option, or a prefix of only one, as R's match.arg does."""
    if isinstance(value, str) and value not in options:
        completions = [option for option in options if option.startswith(value)]
        value = completions[0] if len(completions) == 1 else value
    return choice(name, value, options)


def level(alpha: Any) -> float:
    """R allows α = 1."""
    return 1.0 if np.isscalar(alpha) and alpha == 1 else number("alpha", alpha, 0, 1)


def vector(name: str, values: Any, length: int | None = None) -> np.ndarray:
    numbers = as_numbers(raw_column(values, name), name)
    if length is not None and len(numbers) != length:
        raise InputError(f"{name} has {len(numbers):,} entries. It needs {length:,}.")
    return numbers


def matrix(X: Any) -> np.ndarray:
    pairs = zip(*split_covariates(X), strict=True)
    return np.array([as_numbers(raw, f"Column {name!r}") for name, raw in pairs]).T


def as_points(X: np.ndarray) -> Points:
    return Points(np.ascontiguousarray(X.T), np.zeros(len(X), dtype=np.int32), 1)


def evidence_of(p: Any, length: int) -> np.ndarray:
    pvalues = vector("p", p, length)
    if (outside := (pvalues < 0) | (pvalues > 1)).any():
        row = int(np.argmax(outside))
        raise InputError(f"p is {pvalues[row]:g} at row {row}. Pass p-values in [0, 1].")
    return -np.log(np.maximum(pvalues, 5e-324))


def _trend_within(blocks: np.ndarray, y: np.ndarray) -> float:
    """Return the z-score of a trend of y with row number, permuting within blocks."""
    sizes = np.bincount(blocks)

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(blocks, values) / sizes)[blocks]

    rows, outcomes = centred(np.arange(len(y), dtype=float)), centred(y)
    spreads = np.bincount(blocks, rows**2) * np.bincount(blocks, outcomes**2)
    variance = (spreads / np.maximum(sizes - 1, 1)).sum()
    return float((rows * outcomes).sum() / math.sqrt(variance)) if variance > 1e-9 else 0.0


def warn_if_sorted(X: np.ndarray, y: np.ndarray) -> None:
    """Rows tie in distance wherever they share one coordinate, so look at each column."""
    ranks = np.unique(y, return_inverse=True)[1].astype(float)
    steps = np.diff(ranks)
    in_order = len(y) >= 12 and steps.any() and ((steps >= 0).all() or (steps <= 0).all())
    for column in X.T:
        levels, blocks = np.unique(column, return_inverse=True)
        z = abs(_trend_within(blocks, ranks)) if len(levels) < len(y) else 0.0
        if z > _SORTED_Z or (in_order and z > 0):
            message = (
                "Rows with tied covariates look sorted by outcome. Taking them in that order, as "
                "R does, breaks the guarantee. Shuffle the rows, or use superlevel.iss."
            )
            warn(message)
            return
