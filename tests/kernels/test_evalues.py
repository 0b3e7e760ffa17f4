import math

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from superlevel_kernels.evidence import evalues
from superlevel_kernels.evidence.evalues import BERNOULLI, ITERATED_LOGARITHM, MIXTURE, Martingale
from tests.reference import evalues as reference
from tests.strategies import seeds

log_bernoulli_evalue = numba.njit(evalues.log_bernoulli_evalue)
taus = st.sampled_from([0.01, 0.3, 0.5, 0.8, 0.99])


def reference_log_evalue(family, k, s, tau):
    if family == BERNOULLI:
        return reference.log_binary_evalue(k, s, tau)
    if family == MIXTURE:
        return reference.log_mixture_evalue(k, s, 0.0, 1.0, 0.5)
    return reference.log_lil_evalue(k, s, 0.0, 1.0)


@pytest.mark.parametrize("k", [1, 7, 300, 10**5, 10**7])
@pytest.mark.parametrize("tau", [0.02, 0.5, 0.9])
def test_incomplete_beta_agrees_with_high_precision(k, tau):
    spread = math.sqrt(k * tau * (1 - tau))
    for s in {0, k, *(min(max(k * tau + z * spread, 0), k) for z in (-3, 0.01, 1, 4, 30))}:
        precise = float(reference.log_binary_evalue_precise(k, s, tau))
        assert log_bernoulli_evalue(float(k), float(s), tau) == pytest.approx(
            precise, abs=1e-10, rel=1e-12
        )


@pytest.mark.parametrize("tau", [0.001, 0.02, 0.3, 0.5, 0.8, 0.999])
def test_what_is_surely_reached_is_reached_and_close_enough_to_use(tau):
    test = Martingale(BERNOULLI, tau, 0.5)
    for k in (1, 2, 5, 30, 1000, 10**6):
        for s in np.append(np.linspace(0, k, 41), k * tau + np.linspace(0, 1, 20) * (1 - tau)):
            assert evalues.surely_reached(test, k, s) < log_bernoulli_evalue(float(k), s, tau)
    s = 10**6 * tau + 6 * math.sqrt(10**6 * tau * (1 - tau))
    assert log_bernoulli_evalue(1e6, s, tau) - evalues.surely_reached(test, 1e6, s) < 6


@given(st.sampled_from([BERNOULLI, MIXTURE, ITERATED_LOGARITHM]), taus, seeds)
def test_no_bound_hides_a_look(family, tau, seed):
    rng = np.random.default_rng(seed)
    before, run = rng.integers(0, 200), rng.integers(1, 40)
    if family == BERNOULLI:
        y = rng.beta(*rng.choice([0.01, 0.1, 3], 2), size=before + run)
    else:
        y, tau = rng.normal(rng.uniform(0, 0.6), size=before + run), 0.0
    test, sums = Martingale(family, tau, 0.5), np.concatenate([[0], np.cumsum(y)])
    gain = np.maximum(y[before:] - tau, 0).sum()
    for k in range(before + 1, before + run + 1):
        value = reference_log_evalue(family, k, sums[k], tau)
        if value > -50:
            assert evalues.raise_best(test, k, sums[k], value - 1e-6) == pytest.approx(value)
        if value > 1e-6:
            assert evalues.may_exceed_within(test, before, sums[before], gain, value - 1e-6)
