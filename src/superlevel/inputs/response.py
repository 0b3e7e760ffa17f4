"""The response, and what is known of it when it stands for a treatment effect."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from superlevel.inputs.covariates import Covariates
from superlevel.inputs.tables import check_aligned, raw_column
from superlevel.inputs.values import as_numbers


@dataclass(frozen=True)
class Effect:
    """What the methods need to know about pseudo-outcomes."""

    method: str  # "dr" or "ipw"
    binary_outcome: bool
    bounds: tuple[float, float] | None  # of the pseudo-outcome, known before seeing outcomes
    assumptions: tuple[str, ...]  # sentences that the printed result repeats

    @property
    def finite_sample(self) -> bool:
        """Cross-fitting ties patients together; weighting by a known propensity does not."""
        return self.method == "ipw"


@dataclass(frozen=True, eq=False)
class Response:
    """A private copy of y, as finite doubles."""

    values: np.ndarray
    name: str | None = None
    index: Any = None
    effect: Effect | None = None

    @property
    def is_binary(self) -> bool:
        return bool(((self.values == 0) | (self.values == 1)).all())

    def quantity(self, summary: str = "mean") -> str:
        """Name what a claim is about, such as "the median of cd420"."""
        if self.effect is not None:
            return "the treatment effect" + (f" on {self.name}" if self.name else "")
        if summary == "probability":
            return f"the probability that {self.name or 'the response'} = 1"
        return f"the {summary} of {self.name or 'the response'}"


def read_response(y: Any, covariates: Covariates) -> Response:
    """Check y against the covariates' rows. Pseudo-outcomes bring a `Response` of their own."""
    response = getattr(y, "_response", None)
    if not isinstance(response, Response):
        raw = raw_column(y, "y")
        values = as_numbers(raw, f"The response {raw.name or 'y'!r}")
        response = Response(values, raw.name, raw.index)
    check_aligned(covariates, response, "X", "y")
    return response
