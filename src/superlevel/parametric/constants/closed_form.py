"""Band constants that need no simulation: one point, or one covariate on an interval."""

import math
from functools import cache

import numpy as np


def pointwise(alpha: float, two_sided: bool, df: float | None) -> float:
    """Return the constant of a one-point region, below which no constant may fall."""
    from scipy import special

    tail = alpha / 2 if two_sided else alpha
    return abs(float(special.ndtri(tail) if df is None else special.stdtrit(df, tail)))


def scheffe(alpha: float, dimension: int, df: float | None) -> float:
    """Return the constant of the whole space, above which no constant may rise."""
    from scipy import special

    if df is None:
        return math.sqrt(special.chdtri(dimension, alpha))
    share = special.betaincinv(df / 2, dimension / 2, alpha)
    return math.sqrt(df * (1 - share) / share)


def angle_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the angles along the last axis, accurately even near 0 and π."""
    first, second = (v / np.linalg.norm(v, axis=-1, keepdims=True) for v in (first, second))
    apart, together = (np.linalg.norm(v, axis=-1) for v in (first - second, first + second))
    return 2 * np.arctan2(apart, together)


@cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(128)
    return (nodes + 1) / 2, weights / 2


def interval_constant(angle: float, alpha: float, kind: str, df: float | None) -> float:
    """Return the constant for an interval whose whitened end points lie `angle` apart.

    `kind` is "one-sided", "band" (two-sided) or "set". The last is the sharper constant of a
    two-sided pair of sets, which needs each edge of the band on only one side of the crossing.
    """
    from scipy.optimize import brentq

    arc, gaps = {
        "one-sided": (angle, [2 * math.pi - angle]),
        "band": (2 * angle, [math.pi - angle, math.pi - angle]),
        "set": (angle, [math.pi, math.pi - angle]),
    }[kind]
    nodes, weights = _quadrature()
    halves = np.minimum(gaps, math.pi)[:, None] / 2
    stretch = np.append(np.cos(halves * nodes) ** -2, 1.0)
    mass = np.append(2 * halves * weights, arc) / (2 * math.pi)

    def excess(c: float) -> float:
        squares = c * c * stretch
        exponent = squares if df is None else df * np.log1p(squares / df)
        return float(mass @ np.exp(-exponent / 2)) / alpha - 1

    least, most = pointwise(alpha, kind != "one-sided", df), scheffe(alpha, 2, df)
    if excess(least) <= 0:
        return least
    return most if excess(most) >= 0 else float(brentq(excess, least, most, xtol=1e-12))
