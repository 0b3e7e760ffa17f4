"""Spline and polynomial bases, with their knots and scales learnt from the data.

Each function takes an expression and its values in the data, then a formula's options. It
returns the basis, and whether a first column that would complete the constant was left out.
`bs` and `cr` span what patsy's functions of those names span, and `ns` and `poly` what R's do.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from superlevel.errors import CollinearityError, InputError
from superlevel.inputs.options import choice, flag, number, whole
from superlevel.regions.model.predictor import MOST_TERMS
from superlevel.regions.model.terms import Expression, Spline, Variable

Curves = tuple[list[Expression], bool]

HIGHEST_DEGREE = 10


def bs(
    argument: Expression,
    data: np.ndarray,
    df: Any = None,
    knots: Any = None,
    degree: Any = 3,
    include_intercept: Any = False,
    lower_bound: Any = None,
    upper_bound: Any = None,
) -> Curves:
    from scipy.interpolate import BSpline

    degree = whole("degree", degree, least=0, most=HIGHEST_DEGREE)
    complete = flag("include_intercept", include_intercept)
    breaks = _breaks(data, df, knots, degree + complete, lower_bound, upper_bound)
    padded = np.pad(breaks, degree, mode="edge")
    basis = BSpline(padded, np.eye(len(padded) - degree - 1), degree)
    breaks = np.unique(breaks)
    pieces = np.array([basis(breaks[:-1], k) / math.factorial(k) for k in range(degree, -1, -1)])
    return _splines(argument, breaks, pieces[:, :, 1:], extends=False), complete


def cr(
    argument: Expression,
    data: np.ndarray,
    df: Any = None,
    knots: Any = None,
    lower_bound: Any = None,
    upper_bound: Any = None,
    constraints: Any = None,
) -> Curves:
    centred = constraints is not None and bool(choice("constraints", constraints, ["center"]))
    bounds = _bounds(data, lower_bound, upper_bound)
    within = np.union1d(data[(bounds[0] <= data) & (data <= bounds[1])], bounds)
    breaks, pieces = _natural(_breaks(within, df, knots, 2 - centred, *bounds))
    if centred:
        means = [s.evaluate(data[None]).mean() for s in _splines(Variable(0), breaks, pieces)]
        pieces[-1] -= means
    return _splines(argument, breaks, pieces), not centred


def ns(
    argument: Expression,
    data: np.ndarray,
    df: Any = None,
    knots: Any = None,
    lower_bound: Any = None,
    upper_bound: Any = None,
) -> Curves:
    breaks = _breaks(data, df, knots, 1, lower_bound, upper_bound)
    return _splines(argument, *_natural(breaks)), False


def poly(argument: Expression, data: np.ndarray, degree: Any = 1, raw: Any = False) -> Curves:
    degree = whole("degree", degree, most=HIGHEST_DEGREE)
    centre, scale = (0.0, 1.0) if flag("raw", raw) else (data.mean(), data.std() or 1.0)
    powers = np.arange(1, degree + 1)
    pieces = np.zeros((degree + 1, 1, degree))
    pieces[degree - powers, 0, powers - 1] = scale**-powers
    if not raw:
        pieces[-1, 0] = [-np.mean(((data - centre) / scale) ** power) for power in powers]
    return _splines(argument, np.array([centre, centre + scale]), pieces), False


CURVES: dict[str, Callable[..., Curves]] = {"bs": bs, "cr": cr, "ns": ns, "poly": poly}


def _bounds(data: np.ndarray, low: Any, high: Any) -> tuple[float, float]:
    if data.min() == data.max():
        raise CollinearityError("its argument is constant over these rows. Drop it.")
    low = float(data.min()) if low is None else number("lower_bound", low)
    return low, number("upper_bound", data.max() if high is None else high, above=low)


def _breaks(data: np.ndarray, df: Any, knots: Any, least: int, low: Any, high: Any) -> np.ndarray:
    """Return the bounds and inner knots, of a basis that has `least` columns without the latter."""
    low, high = _bounds(data, low, high)
    if df is None and knots is None:
        raise InputError("it needs df or knots.")
    count = None if df is None else whole("df", df, max(least, 1), MOST_TERMS) - least
    if knots is None:
        inner = np.quantile(data, np.linspace(0, 1, (count or 0) + 2)[1:-1])
    else:
        inner = np.sort([number("A knot", knot) for knot in np.atleast_1d(knots)])
        if count not in (None, len(inner)) or len(inner) > MOST_TERMS:
            raise InputError(f"pass either df or knots, for at most {MOST_TERMS} terms.")
    if ((inner <= low) | (inner >= high)).any():
        raise CollinearityError(
            f"its knots must lie strictly between {low:g} and {high:g}. Lower df, or give knots."
        )
    return np.array([low, *inner, high])


def _natural(knots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the natural cubic splines that are 1 at one knot, bar the first, and 0 at the rest."""
    from scipy.interpolate import CubicSpline

    if (np.diff(knots) == 0).any():
        raise CollinearityError("two of its knots coincide. Lower df, or give knots.")
    basis = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    width = knots[-1] - knots[0]
    pieces = np.pad(basis.c, [(0, 0), (1, 1), (0, 0)])  # with a straight piece at either end
    pieces[2, [0, -1]] = basis(knots[[0, -1]], 1)
    pieces[3, [0, -1]] = basis(knots[[0, -1]])
    pieces[3, 0] -= width * pieces[2, 0]
    return np.array([knots[0] - width, *knots, knots[-1] + width]), pieces


def _splines(
    argument: Expression, breaks: np.ndarray, pieces: np.ndarray, extends: bool = True
) -> list[Expression]:
    """Wrap coefficients of shape (powers, pieces, splines)."""
    return [
        Spline(argument, tuple(breaks.tolist()), tuple(map(tuple, spline)), extends)
        for spline in pieces.T.tolist()
    ]
