"""What was seen of each patient, where the response's values only stand for it."""

from typing import NamedTuple

import numpy as np

from superlevel.basics.wording import exact
from superlevel.inputs.arms import Arms


def _some(values: np.ndarray | None, rows: np.ndarray) -> np.ndarray | None:
    return None if values is None else values[rows]


class Observed(NamedTuple):
    values: np.ndarray  # outcomes or, with `events`, times
    events: np.ndarray | None = None
    exposure: np.ndarray | None = None
    arms: Arms | None = None
    entered_late: bool = False  # whether some were at risk only from a time after 0

    def take(self, rows: np.ndarray) -> "Observed":
        arms = self.arms and self.arms._replace(is_treated=self.arms.is_treated[rows])
        events, exposure = _some(self.events, rows), _some(self.exposure, rows)
        return Observed(self.values[rows], events, exposure, arms, self.entered_late)


class Horizon(NamedTuple):
    """The time that survival pseudo-values speak of, and the censoring before it."""

    at: float
    measure: str  # "probability" or "rmst"
    assumption: str
    is_censored: bool  # whether anyone is; if not, the values are the patients' own outcomes
    hazards: np.ndarray  # per patient, the cumulative hazard of censoring
    groups: np.ndarray | None  # within which censoring is taken to be alike

    @property
    def span(self) -> float:
        """The quantity lies from 0 to this."""
        return self.at if self.measure == "rmst" else 1.0

    def quantity(self, clock: str | None) -> str:
        when = f"{clock} = {exact(self.at)}" if clock else f"time {exact(self.at)}"
        if self.measure == "rmst":
            return f"the restricted mean survival time up to {when}"
        return f"the probability of being event-free beyond {when}"

    def take(self, rows: np.ndarray) -> "Horizon":
        return self._replace(hazards=self.hazards[rows], groups=_some(self.groups, rows))
