"""Types the covariates and expands factors into the columns of a design."""

import itertools
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Column, Covariates, type_covariates
from superlevel.inputs.tables import RawColumn
from superlevel.inputs.values import holds_text
from superlevel.regions.model.predictor import MOST_TERMS
from superlevel.regions.model.terms import INTERCEPT, Number, Operation, Term, Variable

MOST_FACTORS = 8


class Factor(NamedTuple):
    """The columns of one item of a formula.

    Levels, and some splines, sum to a constant. Their first column is then left out of `terms`,
    and `spans_constant` says that the constant must be put back.
    """

    name: str
    terms: tuple[Term, ...]
    spans_constant: bool = False


def _holds_flags(raw: RawColumn) -> bool:
    if raw.values.dtype.kind == "O":
        return all(isinstance(value, bool | np.bool_) for value in raw.values)
    return raw.values.dtype.kind == "b"


def numeric_columns(names: Sequence[str], raws: Sequence[RawColumn]) -> set[str]:
    """Name the columns that have levels only where a formula wraps them in C()."""
    return {
        name
        for name, raw in zip(names, raws, strict=True)
        if raw.categories is None and not holds_text(raw) and not _holds_flags(raw)
    }


def read_columns(
    names: Sequence[str],
    raws: Sequence[RawColumn],
    levelled: Collection[str] = (),
    missing: str | None = None,
) -> Covariates:
    """Type the columns. Truth values count as levels, and a level needs a row to be known."""
    flags = [name for name, raw in zip(names, raws, strict=True) if _holds_flags(raw)]
    return type_covariates(
        names, [raw._replace(ordered=False) for raw in raws], {*levelled, *flags}, missing
    )


def refuse_many_terms(count: int, cause: str) -> None:
    if count > MOST_TERMS:
        raise InputError(
            f"{cause} would give the model {count:,} terms or more; the limit is {MOST_TERMS}. "
            "Merge levels, or use fewer columns and interactions."
        )


def column_factor(column: Column, position: int) -> Factor:
    if column.levels is None:
        return Factor(column.name, (Term(column.name, Variable(position)),))
    refuse_many_terms(len(column.levels), f"The levels of {column.name!r}")
    indicators = (
        Term(
            f"{column.name}[{level}]", Operation("equal", (Variable(position), Number(float(code))))
        )
        for code, level in enumerate(column.levels)
    )
    return Factor(column.name, tuple(indicators)[1:], spans_constant=True)


def expand(products: Sequence[Sequence[Factor]]) -> tuple[Term, ...]:
    """Return columns that span the given products of factors, none of them twice.

    The empty product is the intercept. Sets and bands depend only on the span, so every choice
    of contrasts gives the same result as the treatment coding used here.
    """
    blocks: dict[frozenset[tuple[str, bool]], list[Factor]] = {}
    count = 0
    for product in products:
        if len(product) > MOST_FACTORS:
            raise InputError(
                f"The formula has an interaction of {len(product)} factors; the limit is "
                f"{MOST_FACTORS}. Use lower orders."
            )
        options = [(None, factor) if factor.spans_constant else (factor,) for factor in product]
        for chosen in itertools.product(*options):
            block = [factor for factor in chosen if factor is not None]
            if (key := frozenset((f.name, f.spans_constant) for f in block)) not in blocks:
                blocks[key] = block
                count += math.prod(len(factor.terms) for factor in block)
                refuse_many_terms(count, "These columns and levels")
    return tuple(
        _multiply(terms)
        for block in sorted(blocks.values(), key=len)
        for terms in itertools.product(*(factor.terms for factor in block))
    )


def _multiply(terms: Sequence[Term]) -> Term:
    if not terms:
        return INTERCEPT
    expression = terms[0].expression
    for term in terms[1:]:
        expression = Operation("multiply", (expression, term.expression))
    return Term(":".join(term.name for term in terms), expression)


def main_effects(covariates: Covariates, intercept: bool = True) -> tuple[Term, ...]:
    factors = [column_factor(column, j) for j, column in enumerate(covariates.schema.columns)]
    return expand([()] * intercept + [(factor,) for factor in factors])
