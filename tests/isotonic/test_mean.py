import numpy as np
import pytest

import superlevel as sl

X = np.linspace(0, 1, 200)
Y = 3 * X + np.random.default_rng(0).exponential(size=200)


@pytest.mark.parametrize("side", ["lower", "upper"])
@pytest.mark.parametrize(("unit", "shift"), [(1e-140, 0), (1e140, 0), (3.7, 1e8), (-1, 0)])
def test_the_units_do_not_matter(unit, shift, side):
    usual = sl.pvalues(X, Y, 2.5, test=sl.Mean(), side=side)
    turned = {"target": "below", "direction": "decreasing"} if unit < 0 else {}
    other = sl.pvalues(X, unit * Y + shift, unit * 2.5 + shift, test=sl.Mean(), side=side, **turned)
    assert usual.min() < 1e-4
    np.testing.assert_allclose(other, usual, rtol=1e-5)


@pytest.mark.parametrize("value", [0.0, 1.0, 7.0])
def test_a_constant_response_shows_nothing_and_says_why(value):
    with pytest.warns(sl.DataWarning, match="constant"):
        found = sl.iss(X, np.full(200, value), 1.0, test=sl.Mean(), side="two-sided")
    assert (found.n_selected, found.n_upper) == (0, 200)


def test_the_claim_is_about_the_mean_and_approximate():
    found = sl.iss(X, Y, 2.5, test=sl.Mean())
    assert "the mean of the response is at least 2.5" in found.claim
    assert "guarantee is approximate" in str(found)


@pytest.mark.parametrize("rho", [0, -1, np.nan, "10"])
def test_rho_must_be_positive(rho):
    with pytest.raises(sl.InputError, match="rho"):
        sl.Mean(rho)
