"""The built-in scenarios: two of our own with survival, and those of Müller et al., "Data-driven
controlled subgroup selection in clinical trials".

Their safety scenarios were fitted to confidential data. Only their shape, threshold and subgroup
size are published, so these are stand-ins: each intercept or cut-off gives the published size.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.options import listing
from superlevel.outcomes.effects import pseudo_outcomes
from superlevel.outcomes.pseudo_outcomes import PseudoOutcomes, with_papers_test
from superlevel.outcomes.survival import Survival
from superlevel.scored.tuning import tuned_options
from superlevel.simulation.scenario import Scenario

_LAWS: dict[str, Callable[[int, np.random.Generator], np.ndarray]] = {
    "exposure": lambda n, rng: rng.triangular(0, 0.3, 1, n),
    "group": lambda n, rng: rng.integers(2, size=n),
    "marker": lambda n, rng: rng.triangular(0, 0.5, 1, n),
    "noise": lambda n, rng: rng.random(n),
    # Independent laws, fitted to the synthetic covariates of benchtm (Sun et al. 2024).
    "x1": lambda n, rng: (rng.random(n) < 0.375).astype(int),
    "x4": lambda n, rng: (rng.random(n) < 0.503).astype(int),
    "x8": lambda n, rng: (rng.random(n) < 0.291).astype(int),
    "x11": lambda n, rng: rng.beta(2.65, 3.10, n),
    "x14": lambda n, rng: rng.beta(3.35, 6.16, n),
    "x17": lambda n, rng: rng.beta(3.68, 2.63, n),
}


def _covariates(names: tuple[str, ...], n: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    return {name: _LAWS[name](n, rng) for name in names}


def _exposure_quantile(p: float) -> float:
    return math.sqrt(0.3 * p) if p < 0.3 else 1 - math.sqrt(0.7 * (1 - p))


def _expit(score: Any) -> np.ndarray:
    return 1 / (1 + np.exp(-np.asarray(score)))


def _logit(p: float) -> float:
    return math.log(p / (1 - p))


def _teeth(x: Any, count: int) -> np.ndarray:
    """Rise from -0.6 to 0.6 and drop back, `count` times over the unit interval."""
    position = count * np.asarray(x)
    return 1.2 * (position - np.floor(position)) - 0.6


def _logistic(X: Any) -> np.ndarray:
    return _expit(_logit(0.76) - 6 * (X["exposure"] - _exposure_quantile(0.5)))


def _truncated(X: Any) -> np.ndarray:
    return np.minimum(_logistic(X), 0.75)


def _step(X: Any) -> np.ndarray:
    edges = [_exposure_quantile(0.45), _exposure_quantile(0.78)]
    return np.array([0.9, 0.6, 0.1])[np.searchsorted(edges, X["exposure"])]


def _quadratic(X: Any) -> np.ndarray:
    """Peak at 0.95, and cross the threshold at the 10th and 60th percentiles."""
    low, high = _exposure_quantile(0.1), _exposure_quantile(0.6)
    offset = (2 * X["exposure"] - low - high) / (high - low)
    return _expit(_logit(0.95) - (_logit(0.95) - _logit(0.75)) * offset**2)


def _jagged(X: Any) -> np.ndarray:
    return _teeth(X["exposure"], 7) - 6 * X["exposure"]


def _non_monotone(X: Any) -> np.ndarray:
    return _expit(2.37 + _jagged(X))


def _group_additive(X: Any) -> np.ndarray:
    return _expit(3.14 - 6 * X["exposure"] + X["group"])


def _group_interaction(X: Any) -> np.ndarray:
    """The slopes differ fourfold, yet both groups cross the threshold near the median."""
    crossing = _exposure_quantile(0.5) + 0.02 * (X["group"] - 0.5)
    return _expit(_logit(0.92) - (3 + 9 * X["group"]) * (X["exposure"] - crossing))


def _group_non_monotone(X: Any) -> np.ndarray:
    return _expit(1.3 + _jagged(X) + X["group"])


def _three_additive(X: Any) -> np.ndarray:
    return _expit(3.7 - 6 * X["exposure"] + 3 * X["marker"])


def _three_non_monotone(X: Any) -> np.ndarray:
    return _expit(2.27 + _jagged(X) + 3 * X["marker"] - _teeth(X["marker"], 5))


def _safety_scenarios() -> Iterator[Scenario]:
    one = {"exposure": "decreasing"}
    two = one | {"group": "unordered"}
    three = one | {"marker": "increasing", "noise": "decreasing"}
    for name, truth, tau, direction, shape in [
        ("logistic", _logistic, 0.76, one, "a logistic curve"),
        ("logistic-truncated", _truncated, 0.76, one, "a logistic curve capped just below τ"),
        ("step", _step, 0.34, one, "a step function"),
        ("logistic-quadratic", _quadratic, 0.75, one, "a logistic curve with a square term"),
        ("non-monotone", _non_monotone, 0.38, one, "a jagged decline"),
        ("group-additive", _group_additive, 0.76, two, "two groups, additive"),
        ("group-interaction", _group_interaction, 0.92, two, "two groups with different slopes"),
        ("group-non-monotone", _group_non_monotone, 0.30, two, "two groups, jagged"),
        ("three-additive", _three_additive, 0.5, three, "three covariates, additive"),
        ("three-non-monotone", _three_non_monotone, 0.35, three, "three covariates, jagged"),
    ]:
        yield Scenario(
            partial(_covariates, tuple(direction)),
            truth,
            tau,
            direction=direction,
            support=dict.fromkeys(direction, (0, 1)),
            name=name,
            description=f"safety stand-in, {shape}",
        )


def _gaussian_cdf(X: Any) -> np.ndarray:
    from scipy.special import ndtr

    return -0.11 + 1.53 * ndtr(20 * (X["x11"] - 0.5))


def _linear(X: Any) -> np.ndarray:
    return -0.55 + 6.62 * X["x14"]


def _both(X: Any) -> np.ndarray:
    return -0.10 + 5.07 * ((X["x14"] > 0.25) & (X["x1"] == 0))


def _either(X: Any) -> np.ndarray:
    return -0.45 + 2.44 * ((X["x14"] > 0.3) | (X["x4"] == 1))


_UNDER_CONTROL: dict[str, Callable[[Any], np.ndarray]] = {
    "gaussian-cdf": lambda X: 2.3 * (0.5 * (X["x1"] == 1) + X["x11"]),
    "linear": lambda X: 1.41 * (X["x14"] - (X["x8"] == 0)),
    "and": lambda X: 1.38 * ((X["x1"] == 0) - 0.5 * X["x17"]),
    "or": lambda X: 2.9 * (X["x11"] - X["x14"]),
}


@dataclass(frozen=True)
class Randomised:
    """Runs a 1:1 trial. Unless tuned, it follows the paper: it estimates even the propensity, and
    has the median tested."""

    name: str
    tuned: bool = False

    def __call__(self, X: Any, effect: np.ndarray, rng: np.random.Generator) -> PseudoOutcomes:
        arm = rng.integers(2, size=len(effect))
        outcome = rng.normal(_UNDER_CONTROL[self.name](X) + arm * effect)
        if not self.tuned:
            return with_papers_test(pseudo_outcomes(X, outcome, arm, rng=rng))
        options = tuned_options("iss", effect=True, survival=False, known_propensity=True)
        return pseudo_outcomes(X, outcome, arm, propensity=0.5, folds=options["folds"])


def as_tuned(scenario: Scenario) -> Scenario:
    """Draw the same trials, but leave their pseudo-outcomes to the tuned options, where we can."""
    if not isinstance(scenario.response, Randomised):
        return scenario
    return replace(scenario, response=replace(scenario.response, tuned=True))


def _effect_scenarios() -> Iterator[Scenario]:
    up, down = "increasing", "decreasing"
    for name, truth, tau, direction, prognostic, shape in [
        ("gaussian-cdf", _gaussian_cdf, 0.17, {"x11": up}, ["x1"], "an S-shaped effect"),
        ("linear", _linear, 1.65, {"x14": up}, ["x8"], "a linear effect"),
        ("and", _both, 2.48, {"x14": up, "x1": down}, ["x17"], "an effect if two conditions hold"),
        ("or", _either, 0.78, {"x14": up, "x4": up}, ["x11"], "an effect if either of two holds"),
    ]:
        scenario = partial(
            Scenario,
            truth=truth,
            tau=tau,
            direction=direction,
            support=dict.fromkeys(direction, (0, 1)),
        )
        yield scenario(
            partial(_covariates, (*direction, *prognostic)),
            response=Randomised(name),
            columns=tuple(direction),
            name=f"effect-{name}",
            description=f"{shape}, seen through pseudo-outcomes",
        )
        yield scenario(
            partial(_covariates, tuple(direction)),
            response="normal",
            sd=math.sqrt(2),
            name=f"effect-{name}-ideal",
            description=f"{shape}, seen in both arms of each patient",
        )


def _follow(hazard: np.ndarray, rng: np.random.Generator, **question: Any) -> Survival:
    """Patients join over three years of a seven-year study, and 3% a year drop out."""
    event, n = rng.exponential(1 / hazard), len(hazard)
    censoring = np.minimum(rng.uniform(4, 7, n), rng.exponential(1 / 0.03, n))
    return Survival(np.minimum(event, censoring), event <= censoring, **question)


def _five_year_survival(X: Any) -> np.ndarray:
    return _expit(_logit(0.7) + 5 * (X["marker"] - 0.5))


def _follow_cohort(X: Any, survival: np.ndarray, rng: np.random.Generator) -> Survival:
    return _follow(-np.log(survival) / 5, rng, at=5)


def _hazard_ratio(X: Any) -> np.ndarray:
    return 0.8 * np.exp(-2 * (X["marker"] - 0.4))


def _follow_trial(X: Any, ratio: np.ndarray, rng: np.random.Generator) -> tuple[Survival, Any]:
    arm = rng.integers(2, size=len(ratio))
    return _follow(0.2 * np.exp(np.asarray(X["marker"]) - 0.5) * ratio**arm, rng), arm


def _survival_scenarios() -> Iterator[Scenario]:
    scenario = partial(Scenario, partial(_covariates, ("marker",)), support={"marker": (0, 1)})
    yield scenario(
        _five_year_survival,
        0.7,
        _follow_cohort,
        name="survival",
        description="five-year survival that rises with a marker, under censoring",
    )
    yield scenario(
        _hazard_ratio,
        0.8,
        _follow_trial,
        direction="decreasing",
        target="below",
        name="hazard-ratio",
        description="a hazard ratio that falls with a marker, for the method 'contrast'",
    )


scenarios: Mapping[str, Scenario] = MappingProxyType(
    {
        scenario.name: scenario
        for scenario in (*_safety_scenarios(), *_effect_scenarios(), *_survival_scenarios())
    }
)


def find_scenario(scenario: str | Scenario) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    if not isinstance(scenario, str) or scenario not in scenarios:
        raise InputError(
            f"scenario is {scenario!r}, which is unknown. Pass a Scenario, or one of "
            f"{listing(scenarios, most=len(scenarios))}."
        )
    return scenarios[scenario]
