"""The design row z(x, treated) - z(x, control), as a design of its own."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.arms import Arms
from superlevel.inputs.covariates import Covariates, Schema
from superlevel.parametric.fitting.basis import Basis, build_basis
from superlevel.regions.model.domain import MOST_COMBINATIONS
from superlevel.regions.model.terms import (
    INTERCEPT,
    Custom,
    Expression,
    Number,
    Operation,
    Term,
    Variable,
    design_rows,
)

_OUTER_COLON = re.compile(r":(?![^()]*\))(?![^][]*\])")


class Difference(NamedTuple):
    covariates: Covariates  # those of the rule
    basis: Basis
    change: np.ndarray  # takes an estimate from the model's basis to this one


def between_arms(
    model: Basis, covariates: Covariates, arm: int, arms: Arms, keep: Sequence[int] | None = None
) -> Difference:
    """Column `arm` holds the treatment. The rule is in the columns `keep`, or those it needs."""
    codes = [float(covariates.values[arm, np.argmax(rows)]) for rows in arms.rows.values()]
    varying = [term for term in model.terms if arm in term.expression.columns()]
    if not varying:
        raise InputError("No term of the model holds the treatment. Add it to the formula.")
    changes = {t.expression: t for t in (_change(term, arm, codes) for term in varying)}
    terms = sorted(changes.values(), key=lambda term: term != INTERCEPT)
    if keep is None:
        used = sorted({j for term in terms for j in term.expression.columns()})
        keep = used or _any_columns(covariates.schema, arm)
    renumbered = {old: Variable(new) for new, old in enumerate(keep)}
    terms = [Term(name, expression.substitute(renumbered)) for name, expression in terms]
    schema = Schema(tuple(covariates.schema.columns[j] for j in keep), covariates.schema.named)
    kept = Covariates(schema, covariates.values[list(keep)], covariates.index)
    basis = build_basis(terms, kept)

    values, overlap = covariates.values.copy(), np.zeros((len(model.terms), len(terms)))
    rows = [model.terms.index(term) for term in varying]
    for code, sign in zip(codes, (1, -1), strict=True):
        values[arm] = code
        overlap[rows] += sign * design_rows(varying, values) @ basis.design / covariates.n
    return Difference(kept, basis, np.linalg.solve(model.triangle.T, overlap).T)


def _factors(expression: Expression) -> list[Expression]:
    if isinstance(expression, Operation) and expression.name == "multiply":
        return [*_factors(expression.arguments[0]), expression.arguments[1]]
    return [expression]


def _change(term: Term, arm: int, codes: Sequence[float]) -> Term:
    """Return what the arm changes in a term, up to a constant factor."""
    if term.expression.columns() == {arm}:
        return INTERCEPT
    names, factors = _OUTER_COLON.split(term.name), _factors(term.expression)
    others = [k for k, factor in enumerate(factors) if factor.columns() != {arm}]
    if len(names) == len(factors) and all(arm not in factors[k].columns() for k in others):
        product = factors[others[0]]
        for k in others[1:]:
            product = Operation("multiply", (product, factors[k]))
        return Term(":".join(names[k] for k in others), product)
    if any(isinstance(node, Custom) and arm in node.columns() for node in term.expression.walk()):
        raise InputError(
            f"The term {term.name} passes the treatment to your own function. Write it as a "
            "product, such as arm:f(x)."
        )
    sides = tuple(term.expression.substitute({arm: Number(code)}) for code in codes)
    return Term(f"the change in {term.name}", Operation("subtract", sides))


def _any_columns(schema: Schema, arm: int) -> list[int]:
    """A constant effect is claimed for patients like the model's; with no covariate, for all."""
    kept, cells = [], 1
    for j, column in enumerate(schema.columns):
        count = len(column.levels or (0,))
        if j != arm and cells * count <= MOST_COMBINATIONS:
            kept.append(j)
            cells *= count
    return kept or [arm]
