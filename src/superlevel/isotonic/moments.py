"""Moments that are summed in fixed point, so that they round alike for every order of the rows."""

import math
from typing import NamedTuple

import numpy as np


class Moments(NamedTuple):
    mean: float
    variance: float
    skewness: float


def _average(values: np.ndarray) -> float:
    exponent = 62 - math.frexp(len(values) * np.abs(values).max())[1]
    total = np.ldexp(values, exponent).astype(np.int64).sum()
    return math.ldexp(int(total) / len(values), -exponent)


def moments(values: np.ndarray) -> Moments:
    least, width = float(values.min()), float(np.ptp(values))
    if width == 0:
        return Moments(least, 0.0, 0.0)
    shares = (values - least) / width  # their cubes stay in range
    mean = _average(shares)
    squares = (shares - mean) ** 2
    variance = _average(squares)
    skewness = _average(squares * (shares - mean)) / variance**1.5
    return Moments(least + mean * width, variance * width * width, skewness)
