"""Chooses how to treat tied event times, by the bias that each way would leave.

Each bias is a share of the log hazard ratio, to first order in it, and follows from the numbers
at risk and failing alone. Where a share q of m patients fail together, let λ = -log(1 - q). Of
their d events, Breslow's score keeps m λ (1 - q), and Efron's m λ² (1 - q) / q, which is also the
grouped-time model's information. That model errs the other way, by λ / 2 for each term it fits.
"""

import math
from typing import NamedTuple

import numpy as np

from superlevel.basics.spelling import option
from superlevel.errors import FitError, warn
from superlevel_kernels.cox import Sets

# Over the root of the number of events, a share of 0.1 moves a hazard ratio of 2 by about a
# thirtieth of its standard error, and a share of 1 by a third.
_NEGLIGIBLE, _INTOLERABLE = 0.1, 1.0
_LEAST_EVENTS_LOST = 2  # so that two last patients who tie by chance change no model
_MOST_CORRECTED = 0.1  # beyond this, the grouped-time model's bias is not of first order

VISITS = (
    "An event happened since the event time before it, and a patient who was censored between two "
    "such times was event-free at the first."
)


class Biases(NamedTuple):
    breslow: float
    efron: float
    grouped: float
    events: int

    def matters(self, bias: float) -> bool:
        return bias * self.events > max(_NEGLIGIBLE * math.sqrt(self.events), _LEAST_EVENTS_LOST)

    @property
    def overstatement(self) -> float:
        """What to take out of a grouped-time estimate. It matters only with many strata."""
        return self.grouped if self.matters(self.grouped) else 0.0


def biases(sets: Sets) -> Biases:
    d, m = sets.counts[sets.counts > 0], sets.sizes[sets.counts > 0]
    hazard = -np.log1p(-d / m, out=np.zeros(len(d)), where=d < m) + 0.0
    breslow = hazard * (m - d)
    efron, events = breslow * hazard * m / d, max(int(d.sum()), 1)
    return Biases(
        # Neither rule is biased by a lone event.
        float((d - breslow) @ (1 - 1 / d)) / events,
        float((d - efron) @ (1 - 1 / d**2)) / events,
        float(hazard.sum() / 2 / efron.sum()) if efron.any() else math.inf,
        events,
    )


def choose_ties(sets: Sets, asked: str) -> tuple[str, tuple[str, ...]]:
    """Return "breslow", "efron" or "grouped", and what the result should say of it."""
    found = biases(sets)
    bias = found.breslow if asked == "breslow" else found.efron
    if not found.matters(bias):
        return asked, ()
    cause = (
        f"So many event times are tied that {asked.title()}'s rule would shrink the log hazard "
        f"ratio by about {_percent(bias)}"
    )
    if not found.matters(found.efron):
        return "efron", (f"{cause}, so the model is refitted with Efron's.",)
    if found.grouped <= _MOST_CORRECTED:
        note = f"{cause}, so the grouped-time model is used, with a term for each event time."
        if found.overstatement:
            note += (
                f" With so many such terms it overstates by about {_percent(found.grouped)}, "
                "which is taken out."
            )
        return "grouped", (note,)
    doubt = (
        "So many event times are tied that Efron's rule shrinks the log hazard ratio by up to "
        f"{_percent(found.efron)}, and too few patients outlast each for the grouped-time model. "
        f"Use finer times, or fewer {option('strata')}."
    )
    if found.efron * math.sqrt(found.events) > _INTOLERABLE:
        raise FitError(doubt)
    return "efron", (warn(doubt),)


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
