"""A time-to-event outcome, and the pseudo-values that stand for it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from superlevel.basics.spelling import option
from superlevel.basics.wording import exact
from superlevel.drivers.kaplan_meier import kaplan_meier
from superlevel.errors import ConstantResponseError, FitError, InputError, warn
from superlevel.inputs.arms import Arms
from superlevel.inputs.observed import Horizon
from superlevel.inputs.options import choice, number
from superlevel.inputs.response import Response
from superlevel.inputs.values import read_only
from superlevel.outcomes.follow_up import Strata, read_follow_up, read_strata
from superlevel.outcomes.subsets import choose_rows

MEASURES = ("probability", "rmst")
_FEW_AT_RISK = 10


class FollowUp(NamedTuple):
    """What a `Survival` was given, checked."""

    times: Response
    strata: Strata | None
    at: float | None
    measure: str

    @property
    def events(self) -> np.ndarray:
        assert self.times.observed is not None
        return np.asarray(self.times.observed.events)

    def _groups(self, arms: Arms | None) -> tuple[np.ndarray | None, list[str]]:
        """Number the combinations of arm and stratum, and say where each is."""
        strata = self.strata
        places = [f"stratum {name}" for name in strata.names] if strata else []
        if arms is None:
            return strata and strata.codes, [f" in {place}" for place in places] or [""]
        codes = 2 * (strata.codes if strata else 0) + ~arms.is_treated
        within = [f" of {place}" for place in places] or [""]
        return codes, [f" in arm {arm!r}{place}" for place in within for arm in arms.rows]

    def pseudo_values(self, arms: Arms | None) -> Response:
        """Make them within each stratum and, if there are arms, within each arm."""
        times, at = self.times, self.at
        assert at is not None
        time, event = times.values, self.events
        codes, places = self._groups(arms)
        censored = bool(((time < at) & ~event).any())
        for arm, rows in ({None: True} if arms is None else arms.rows).items():
            if (censored or arms) and not (event & (time <= at) & rows).any():
                raise ConstantResponseError(
                    f"There are no events by time {exact(at)}{f' in arm {arm!r}' if arms else ''}, "
                    f"so the estimate would seem certain. Pass a later {option('at')}."
                )
        if codes is None:
            at_risk = {"": _count_at_risk(time, at, "")}
            _, values, hazards = kaplan_meier(time, event, at, self.measure)
        else:
            at_risk, (values, hazards) = {}, np.empty((2, len(time)))
            groups = np.split(np.argsort(codes), np.cumsum(np.bincount(codes)))
            for place, rows in zip(places, groups, strict=False):
                if len(rows):
                    at_risk[place] = _count_at_risk(time[rows], at, place)
                    found = kaplan_meier(time[rows], event[rows], at, self.measure)
                    _, values[rows], hazards[rows] = found
        if not censored:  # the same numbers, without rounding
            values = np.minimum(time, at) if self.measure == "rmst" else 1.0 - event * (time <= at)
        doubts, place = [], min(at_risk, key=at_risk.__getitem__)
        if censored and at_risk[place] < _FEW_AT_RISK:
            doubt = (
                f"Few patients are still at risk at time {exact(at)}: {at_risk[place]}{place}. The "
                "pseudo-values are then unstable, and the guarantee rough. Pass an earlier "
                f"{option('at')}."
            )
            doubts.append(warn(doubt))
        horizon = Horizon(at, self.measure, self._assumed(censored, arms), censored, hazards, codes)
        return replace(times, values=values, horizon=horizon, doubts=doubts)

    def _assumed(self, censored: bool, arms: Arms | None) -> str:
        if not censored:
            return "Nobody was censored before that time, so nothing is assumed of censoring."
        groups = ["arm"] * bool(arms) + ([self.strata.by] if self.strata else [])
        within = f", within each {' and each '.join(groups)}" if groups else ""
        return f"Censoring is independent of the event time and of the covariates{within}."


class Survival:
    """Times to an event, some of them censored, to pass as `y`.

    With `at`, each patient gets a pseudo-value whose mean, given the covariates, is the measure
    at that time: a `y` for `iss`, `glm`, `by_score` and `pseudo_outcomes`. That is approximate,
    and needs censoring to be independent of both the event time and the covariates. With no `at`,
    it is a `y` for `contrast`. A slice or a mask gives the `Survival` of those patients.

    Parameters
    ----------
    time
        Each patient's time to the event, or to censoring.
    event
        1 or True for an event, and 0 or False for censoring. For ADaM, pass `CNSR == 0`.
    at
        The time that the question is about, in the units of `time`.
    measure
        "probability", of being event-free beyond `at`, or "rmst", the mean event-free time to it.
    strata
        One or more columns of levels. Censoring may differ between their groups; in `contrast`,
        so may the baseline hazard.
    """

    def __init__(
        self,
        time: Any,
        event: Any,
        *,
        at: float | None = None,
        measure: str = "probability",
        strata: Any = None,
    ) -> None:
        at = None if at is None else number("at", at, above=0)
        choice("measure", measure, MEASURES)
        if at is None and measure == "rmst":
            raise InputError("measure='rmst' needs the time up to which it is taken. Pass at=.")
        times = read_follow_up(time, event)
        strata = None if strata is None else read_strata(strata, times)
        self._settle(FollowUp(times, strata, at, measure))

    def _settle(self, follow_up: FollowUp) -> "Survival":
        self._follow_up = follow_up
        self._pooled = None if follow_up.at is None else follow_up.pseudo_values(None)
        return self

    @property
    def _response(self) -> Response:
        if self._pooled is None:
            raise InputError(
                "This Survival has no time to speak of. Pass at=, such as at=365, or use "
                "contrast for a hazard ratio."
            )
        return self._pooled

    @property
    def values(self) -> np.ndarray:
        """The pseudo-values, read-only. Their mean is the Kaplan–Meier estimate."""
        return read_only(self._response.values)

    def __len__(self) -> int:
        return len(self._follow_up.events)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __getitem__(self, rows: Any) -> "Survival":
        times, strata, at, measure = self._follow_up
        chosen = choose_rows(rows, times, "the times")
        strata = strata and strata._replace(codes=strata.codes[chosen])
        return Survival._settle(
            object.__new__(Survival), FollowUp(times.take(chosen), strata, at, measure)
        )

    def __repr__(self) -> str:
        events = np.count_nonzero(self._follow_up.events)
        lines = [f"Survival of {len(self):,} patients: {events:,} events"]
        if (pooled := self._pooled) is not None:
            lines.append(
                f"Kaplan–Meier estimate of {pooled.quantity()}: {pooled.values.mean():.4g}"
            )
        return "\n".join(lines)


def follow_up_of(y: Survival) -> FollowUp:
    return y._follow_up  # noqa: SLF001


def _count_at_risk(time: np.ndarray, at: float, place: str) -> int:
    count = int(np.count_nonzero(time >= at))
    if count == 0:
        raise FitError(
            f"{option('at')} is {exact(at)}, beyond the last follow-up{place}, which is "
            f"{exact(time.max())}. Pass an earlier time, in the units of the data."
        )
    return count
