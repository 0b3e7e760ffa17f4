"""The terms of a model, as expression trees over encoded columns. Nothing here runs text."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import InputError

_UNARY = (
    "negative", "absolute", "sign", "sqrt", "cbrt", "square", "exp", "exp2", "expm1", "log", "log2",
    "log10", "log1p", "sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh",
    "arcsinh", "floor", "ceil", "rint", "trunc", "logical_not",
)  # fmt: skip
_BINARY = (
    "add", "subtract", "multiply", "divide", "floor_divide", "remainder", "power", "minimum",
    "maximum", "less", "less_equal", "greater", "greater_equal", "equal", "not_equal",
    "logical_and", "logical_or",
)  # fmt: skip

# The NumPy functions that a term may name, with their numbers of arguments. Saved files hold
# these names, so none may ever be removed.
OPERATIONS = dict.fromkeys(_UNARY, 1) | dict.fromkeys(_BINARY, 2) | {"where": 3}
DEEPEST = 50


class Expression:
    """A number per row. `evaluate` takes encoded rows, of shape (columns, rows)."""

    @property
    def parts(self) -> tuple["Expression", ...]:
        return (self.argument,) if hasattr(self, "argument") else getattr(self, "arguments", ())

    def evaluate(self, values: np.ndarray) -> Any:
        raise NotImplementedError

    def walk(self) -> Iterator["Expression"]:
        """Yield every node, parts before wholes."""
        for part in self.parts:
            yield from part.walk()
        yield self

    def substitute(self, variables: Mapping[int, "Expression"]) -> "Expression":
        """Put expressions in the places of some columns."""
        node: Any = self
        if isinstance(self, Variable):
            return variables.get(self.position, self)
        parts = tuple(part.substitute(variables) for part in self.parts)
        if hasattr(self, "argument"):
            return replace(node, argument=parts[0])
        return replace(node, arguments=parts) if parts else self

    def columns(self) -> set[int]:
        return {node.position for node in self.walk() if isinstance(node, Variable)}


@dataclass(frozen=True)
class Number(Expression):
    value: float

    def evaluate(self, values: np.ndarray) -> Any:
        return np.float64(self.value)


@dataclass(frozen=True)
class Variable(Expression):
    position: int

    def evaluate(self, values: np.ndarray) -> Any:
        return values[self.position]


@dataclass(frozen=True)
class Operation(Expression):
    name: str
    arguments: tuple[Expression, ...]

    def evaluate(self, values: np.ndarray) -> Any:
        arguments = [argument.evaluate(values) for argument in self.arguments]
        result = getattr(np, self.name)(*arguments)
        if result.dtype == bool:  # a comparison must not turn "undefined" into "false"
            return np.where(np.isnan(arguments[0]) | np.isnan(arguments[-1]), np.nan, result)
        if self.name == "where":
            return np.where(np.isnan(arguments[0]), np.nan, result)
        return result


@dataclass(frozen=True)
class Lookup(Expression):
    """The value listed for each of the sorted keys. It is undefined at any other key."""

    argument: Expression
    keys: tuple[float, ...]
    values: tuple[float, ...]

    def evaluate(self, values: np.ndarray) -> Any:
        found, keys = self.argument.evaluate(values), np.array(self.keys)
        position = np.searchsorted(keys[:-1], found)
        return np.where(keys[position] == found, np.array(self.values)[position], np.nan)


@dataclass(frozen=True)
class Spline(Expression):
    """One polynomial between each two breaks, in the distance from the left one.

    Coefficients run from the highest power down. Beyond the breaks, the outer polynomials
    carry on if `extends`; otherwise the spline is undefined there.
    """

    argument: Expression
    breaks: tuple[float, ...]
    pieces: tuple[tuple[float, ...], ...]
    extends: bool

    def evaluate(self, values: np.ndarray) -> Any:
        x, breaks = self.argument.evaluate(values), np.array(self.breaks)
        piece = np.searchsorted(breaks[1:-1], x, side="right")
        distance, total = x - breaks[piece], 0.0
        for coefficients in np.array(self.pieces).T:
            total = total * distance + coefficients[piece]
        if self.extends:
            return total
        return np.where((breaks[0] <= x) & (x <= breaks[-1]), total, np.nan)


@dataclass(frozen=True)
class Custom(Expression):
    """One output column of the caller's own function. It works in memory and cannot be saved.

    If the function returns levels, the value is a position among `levels`, or -1 for a new one.
    """

    function: Callable[..., np.ndarray]
    arguments: tuple[Expression, ...]
    output: int = 0
    levels: tuple[str, ...] | None = None

    def call(self, values: np.ndarray) -> np.ndarray:
        # Copies, because the function may write to its arguments.
        return self.function(*(np.array(part.evaluate(values)) for part in self.arguments))

    def evaluate(self, values: np.ndarray) -> Any:
        result = self.call(values).reshape(values.shape[1], -1)[:, self.output]
        if self.levels is None:
            return result.astype(float)
        positions = {level: float(k) for k, level in enumerate(self.levels)}
        return np.array([positions.get(str(level), -1.0) for level in result])


class Term(NamedTuple):
    """One column of the design matrix."""

    name: str
    expression: Expression


INTERCEPT = Term("Intercept", Number(1.0))


def degree(node: Expression, columns: Collection[int]) -> float:
    """Return a bound on the node's degree as a polynomial in these columns, or infinity."""
    if isinstance(node, Variable):
        return node.position in columns
    degrees = [degree(part, columns) for part in node.parts]
    if not any(degrees):
        return 0
    name = node.name if isinstance(node, Operation) else None
    if name in ("add", "subtract", "negative") or (name == "divide" and degrees[1] == 0):
        return max(degrees)
    return sum(degrees) if name == "multiply" else math.inf


def design_rows(terms: Sequence[Term], values: np.ndarray) -> np.ndarray:
    """Return the design, of shape (terms, rows). Where a term is undefined it is not finite."""
    rows = np.empty((len(terms), values.shape[1]))
    if rows.size:
        with np.errstate(all="ignore"):
            for term, row in zip(terms, rows, strict=True):
                row[:] = term.expression.evaluate(values)
    return rows


def unseen_levels(terms: Sequence[Term], values: np.ndarray) -> np.ndarray:
    """Return, per row, a computed level that the model was not fitted to, or NaN if none."""
    unseen = np.full(values.shape[1], np.nan)
    nodes = (node for term in terms for node in term.expression.walk())
    lookups = {(node.argument, node.keys): None for node in nodes if isinstance(node, Lookup)}
    with np.errstate(all="ignore"):
        for argument, keys in lookups:
            found = argument.evaluate(values)
            unseen = np.where(np.isin(found, keys) | ~np.isfinite(found), unseen, found)
    return unseen


def undefined_term(terms: Sequence[Term], point: np.ndarray, place: str, remedy: str) -> InputError:
    """Explain why the design is not finite at one encoded point, which `place` describes."""
    values = point[:, None]
    term = terms[int(np.argmin(np.isfinite(design_rows(terms, values)[:, 0])))]
    level = unseen_levels([term], values)[0]
    name = re.sub(r"\[[^][]*\]$", "", term.name)
    if np.isnan(level):
        return InputError(f"The term {name} has no finite value at {place}. {remedy}")
    label = f"{level:.15g}"
    for node in term.expression.walk():
        if isinstance(node, Custom) and node.levels and node.evaluate(values)[0] < 0:
            label = repr(str(node.call(values).item()))
    return InputError(
        f"The term {name} has the unknown level {label} at {place}: no row of the fit had it. "
        + remedy
    )
