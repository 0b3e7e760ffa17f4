"""The guarantee itself, where η sits on τ so that any claim about those points is an error."""

import numpy as np
import pytest
from scipy import stats

import superlevel as sl

ALPHA, N = 0.2, 120
# Each test with a law whose mean, or tested quantile, is exactly ½.
NULLS = {
    "binary": (sl.Binary(), lambda rng: 1.0 * (rng.random(N) < 0.5)),
    "bounded": (sl.Bounded(0, 2), lambda rng: 2.0 * (rng.random(N) < 0.25)),
    "quantile": (sl.Quantile(0.3), lambda rng: 0.5 + np.log(0.7) + rng.exponential(size=N)),
    "mixture": (sl.SubGaussian(1), lambda rng: rng.normal(0.5, size=N)),
    "lil": (sl.SubGaussian(1, boundary="lil"), lambda rng: rng.normal(0.5, size=N)),
    "gaussian": (sl.Gaussian(), lambda rng: rng.normal(0.5, 3, size=N)),
    "mean": (sl.Mean(), lambda rng: 1.5 - rng.exponential(size=N)),
}


def covariates(layout, rng):
    if layout == "line":
        return rng.random((N, 1))
    return rng.random((N, 2)) if layout == "plane" else rng.integers(3, size=(N, 2)) / 2


def assert_holds_alpha(errs, runs=300):
    rng = np.random.default_rng(2024)
    errors = sum(bool(errs(rng)) for _ in range(runs))
    assert errors <= stats.binom.ppf(0.999, runs, ALPHA)
    return errors / runs


def flat_null(kind, layout, **options):
    test, draw = NULLS[kind]

    def errs(rng):
        y = draw(rng)
        if layout == "sorted grid":
            y = np.sort(y)[:: rng.choice([1, -1])]
        found = sl.iss(covariates(layout, rng), y, 0.5, alpha=ALPHA, test=test, rng=rng, **options)
        return found.n_selected or found.n_upper not in (None, N)

    return errs


@pytest.mark.parametrize("layout", ["line", "sorted grid"])
@pytest.mark.parametrize("side", ["lower", "upper", "two-sided"])
@pytest.mark.parametrize("kind", NULLS)
def test_every_test_and_side(kind, side, layout):
    assert_holds_alpha(flat_null(kind, layout, side=side))


@pytest.mark.parametrize("layout", ["plane", "sorted grid"])
@pytest.mark.parametrize("procedure", ["iss", "holm", "mg-all", "mg-any", "split"])
def test_every_procedure_with_both_refinements(procedure, layout):
    options = {"calibration": "exact", "neighbourhoods": "adaptive", "procedure": procedure}
    assert_holds_alpha(flat_null("binary", layout, **options))


@pytest.mark.parametrize("procedure", ["iss", "holm", "mg-all", "mg-any", "split"])
def test_every_procedure_with_the_mean_test(procedure):
    assert_holds_alpha(flat_null("mean", "plane", procedure=procedure, neighbourhoods="adaptive"))


@pytest.mark.parametrize("kind", ["binary", "quantile"])
def test_exact_calibration_spends_nearly_all_of_alpha(kind):
    assert assert_holds_alpha(flat_null(kind, "line", calibration="exact"), 1500) > 0.75 * ALPHA


@pytest.mark.parametrize("layout", ["line", "plane", "sorted grid"])
@pytest.mark.parametrize("neighbourhoods", ["cube", "adaptive"])
@pytest.mark.parametrize("calibration", ["martingale", "exact"])
def test_null_below_a_step(calibration, neighbourhoods, layout):
    def errs(rng):
        X = covariates(layout, rng)
        null = X.mean(axis=1) <= 0.5
        y = rng.random(N) < np.where(null, 0.5, 1.0)
        rows = np.argsort(~y)
        options = {"calibration": calibration, "neighbourhoods": neighbourhoods}
        return (sl.iss(X[rows], y[rows], 0.5, alpha=ALPHA, **options).selected & null[rows]).any()

    assert_holds_alpha(errs)
