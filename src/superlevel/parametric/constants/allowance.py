"""What is added to c for an estimate that is not yet normal.

It comes from the first Cornish-Fisher term of a studentised estimate (Hall 1992).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_HEAVY_TAILS = 10  # a kurtosis; normal outcomes in 3:1 arms give about 7
_NEGLIGIBLE = 0.07  # a change in c that changes the error rate by about an eighth of itself


class Allowance(NamedTuple):
    reason: str = ""
    shift: Callable[[float], float] = lambda _: 0.0

    def at(self, c: float) -> float:
        """The band is never narrowed, and is the textbook's where that is near enough."""
        shift = self.shift(c)
        return shift if shift > _NEGLIGIBLE else 0.0


def for_heavy_tails(residuals: np.ndarray) -> Allowance:
    """Bound the skewness of their mean by their kurtosis, if that is high.

    Their own skewness would not do: it is least in just those trials that select falsely.
    """
    squares = (residuals / np.abs(residuals).max()) ** 2
    kurtosis = float(np.mean(squares**2) / np.mean(squares) ** 2)
    skewness = math.sqrt(kurtosis / len(squares)) if kurtosis > _HEAVY_TAILS else 0.0
    return Allowance(
        "A few extreme pseudo-outcomes carry much weight", lambda c: skewness * (2 * c**2 + 1) / 6
    )
