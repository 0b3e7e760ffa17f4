"""The scale that a model's link gives to a contrast, and the words for it."""

from typing import NamedTuple

import numpy as np

from superlevel.errors import ConstantResponseError, InputError
from superlevel.inputs.arms import Arms
from superlevel.inputs.options import number
from superlevel.inputs.response import Response
from superlevel.regions.model.links import LINKS
from superlevel.regions.model.predictor import Predictor

_NAMES = {
    ("binomial", "logit"): "odds ratio",
    ("binomial", "log"): "risk ratio",
    ("binomial", "identity"): "risk difference",
    ("binomial", "cloglog"): "hazard ratio",
    ("poisson", "log"): "rate ratio",
    ("negative binomial", "log"): "rate ratio",
    ("Cox", "log"): "hazard ratio",
}
_CAUSE_SPECIFIC = "cause-specific hazard ratio"
_OF_MEANS = {"identity": "difference in means", "log": "ratio of means"}


class Scale(NamedTuple):
    name: str
    link: str  # of the contrast: "identity" or "ratio"

    def of_one_cause(self) -> "Scale":
        return self._replace(name=_CAUSE_SPECIFIC)

    def read_tau(self, tau: float) -> float:
        if self.link == "ratio":
            return number(f"For the {self.name}, where 1 means no effect, tau", tau, above=0)
        limit = 1 if self.name == "risk difference" else np.inf
        return number(f"For the {self.name}, tau", tau, -limit, limit)

    def quantity(self, response: Response, arms: Arms) -> str:
        subject = response.name and f" {'for' if 'hazard' in self.name else 'of'} {response.name}"
        if response.level is not None:
            subject = f"{subject} = {response.level}"
        if response.observed and response.observed.event_name:
            subject = f" for {response.observed.event_name}"
        joint = "over" if self.link == "ratio" else "minus"
        pair = f"{arms.name or 'arm'} {arms.treated!r} {joint} {arms.control!r}"
        return f"the {self.name}{subject or ''} ({pair})"

    @property
    def is_conditional(self) -> bool:
        """Whether adjusting changes what is estimated, even in a randomised trial."""
        return self.name.endswith(("odds ratio", "hazard ratio"))

    def assumptions(self, adjusted: bool) -> tuple[str, ...]:
        said = ["Arms were randomised, or the model's covariates hold every confounder."]
        if adjusted and self.is_conditional:
            said.append(f"The {self.name} is between patients alike in the adjusting covariates.")
        if self.name == _CAUSE_SPECIFIC:
            said.append(
                "A cause-specific hazard is the rate among those who have had no event of any "
                "cause. Its ratio says nothing of the probability of the event, which also depends "
                "on the competing causes."
            )
        return tuple(said)

    def notes(self, predictor: Predictor) -> tuple[str, ...]:
        if not predictor.is_constant:
            return ()
        estimate = LINKS[self.link].inverse(predictor.coefficients[0])
        return (
            f"The treatment interacts with nothing, so the model gives everyone one {self.name}, "
            f"estimated as {estimate:.4g}.",
        )


def scale_of(family: str, link: str) -> Scale:
    name = _NAMES.get((family, link), _OF_MEANS.get(link))
    if name is None:
        raise InputError(
            f"With the {link} link, the difference between arms has no natural scale. Use the "
            "identity, log or logit link."
        )
    return Scale(name, "identity" if link == "identity" else "ratio")


def refuse_arm_without_events(events: np.ndarray, arms: Arms) -> None:
    for arm, rows in arms.rows.items():
        if not events[rows].any():
            raise ConstantResponseError(
                f"There are no events in arm {arm!r}, so the contrast cannot be estimated. Use a "
                "commoner outcome or longer follow-up."
            )
