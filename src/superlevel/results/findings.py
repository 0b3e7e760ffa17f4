"""What a method found, as plain data: all that saving and reporting need of a `Selection`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from superlevel.basics.later import Deferrable
from superlevel.errors import NotHeldError
from superlevel.inputs.covariates import Covariates
from superlevel.inputs.response import Response
from superlevel.regions.region import Region

_Set = TypeVar("_Set")


@dataclass(frozen=True)
class CriticalValue:
    """A band constant and its Monte Carlo standard error, which is 0 for a closed form."""

    value: float
    standard_error: float


@dataclass(frozen=True)
class Overall:
    """The quantity in all patients, on τ's scale, with its two-sided 95% interval.

    `heterogeneity` is the p-value of a test that it does not vary with the rule's covariates.
    """

    estimate: float
    low: float
    high: float
    heterogeneity: float


class Described(NamedTuple):
    overall: Overall
    gap: str  # why any of its figures is NaN


@dataclass(frozen=True, eq=False)
class Context:
    """What is known of all patients together. It is worked out once, when first read."""

    is_effect: bool
    described: Deferrable[Described] = Deferrable()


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
    overall: Callable[..., Overall] | None = None  # of a contrast, from its own model
    quantile: float | None = None  # of the response, if the claim is not about its mean
    # Gives a function from a one-sided α, and whether it is the upper set, to that set.
    nested: Callable[[], Callable[[float, bool], Region]] | None = None
    strict: "Findings | None" = None  # what `allowing` widened


def present(sample: Sample | None, remedy: str = "the original call") -> Sample:
    if sample is None:
        raise NotHeldError(f"A loaded selection holds no patient rows. Use {remedy} instead.")
    return sample


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Statement(Generic[_Set]):
    """The fields that `Findings` and a `Selection` share."""

    method: str
    tau: float
    alpha: float
    side: str
    target: str
    lower: Deferrable[_Set | None] = Deferrable()
    upper: Deferrable[_Set | None] = Deferrable()
    n: int
    n_selected: int
    n_upper: int | None
    claim: Deferrable[str] = Deferrable()
    assumptions: Deferrable[tuple[str, ...]] = Deferrable()
    notes: Deferrable[tuple[str, ...]] = Deferrable(())
    seed: int | None = None
    critical_value: CriticalValue | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings(Statement[Region]):
    quantity: str  # what the claim is about
    settings: dict[str, Any]
    sample: Sample | None = None
    context: Context | None = None  # None if saved before there was any

    @property
    def rows(self) -> Sample:
        """The sample, for work that cannot do without it."""
        return present(self.sample)

    @property
    def regions(self) -> list[Region]:
        return [region for region in (self.lower, self.upper) if region is not None]
