"""A band region as plain JSON values. Reading checks every entry and runs nothing."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Column, Schema
from superlevel.results.domain import Axis, Domain
from superlevel.results.links import LINKS
from superlevel.results.predictor import MOST_TERMS, Predictor
from superlevel.results.terms import (
    DEEPEST,
    INTERCEPT,
    OPERATIONS,
    Expression,
    Lookup,
    Number,
    Operation,
    Spline,
    Term,
    Variable,
)

_KEYS = (
    "set", "domain", "terms", "origin", "coefficients", "covariance_root", "link", "constant",
    "relation", "threshold",
)  # fmt: skip
_LARGEST = 1e300


def write(
    domain: Domain, predictor: Predictor, constant: float, threshold: float, sign: int, upper: bool
) -> dict[str, Any]:
    return {
        "set": "upper" if upper else "lower",
        "domain": _write_domain(domain),
        "terms": [
            {"name": term.name, "expression": _write_expression(term.expression, term.name)}
            for term in predictor.terms
        ],
        "origin": predictor.origin.tolist(),
        "coefficients": predictor.coefficients.tolist(),
        "covariance_root": [row[: j + 1].tolist() for j, row in enumerate(predictor.root)],
        "link": predictor.link,
        "constant": constant,
        "relation": ">=" if sign > 0 else "<=",
        "threshold": threshold,
    }


def _write_domain(domain: Domain) -> dict[str, Any]:
    if domain.points is not None:
        return {"points": domain.points.T.tolist()}
    return {
        "axes": [
            {"values": list(axis.values)} if axis.values else {"range": [axis.low, axis.high]}
            for axis in domain.axes
        ]
    }


def _write_expression(node: Expression, name: str) -> list[Any]:
    parts = [_write_expression(part, name) for part in node.parts]
    match node:
        case Number(value):
            return ["number", value]
        case Variable(position):
            return ["column", position]
        case Operation(operation):
            return [operation, *parts]
        case Lookup(_, keys, values):
            return ["lookup", *parts, list(keys), list(values)]
        case Spline(_, breaks, pieces, extends):
            return ["spline", *parts, list(breaks), [list(piece) for piece in pieces], extends]
    raise InputError(
        f"The term {name} needs Python code, and a saved selection holds none. Compute it as a "
        "column of the data, or write it with arithmetic, NumPy's basic functions and splines."
    )


def read(schema: Schema, data: object) -> tuple[Domain, Predictor, float, float, int, bool]:
    """Return the arguments that `write` was given."""
    entries = _mapping(data, _KEYS, "the region")
    terms = tuple(_read_term(term, schema) for term in _list(entries["terms"], "terms"))
    size = len(terms)
    _require(size <= MOST_TERMS, "terms", f"at most {MOST_TERMS} in number")
    root = np.zeros((size, size))
    for j, row in enumerate(_list(entries["covariance_root"], "covariance_root", size)):
        root[j, : j + 1] = _numbers(row, "a row of covariance_root", j + 1)
    _require((np.diag(root) > 0).all(), "the diagonal of covariance_root", "positive")
    origin = np.array(_numbers(entries["origin"], "origin", size))
    centred = origin[1:] if terms[0] == INTERCEPT else ()
    _require(np.count_nonzero(origin) == np.count_nonzero(centred), "origin", "0 for the intercept")
    coefficients = np.array(_numbers(entries["coefficients"], "coefficients", size))
    constant = _number(entries["constant"], "constant")
    _require(constant >= 0, "constant", "at least 0")
    return (
        _read_domain(entries["domain"], schema),
        Predictor(terms, origin, coefficients, root, _word(entries["link"], "link", LINKS)),
        constant,
        _number(entries["threshold"], "threshold"),
        1 if _word(entries["relation"], "relation", (">=", "<=")) == ">=" else -1,
        _word(entries["set"], "set", ("lower", "upper")) == "upper",
    )


def _read_domain(data: Any, schema: Schema) -> Domain:
    width = len(schema.columns)
    if isinstance(data, dict) and "points" in data:
        rows = _list(_mapping(data, ["points"], "domain")["points"], "points")
        domain = Domain.of_points(np.array([_numbers(row, "a point", width) for row in rows]).T)
    else:
        axes = _list(_mapping(data, ["axes"], "domain")["axes"], "axes", width)
        domain = Domain(tuple(map(_read_axis, axes)))
    for column, axis in zip(schema.columns, domain.axes, strict=True):
        _require(_suits(column, axis), f"the domain of {column.name!r}", "among its levels")
    return domain


def _read_axis(data: Any) -> Axis:
    if isinstance(data, dict) and "values" in data:
        return Axis.of_values(_rising(_mapping(data, ["values"], "an axis")["values"], "values"))
    low, high = _numbers(_mapping(data, ["range"], "an axis")["range"], "a range", 2)
    _require(low <= high, "a range", "given from low to high")
    return Axis(low, high)


def _suits(column: Column, axis: Axis) -> bool:
    if column.levels is None:
        return True
    return axis.values is not None and set(axis.values) <= set(range(len(column.levels)))


def _read_term(data: Any, schema: Schema) -> Term:
    entries = _mapping(data, ("name", "expression"), "a term")
    _require(isinstance(entries["name"], str), "a term's name", "text")
    return Term(entries["name"], _read_expression(entries["expression"], len(schema.columns), 0))


def _read_expression(data: Any, width: int, depth: int) -> Expression:
    _require(depth <= 3 * DEEPEST, "an expression", f"at most {3 * DEEPEST} levels deep")
    kind, *rest = _list(data, "an expression")
    sizes = {"number": 1, "column": 1, "lookup": 3, "spline": 4} | OPERATIONS
    kind = _word(kind, "an operation", sizes)
    _list(rest, f"the arguments of {kind}", sizes[kind])
    if kind == "number":
        return Number(_number(rest[0], "a number"))
    if kind == "column":
        _require(
            type(rest[0]) is int and 0 <= rest[0] < width, "a column", "a covariate's position"
        )
        return Variable(rest[0])
    if kind in OPERATIONS:
        return Operation(kind, tuple(_read_expression(part, width, depth + 1) for part in rest))
    argument, keys = _read_expression(rest[0], width, depth + 1), _rising(rest[1], f"{kind} keys")
    if kind == "lookup":
        return Lookup(argument, keys, _numbers(rest[2], "lookup values", len(keys)))
    pieces = _list(rest[2], "spline pieces", len(keys) - 1)
    order = len(_list(pieces[0], "a spline piece"))
    _require(isinstance(rest[3], bool), "a spline's last entry", "true or false")
    return Spline(argument, keys, tuple(_numbers(p, "a piece", order) for p in pieces), rest[3])


def _require(condition: object, what: str, wanted: str) -> None:
    if not condition:
        raise InputError(f"The saved region is damaged: {what} must be {wanted}.")


def _mapping(data: Any, keys: Collection[str], what: str) -> dict[str, Any]:
    fits = isinstance(data, dict) and data.keys() == set(keys)
    _require(fits, what, f"an object with exactly the keys {', '.join(keys)}")
    return data


def _list(data: Any, what: str, size: int | None = None) -> list[Any]:
    _require(isinstance(data, list) and data, what, "a list with entries")
    _require(size in (None, len(data)), what, f"a list of length {size}")
    return data


def _word(data: Any, what: str, options: Collection[str]) -> str:
    _require(isinstance(data, str) and data in options, what, f"known, not {data!r:.40}")
    return data


def _number(data: Any, what: str) -> float:
    finite = (type(data) is float and math.isfinite(data)) or (
        type(data) is int and abs(data) < _LARGEST
    )
    _require(finite, what, "finite and numeric")
    return float(data)


def _numbers(data: Any, what: str, size: int | None = None) -> tuple[float, ...]:
    return tuple(_number(entry, what) for entry in _list(data, what, size))


def _rising(data: Any, what: str) -> tuple[float, ...]:
    numbers = _numbers(data, what)
    _require(list(numbers) == sorted(set(numbers)), what, "strictly increasing")
    return numbers
