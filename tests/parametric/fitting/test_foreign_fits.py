"""Fits that statsmodels returns without complaint, and that would select falsely as they stand."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import superlevel as sl
from superlevel.regions.region import region_of

families = sm.families
pytestmark = [
    pytest.mark.filterwarnings("error::superlevel.DataWarning"),
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning"),
]


def mixed(trial):
    return sm.MixedLM(trial.score.to_numpy(), np.c_[np.ones(300), trial.x, trial.u], trial.site)


def covariance(found):
    return region_of(found.lower).predictor.uncentred()[1]


@pytest.mark.parametrize("scale", ["X2", "dev"])
def test_the_scale_of_binomial_counts_has_the_numbers_of_trials(scale):
    rng = np.random.default_rng(0)
    x, trials = rng.random(30), rng.integers(10, 40, 30)
    yes = rng.binomial(trials, 0.5)
    design = sm.add_constant(x)
    counts = sm.GLM(np.c_[yes, trials - yes], design, families.Binomial()).fit(scale=scale)
    shares = sm.GLM(yes / trials, design, families.Binomial(), var_weights=trials).fit(scale=scale)
    found = sl.from_model(counts, 0.5)
    np.testing.assert_allclose(covariance(found), shares.cov_params(), rtol=1e-6)
    assert found.settings["df"] == 28


@pytest.mark.parametrize(
    "make",
    [
        lambda d: smf.wls("score ~ x", d, weights=d.w).fit(),
        lambda d: smf.glm("score ~ x", d, var_weights=d.w).fit(),
        lambda d: smf.glm("score ~ x", d, var_weights=d.w, freq_weights=d.dose).fit(),
        lambda d: smf.glm("score ~ x", d, freq_weights=d.w).fit(),
        lambda d: smf.glm("cost ~ x", d, family=families.Gamma(), var_weights=d.w).fit(),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_rows_of_weight_zero_count_for_nothing(trial, make):
    trial["w"] = np.arange(300) % 2 * trial.dose
    found, without = (sl.from_model(make(rows), 1) for rows in (trial, trial[trial.w > 0]))
    np.testing.assert_allclose(covariance(found), covariance(without), rtol=1e-6)
    assert found.settings["df"] == without.settings["df"]


@pytest.mark.parametrize(
    "make",
    [
        lambda d: smf.gee("score ~ x + u", "site", d).fit_regularized(0.01),
        lambda d: mixed(d).fit_regularized(alpha=0.1),
        lambda d: mixed(d).fit_regularized(alpha=500.0),
        lambda d: smf.ols("score ~ x + u", d).fit_regularized(alpha=0.01, refit=True),
        lambda d: smf.ols("score ~ x + u", d).fit_regularized(alpha=0.5, refit=True),
        lambda d: smf.glm("score ~ x + u", d).fit_regularized(alpha=0.5, refit=True),
        lambda d: smf.glm("score ~ x + u", d).fit_constrained("u = 0"),
        lambda d: smf.poisson("visits ~ x + u", d).fit_constrained("u = 0", disp=0),
    ],
)
def test_penalised_and_constrained_fits_are_refused(trial, make):
    fit = make(trial)
    with pytest.raises(sl.InputError, match=r"penalised.*\.fit\(\)"):
        sl.from_model(fit, 1)


@pytest.mark.parametrize(
    "make", [lambda d: smf.ols("score ~ x", d).fit(), lambda d: smf.glm("score ~ x", d).fit()]
)
def test_an_estimate_that_was_shrunk_by_any_means_is_refused(trial, make):
    fit = make(trial)
    fit._results.params *= 0.9
    with pytest.raises(sl.InputError, match="does not solve"):
        sl.from_model(fit, 1)


@pytest.mark.parametrize("method", ["newton", "bfgs", "lbfgs", "nm", "powell"])
def test_every_optimiser_comes_close_enough(trial, method):
    fit = smf.logit("cured ~ x + u", trial).fit(method=method, disp=0, maxiter=2000)
    assert sl.from_model(fit, 0.5, rng=0).n_selected > 50


@pytest.mark.parametrize("levels", [[False, True], ["No", "Yes"]])
def test_the_level_that_a_formula_models_is_named(trial, levels):
    trial["cured"] = np.array(levels)[trial.cured]
    fit = smf.glm("cured ~ x", trial, family=families.Binomial()).fit()
    with pytest.warns(sl.DataWarning, match=f"about '{levels[0]}', not '{levels[1]}'") as caught:
        found = sl.from_model(fit, 0.5)
    assert caught[0].filename == __file__
    assert f"the probability that cured is {levels[0]} is at least 0.5" in found.claim
    assert trial.x[found.selected].max() < 2.5


@pytest.mark.parametrize("structure", [sm.cov_struct.Independence, sm.cov_struct.Exchangeable])
def test_gee_on_few_groups_gets_the_bias_reduced_covariance(trial, structure):
    def fit(**options):
        return smf.gee("score ~ x", "site", trial, cov_struct=structure()).fit(**options)

    found = sl.from_model(fit(), 0)
    np.testing.assert_allclose(covariance(found), fit(cov_type="bias_reduced").cov_params())
    assert found.settings["covariance"] == "bias_reduced"
    trial["site"] = np.arange(300) // 3
    np.testing.assert_allclose(covariance(sl.from_model(fit(), 0)), fit().cov_params())


def crossed(trial):
    parts = {"site": "0 + C(site)", "dose": "0 + C(dose)"}
    return smf.mixedlm("score ~ x", trial, groups=np.ones(300), vc_formula=parts).fit()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d: smf.gee("score ~ x", "site", d).fit(cov_type="naive"), "working correlation"),
        (crossed, "crossed random effects"),
        (
            lambda d: smf.ols("score ~ x", d).fit(cov_type="cluster", cov_kwds={"groups": d.site}),
            "20 clusters",
        ),
    ],
)
def test_what_cannot_be_mended_is_warned_of_and_printed(trial, make, message):
    fit = make(trial)
    with pytest.warns(sl.DataWarning, match=message):
        assert message in str(sl.from_model(fit, 0))


@pytest.mark.parametrize("model", [smf.glm, smf.logit])
def test_hc3_is_called_what_it_is(trial, model):
    found = sl.from_model(model("cured ~ x", trial).fit(cov_type="HC3", disp=0), 0.5)
    plain = model("cured ~ x", trial).fit(cov_type="HC0", disp=0)
    np.testing.assert_allclose(covariance(found), plain.cov_params())
    assert found.settings["covariance"] == "HC0"
    assert "uses the fit's HC0 covariance" in str(found)
