"""What a method found, as plain data: all that saving and reporting need of a `Selection`."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from superlevel.basics.later import Deferrable, Later
from superlevel.inputs.covariates import Covariates
from superlevel.inputs.response import Response
from superlevel.regions.region import Region


@dataclass(frozen=True)
class CriticalValue:
    """A band constant and its Monte Carlo standard error, which is 0 for a closed form."""

    value: float
    standard_error: float


class Working(NamedTuple):
    """What the model behind a contrast says of each row."""

    expected: np.ndarray  # its mean or, in a Cox model, its cumulative hazard
    effects: np.ndarray  # its contrast, on the scale of the link
    link: str


class Sample(NamedTuple):
    """The patient rows behind a selection. They stay in memory and are never saved."""

    covariates: Covariates
    response: Response
    selected: np.ndarray
    adjusted_pvalues: Callable[[], np.ndarray] | None = None
    working: Working | None = None  # of a contrast, whose response is not its quantity
    quantile: float | None = None  # of the response, if the claim is not about its mean
    # Gives a function from a one-sided α, and whether it is the upper set, to that set.
    nested: Callable[[], Callable[[float, bool], Region]] | None = None
    strict: "Findings | None" = None  # what `allowing` widened


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    method: str
    tau: float
    alpha: float
    side: str
    target: str
    lower: Deferrable[Region | None] = Deferrable()
    upper: Deferrable[Region | None] = Deferrable()
    n: int
    n_selected: int
    n_upper: int | None
    claim: Deferrable[str] = Deferrable()
    assumptions: Deferrable[tuple[str, ...]] = Deferrable()
    notes: Deferrable[tuple[str, ...]] = Deferrable(())
    seed: int | None = None
    critical_value: CriticalValue | None = None
    _quantity: str = "the response"  # what the claim is about
    _settings: Deferrable[dict[str, Any]] = Deferrable(Later(dict))
    _sample: Sample | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The method's other options, as plain values."""
        return deepcopy(self._settings)

    @property
    def _regions(self) -> list[Region]:
        return [region for region in (self.lower, self.upper) if region is not None]
