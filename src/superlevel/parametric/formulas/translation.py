"""Translates the factors of a formula into expression trees, learning their state from the data."""

import ast
import itertools
import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import CollinearityError, InputError
from superlevel.inputs.covariates import Covariates
from superlevel.inputs.options import flag, listing, whole
from superlevel.parametric.formulas.factors import Factor, column_factor, expand, refuse_many_terms
from superlevel.parametric.formulas.own_functions import Levelled, call_own_function
from superlevel.parametric.formulas.parsing import Formula, column_name, dotted_name
from superlevel.parametric.formulas.splines import CURVES
from superlevel.regions.model.terms import (
    OPERATIONS,
    Expression,
    Lookup,
    Number,
    Operation,
    Term,
    Variable,
)

MOST_NODES = 1000

_OPERATORS = {
    ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide",
    ast.FloorDiv: "floor_divide", ast.Mod: "remainder", ast.Pow: "power", ast.USub: "negative",
    ast.BitAnd: "logical_and", ast.BitOr: "logical_or", ast.Invert: "logical_not",
    ast.Lt: "less", ast.LtE: "less_equal", ast.Gt: "greater", ast.GtE: "greater_equal",
    ast.Eq: "equal", ast.NotEq: "not_equal",
}  # fmt: skip
_TRUTH_VALUED = ("logical", "less", "greater", "equal", "not_equal")
_SYNONYMS = {"abs": "absolute", "mod": "remainder", "pow": "power", "round": "rint"}
_SUMMARIES = ("mean", "median", "std", "min", "max")
_METHODS = (*_SUMMARIES, "abs", "clip", "isin")
_CONSTANTS = {"np.pi": np.pi, "np.e": np.e, "np.inf": np.inf, "pi": np.pi}
_AS_COLUMN = "Compute the term as a column."
_REMEDIES = {  # for habits from R
    "offset": "Offsets are not supported, since new patients have none.",
    "factor": "Write C(x) to treat x as levels.",
    "as.factor": "Write C(x) to treat x as levels.",
    "s": "Write ns(x, df=3) for a spline.",
}


class _Columns(NamedTuple):
    expressions: list[Expression]
    spans_constant: bool


def formula_terms(
    formula: Formula,
    covariates: Covariates,
    numeric: Collection[str],
    namespace: Mapping[str, Any],
    sample: np.ndarray | None = None,
) -> tuple[Term, ...]:
    """Return the design's terms. Knots and centres come from `sample`, by default the rows.

    The columns in `numeric` stand for numbers outside C(), even if C() has given them levels.
    """
    sample = covariates.values if sample is None else sample
    translator = _Translator(covariates, numeric, namespace, sample)
    factors = {}
    for code, node in formula.syntax.items():
        try:
            with np.errstate(all="ignore"):
                factors[code] = translator.factor(code, node)
        except InputError as error:
            raise type(error)(f"In the term {code}: {error}") from error.__cause__
    return expand([[factors[code] for code in product] for product in formula.products])


@dataclass
class _Translator:
    """Each piece of syntax becomes a constant, an `Expression`, a `Levelled` or `_Columns`."""

    _covariates: Covariates
    _numeric_columns: Collection[str]
    _namespace: Mapping[str, Any]
    _sample: np.ndarray

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self._covariates.schema.names)}

    def factor(self, code: str, node: ast.expr) -> Factor:
        match self._value(node):
            case Variable(j) | Levelled(Variable(j)):
                return column_factor(self._covariates.schema.columns[j], j)
            case Levelled(codes, levels):
                return self._level_factor(code, codes, levels)
            case _Columns(expressions, spans_constant):
                terms = (Term(f"{code}[{k}]", e) for k, e in enumerate(expressions, spans_constant))
                return Factor(code, tuple(terms), spans_constant)
            case Expression() as expression:
                return Factor(code, (Term(code, expression),), _is_truth_valued(expression))
        raise InputError("it uses no column. Drop it.")

    def _level_factor(self, code: str, codes: Expression, levels: tuple[Any, ...]) -> Factor:
        """Code levels that a term computes. Their keys are themselves if numeric, else 0, 1, ..."""
        refuse_many_terms(len(levels), "Its levels")
        if len(levels) < 2:
            raise CollinearityError("it is constant over these rows. Drop it.")
        keys = tuple(
            float(k if isinstance(level, str) else level) for k, level in enumerate(levels)
        )
        terms = (
            Term(f"{code}[{level}]", Lookup(codes, keys, tuple(indicator)))
            for level, indicator in zip(levels, np.eye(len(levels)).tolist(), strict=True)
        )
        return Factor(code, tuple(terms)[1:], spans_constant=True)

    def _value(self, node: ast.expr) -> Any:
        if (name := column_name(node)) is not None:
            return self._named(name)
        match node:
            case ast.Constant(value):
                return value
            case ast.List(items) | ast.Tuple(items):
                return [self._value(item) for item in items]
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._value(operand)
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return _operate(_OPERATORS[type(operator)], self._value(operand))
            case ast.BinOp(ast.Constant(), ast.BitOr()):
                raise InputError("for random effects, fit statsmodels' mixedlm and use from_model.")
            case ast.BinOp(_, ast.BitXor()):
                raise InputError("write powers with **, not ^.")
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if (
                type(sign) in _OPERATORS
            ):
                return _operate(_OPERATORS[type(sign)], self._value(left), self._value(right))
            case ast.Call():
                return self._call(node)
        raise InputError(f"{ast.unparse(node)} is not supported. Compute it as a column.")

    def _named(self, name: str) -> Any:
        if (j := self._positions.get(name)) is not None:
            levels = self._covariates.schema.columns[j].levels
            if levels is None:
                return Variable(j)
            levelled = Levelled(Variable(j), levels)
            return _numeric(levelled) if name in self._numeric_columns else levelled
        value = self._look_up(name)
        if isinstance(value, np.ndarray | list | tuple) and np.size(value) < self._covariates.n:
            return np.ravel(value).tolist()
        if isinstance(value, numbers.Real | str):
            return value.item() if isinstance(value, np.generic) else value
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        raise InputError(f"{name!r} is not a column. Check its spelling, or add it to the data.")

    def _look_up(self, name: str) -> Any:
        first, *attributes = parts = name.split(".")
        if first not in self._namespace or any(part.startswith("__") for part in parts):
            return None
        value = self._namespace[first]
        for attribute in attributes:
            value = getattr(value, attribute, None)
        return value

    def _call(self, node: ast.Call) -> Any:
        name, function, given = dotted_name(node.func), node.func, list(node.args)
        if name == "C" and given:  # contrasts do not change the span, so they are not read
            return self._levels_of(self._value(given[0]))
        method = isinstance(function, ast.Attribute) and any(
            column_name(part) in self._positions for part in ast.walk(function.value)
        )
        if isinstance(function, ast.Attribute) and method:
            name, given = function.attr, [function.value, *given]
        if name is None or (method and name not in _METHODS):
            raise InputError(f"{ast.unparse(function)} is not supported. Compute it as a column.")
        arguments = [self._value(argument) for argument in given]
        options = {str(keyword.arg): self._value(keyword.value) for keyword in node.keywords}
        if method and name == "std":
            options.setdefault("ddof", 1)  # as in pandas
        try:
            result = self._built_in(name, arguments, options)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name} does not take these arguments.") from None
        if result is not None:
            return result
        if not callable(own := self._look_up(name)):
            raise InputError(f"the function {name} is unknown. {_REMEDIES.get(name, _AS_COLUMN)}")
        keyed: dict[Any, Any] = dict(enumerate(arguments))
        output = call_own_function(own, keyed | options, self._covariates.values)
        if isinstance(output, Levelled):
            return output
        return output[0] if len(output) == 1 else _Columns(output, False)

    def _built_in(self, name: str, arguments: list[Any], options: dict[str, Any]) -> Any:
        """Return None for a function that formulas do not have."""
        if not arguments:
            return None
        first, *rest = arguments
        if name == "I":
            (only,) = (*arguments, *options.values())
            return only
        if name in CURVES:
            return _Columns(*CURVES[name](_numeric(first), self._data(first), *rest, **options))
        if name in ("center", "standardize", "scale"):
            if name == "center":
                options = {**options, "rescale": False}
            elif name == "scale":
                options = {"ddof": 1, **options}
            return self._standardize(*arguments, **options)
        name = name.removeprefix("np.").removeprefix("numpy.")
        name = _SYNONYMS.get(name, name)
        if name in _SUMMARIES and not rest and options.keys() <= {"ddof"}:
            return float(getattr(np, name)(self._data(first), **options))
        if name == "clip":
            return _clip(*arguments, **options)
        if name == "isin":
            return _is_among(*arguments, **options)
        if name not in OPERATIONS:
            return None
        if len(arguments) != OPERATIONS[name] or options:
            if name == "rint":  # with decimals, leave it to the caller's own np.round
                return None
            raise TypeError
        return _operate(name, *arguments)

    def _data(self, value: Any) -> np.ndarray:
        data = np.ravel(_numeric(value).evaluate(self._sample))
        if not (data := data[np.isfinite(data)]).size:
            raise InputError("it has no finite value in any row.")
        return data

    def _standardize(self, x: Any, center: Any = True, rescale: Any = True, ddof: Any = 0) -> Any:
        data = self._data(x)
        if flag("center", center):
            x = _operate("subtract", x, data.mean())
        if flag("rescale", rescale):
            x = _operate("divide", x, data.std(ddof=whole("ddof", ddof, 0, 1)) or 1.0)
        return x

    def _levels_of(self, value: Any) -> Levelled:
        if isinstance(value, Levelled):
            return value
        if isinstance(value, Lookup) and isinstance(column := value.argument, Variable):
            return Levelled(column, self._covariates.schema.columns[column.position].levels or ())
        found = np.unique(_numeric(value).evaluate(self._covariates.values)) + 0.0
        levels = (int(v) if v.is_integer() else v for v in found[np.isfinite(found)].tolist())
        return Levelled(value, tuple(levels))


def _is_truth_valued(value: Any) -> bool:
    return isinstance(value, Operation) and value.name.startswith(_TRUTH_VALUED)


def _numeric(value: Any) -> Expression:
    match value:
        case Expression():
            return value
        case Levelled(codes, levels) if not any(isinstance(level, str) for level in levels):
            if not isinstance(codes, Variable):
                return codes
            return Lookup(codes, tuple(map(float, range(len(levels)))), tuple(map(float, levels)))
        case Levelled():
            raise InputError("a column of text stands where a number is needed.")
        case int() | float() if -1e300 < value < 1e300:
            return Number(float(value))
    found = "a basis of several columns" if isinstance(value, _Columns) else f"{value!r:.40}"
    raise InputError(f"{found} stands where a finite number is needed.")


def _operate(name: str, *arguments: Any) -> Any:
    if name in ("equal", "not_equal"):
        for side, level in (arguments, arguments[::-1]):
            if isinstance(side, Levelled) and isinstance(level, str):
                if level not in side.levels:
                    raise InputError(f"the level {level!r} is not among {listing(side.levels)}.")
                return Operation(name, (side.codes, Number(float(side.levels.index(level)))))
    operation = Operation(name, tuple(map(_numeric, arguments)))
    if next(itertools.islice(operation.walk(), MOST_NODES, None), None) is not None:
        raise InputError(f"it has too many operations; the limit is {MOST_NODES:,}.")
    return operation if operation.columns() else float(operation.evaluate(np.empty((0, 0))))


def _clip(x: Any, lower: Any = None, upper: Any = None) -> Any:
    if lower is not None and lower != -np.inf:
        x = _operate("maximum", x, lower)
    return x if upper is None or upper == np.inf else _operate("minimum", x, upper)


def _is_among(x: Any, values: list[Any]) -> Any:
    if not isinstance(values, list) or not values:
        raise TypeError
    if len(values) == 1:
        return _operate("equal", x, values[0])
    half = len(values) // 2
    return _operate("logical_or", _is_among(x, values[:half]), _is_among(x, values[half:]))
