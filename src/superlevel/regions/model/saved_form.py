"""A band region as plain JSON values. Reading checks every entry and runs nothing."""

from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs import saved
from superlevel.inputs.covariates import Column, Schema
from superlevel.regions.model import terms as tree
from superlevel.regions.model.domain import Axis, Domain
from superlevel.regions.model.links import LINKS
from superlevel.regions.model.precision import DECIMALS
from superlevel.regions.model.predictor import MOST_TERMS, Predictor

_KEYS = (
    "set", "domain", "terms", "origin", "coefficients", "covariance_root", "link", "constant",
    "relation", "threshold", "scale",
)  # fmt: skip


def write(
    domain: Domain, predictor: Predictor, constant: float, threshold: float, sign: int, upper: bool
) -> dict[str, Any]:
    return {
        "set": "upper" if upper else "lower",
        "domain": write_domain(domain),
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
        "scale": predictor.scale,
    }


def write_domain(domain: Domain) -> dict[str, Any]:
    if domain.points is not None:
        return {"points": domain.points.T.tolist()}
    return {
        "axes": [
            {"values": list(axis.values)} if axis.values else {"range": [axis.low, axis.high]}
            for axis in domain.axes
        ]
    }


def _write_expression(node: tree.Expression, name: str) -> list[Any]:
    parts = [_write_expression(part, name) for part in node.parts]
    match node:
        case tree.Number(value):
            return ["number", value]
        case tree.Variable(position):
            return ["column", position]
        case tree.Operation(operation):
            return [operation, *parts]
        case tree.Lookup(_, keys, values):
            return ["lookup", *parts, list(keys), list(values)]
        case tree.Spline(_, breaks, pieces, extends):
            return ["spline", *parts, list(breaks), [list(piece) for piece in pieces], extends]
    raise InputError(
        f"The term {name} needs Python code, and a saved selection holds none. Compute it as a "
        "column of the data, or write it with arithmetic, NumPy's basic functions and splines."
    )


def read(schema: Schema, data: object) -> tuple[Domain, Predictor, float, float, int, bool, Any]:
    """Return the arguments that `write` was given, and the data's decimals."""
    optional = ["decimals"] * (isinstance(data, dict) and "decimals" in data)
    entries = saved.mapping(data, (*_KEYS, *optional), "the region")
    decimals = saved.list_of(entries, "decimals", int, type(None)) if optional else ()
    known = len(decimals) in (0, len(schema.columns)) and set(decimals) <= {None, *DECIMALS}
    saved.require(known, "decimals", "a small count, or null, for each covariate")
    terms = tuple(_read_term(term, schema) for term in saved.entries_of(entries["terms"], "terms"))
    size = len(terms)
    saved.require(size <= MOST_TERMS, "terms", f"at most {MOST_TERMS} in number")
    root = np.zeros((size, size))
    for j, row in enumerate(saved.entries_of(entries["covariance_root"], "covariance_root", size)):
        root[j, : j + 1] = saved.finites(row, "a row of covariance_root", j + 1)
    saved.require((np.diag(root) > 0).all(), "the diagonal of covariance_root", "positive")
    origin = np.array(saved.finites(entries["origin"], "origin", size))
    centred = origin[1:] if terms[0] == tree.INTERCEPT else ()
    saved.require(
        np.count_nonzero(origin) == np.count_nonzero(centred), "origin", "0 for the intercept"
    )
    coefficients = np.array(saved.finites(entries["coefficients"], "coefficients", size))
    constant = saved.finite(entries["constant"], "constant")
    saved.require(constant >= 0, "constant", "at least 0")
    link, scale = (
        saved.word(entries["link"], "link", LINKS),
        saved.finite(entries["scale"], "scale"),
    )
    saved.require(scale > 0, "scale", "positive")
    return (
        read_domain(entries["domain"], schema),
        Predictor(terms, origin, coefficients, root, link, scale),
        constant,
        saved.finite(entries["threshold"], "threshold"),
        1 if saved.word(entries["relation"], "relation", (">=", "<=")) == ">=" else -1,
        saved.word(entries["set"], "set", ("lower", "upper")) == "upper",
        decimals,
    )


def read_domain(data: Any, schema: Schema) -> Domain:
    width = len(schema.columns)
    if isinstance(data, dict) and "points" in data:
        rows = saved.entries_of(saved.mapping(data, ["points"], "domain")["points"], "points")
        domain = Domain.of_points(
            np.array([saved.finites(row, "a point", width) for row in rows]).T
        )
    else:
        axes = saved.entries_of(saved.mapping(data, ["axes"], "domain")["axes"], "axes", width)
        domain = Domain(tuple(map(_read_axis, axes)))
    for column, axis in zip(schema.columns, domain.axes, strict=True):
        saved.require(_suits(column, axis), f"the domain of {column.name!r}", "among its levels")
    return domain


def _read_axis(data: Any) -> Axis:
    if isinstance(data, dict) and "values" in data:
        return Axis.of_values(
            saved.rising(saved.mapping(data, ["values"], "an axis")["values"], "values")
        )
    low, high = saved.finites(saved.mapping(data, ["range"], "an axis")["range"], "a range", 2)
    saved.require(low <= high, "a range", "given from low to high")
    return Axis(low, high)


def _suits(column: Column, axis: Axis) -> bool:
    if column.levels is None:
        return True
    return axis.values is not None and set(axis.values) <= set(range(len(column.levels)))


def _read_term(data: Any, schema: Schema) -> tree.Term:
    entries = saved.mapping(data, ("name", "expression"), "a term")
    saved.require(isinstance(entries["name"], str), "a term's name", "text")
    return tree.Term(
        entries["name"], _read_expression(entries["expression"], len(schema.columns), 0)
    )


def _read_expression(data: Any, width: int, depth: int) -> tree.Expression:
    saved.require(
        depth <= 3 * tree.DEEPEST, "an expression", f"at most {3 * tree.DEEPEST} levels deep"
    )
    kind, *rest = saved.entries_of(data, "an expression")
    sizes = {"number": 1, "column": 1, "lookup": 3, "spline": 4} | tree.OPERATIONS
    kind = saved.word(kind, "an operation", sizes)
    saved.entries_of(rest, f"the arguments of {kind}", sizes[kind])
    if kind == "number":
        return tree.Number(saved.finite(rest[0], "a number"))
    if kind == "column":
        saved.require(
            type(rest[0]) is int and 0 <= rest[0] < width, "a column", "a covariate's position"
        )
        return tree.Variable(rest[0])
    if kind in tree.OPERATIONS:
        return tree.Operation(
            kind, tuple(_read_expression(part, width, depth + 1) for part in rest)
        )
    argument, keys = (
        _read_expression(rest[0], width, depth + 1),
        saved.rising(rest[1], f"{kind} keys"),
    )
    if kind == "lookup":
        return tree.Lookup(argument, keys, saved.finites(rest[2], "lookup values", len(keys)))
    pieces = saved.entries_of(rest[2], "spline pieces", len(keys) - 1)
    order = len(saved.entries_of(pieces[0], "a spline piece"))
    saved.require(isinstance(rest[3], bool), "a spline's last entry", "true or false")
    return tree.Spline(
        argument, keys, tuple(saved.finites(p, "a piece", order) for p in pieces), rest[3]
    )
