"""Bounds on an expression over boxes, by interval arithmetic. NaN means that none is known."""

import numpy as np

from superlevel.regions.model import terms as tree

Interval = tuple[np.ndarray, np.ndarray]

_MONOTONE = {
    "negative", "sign", "sqrt", "cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p",
    "arcsin", "arccos", "arctan", "sinh", "tanh", "arcsinh", "floor", "ceil", "rint", "trunc",
}  # fmt: skip
_EVEN = {"absolute", "square", "cosh", "logical_not"}  # and monotone on each side of 0
# With either argument fixed, each of these is monotone in the other, on each side of 0.
_AT_CORNERS = {
    "add", "subtract", "multiply", "divide", "floor_divide", "power", "minimum", "maximum", "less",
    "less_equal", "greater", "greater_equal", "logical_and", "logical_or",
}  # fmt: skip
_BOUNDABLE = _MONOTONE | _EVEN | _AT_CORNERS | {"equal", "not_equal", "where"}


def can_bound(node: tree.Expression, ranges: set[int]) -> bool:
    """Are there bounds when the columns in `ranges` vary?"""
    return not any(
        isinstance(part, tree.Custom)
        or (isinstance(part, tree.Operation) and part.name not in _BOUNDABLE)
        for part in node.walk()
        if part.columns() & ranges
    )


def bounds(node: tree.Expression, low: np.ndarray, high: np.ndarray) -> Interval:
    """Bound a node over each box, whose corners are encoded rows."""
    if all(np.array_equal(low[j], high[j]) for j in node.columns()):
        value = np.broadcast_to(node.evaluate(low), low.shape[1])
        return value, value
    if isinstance(node, tree.Variable):
        return low[node.position], high[node.position]
    parts = [bounds(part, low, high) for part in node.parts]
    if isinstance(node, tree.Spline):
        found = _spline(node, *parts[0])
    elif isinstance(node, tree.Lookup):
        keys, values = np.array(node.keys)[:, None], np.array(node.values)[:, None]
        found = _hull(np.where((parts[0][0] <= keys) & (keys <= parts[0][1]), values, np.nan))
    else:
        assert isinstance(node, tree.Operation)
        found = _operation(node.name, parts)
    unknown = np.isnan(parts).any(axis=(0, 1))
    return np.where(unknown, np.nan, found[0]), np.where(unknown, np.nan, found[1])


def _hull(values: np.ndarray) -> Interval:
    """NaN stands here for a case that does not arise."""
    return np.fmin.reduce(values), np.fmax.reduce(values)


def _turning_points(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return np.array([low, np.clip(0, low, high), high])


def _operation(name: str, parts: list[Interval]) -> Interval:
    function, first = getattr(np, name), _turning_points(*parts[0])
    if name == "where":
        values = np.array([np.where(first, yes, no) for yes, no in zip(*parts[1:], strict=True)])
    elif name in ("equal", "not_equal"):
        values = function(_turning_points(parts[0][0] - parts[1][1], parts[0][1] - parts[1][0]), 0)
    elif len(parts) == 1:
        values = function(first)
    else:
        values = function(first[:, None], _turning_points(*parts[1]))
    values = values.reshape(-1, values.shape[-1]).astype(float)
    known = np.isfinite(values).all(axis=0)  # a pole at 0 shows as an infinite value there
    if name == "power":  # a negative base has no power between whole numbers
        known &= (parts[0][0] >= 0) | (parts[1][0] == parts[1][1])
    return np.where(known, values.min(axis=0), np.nan), np.where(known, values.max(axis=0), np.nan)


def _spline(node: tree.Spline, low: np.ndarray, high: np.ndarray) -> Interval:
    edges, found = [-np.inf, *node.breaks[1:-1], np.inf], []
    for k, coefficients in enumerate(node.pieces):
        near, far = np.maximum(low, edges[k]), np.minimum(high, edges[k + 1])
        distances, total = np.array([near, far]) - node.breaks[k], np.zeros((2, len(low)))
        for coefficient in coefficients:
            products = (total[:, None] * distances).reshape(4, -1)
            total = np.array([products.min(axis=0), products.max(axis=0)]) + coefficient
        found += [*np.where(near <= far, total, np.nan)]
    defined = node.extends | (node.breaks[0] <= low) & (high <= node.breaks[-1])
    return _hull(np.where(defined, found, np.nan))
