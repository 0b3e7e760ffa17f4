"""Chooses the test for a response, or checks the user's choice."""

from superlevel.basics.spelling import option
from superlevel.errors import InputError
from superlevel.inputs.options import number
from superlevel.inputs.response import Response
from superlevel.isotonic.evalue_tests import (
    Binary,
    Bounded,
    Mean,
    OfSurvival,
    OfTheMean,
    Quantile,
    Scan,
    Test,
    spelled,
    workings_of,
)


def _automatic(response: Response) -> Test:
    effect = response.effect
    if effect is None:
        if response.is_binary:
            return Binary()
        if response.horizon is not None:
            return Mean()
        response.warn_if_binary_in_disguise()
        return Quantile()
    if not (effect.finite_sample or effect.papers_test):
        return Mean()
    if effect.bounds is not None and (effect.finite_sample or effect.binary_outcome):
        return Bounded(*effect.bounds)
    return Quantile()


def choose_test(test: object, response: Response, tau: float) -> Test:
    """Resolve "auto", and check that the test suits the response."""
    if isinstance(test, str) and test == "auto":
        test = _automatic(response)
    if not isinstance(test, Test):
        raise InputError(
            f"test is {test!r}, which is unknown. Use 'auto', or one of sl.Binary(), "
            "sl.Bounded(low, high), sl.Quantile(theta), sl.Mean(), sl.Scan(), "
            "sl.SubGaussian(sigma2), sl.Gaussian()."
        )
    effect = response.effect
    if (
        effect is not None
        and isinstance(test, Quantile)
        and (effect.binary_outcome or effect.finite_sample or test.theta != 0.5)
    ):
        raise InputError(
            f"{spelled(test)} of these pseudo-outcomes says nothing of the treatment effect: only "
            "the median of doubly robust ones, from a continuous outcome, can stand for "
            f"their mean. Use {option('test', 'auto')}."
        )
    if response.horizon is not None:
        test = _for_survival(test, response, tau)
    workings_of(test).check(response, tau)
    return test


def _for_survival(test: Test, response: Response, tau: float) -> Test:
    horizon = response.horizon
    assert horizon is not None
    if isinstance(test, Quantile) or (horizon.is_censored and not isinstance(test, OfTheMean)):
        raise InputError(
            f"{spelled(test)} does not suit survival pseudo-values, of which only the mean stands "
            f"for anything. Use {option('test', 'auto')}."
        )
    least = 0 if response.effect is None else -horizon.span
    number(f"For {response.quantity()}, tau", tau, least, horizon.span)
    if isinstance(test, Mean | Scan) and response.effect is None:
        return OfSurvival(test, horizon.span, horizon.measure == "probability")
    return test
