import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import superlevel as sl

PRODUCTS = {
    "a flag": lambda d: d.t * d.female,
    "a boolean": lambda d: (d.t == 1) & (d.sex == "F"),
    "a negated boolean": lambda d: (d.t == 0) | (d.sex == "M"),
    "text": lambda d: np.where(d.female, d.arm, "male"),
    "a threshold": lambda d: d.t * (d.x > 0.5),
    "a number": lambda d: d.t * d.x,
    "a number that is not in the model": lambda d: d.t * np.log(d.years - 0.9),
    "the controls' flag": lambda d: (1 - d.t) * d.female,
    "the controls' number": lambda d: (1 - d.t) * d.u,
    "±1 and a flag": lambda d: (2 * d.t - 1) * (d.site > 2),
    "±1 and ±1": lambda d: (2 * d.t - 1) * (2 * d.female - 1),
    "±1 and a ±1 threshold": lambda d: (2 * d.t - 1) * np.sign(d.x - 0.7),
    "±1 and a number": lambda d: (2 * d.t - 1) * d.u,
    "±1 and a positive number": lambda d: (2 * d.t - 1) * d.years,
    "±1 and a sum": lambda d: (2 * d.t - 1) * (d.u + d.x - d.female),
    "1 or 2, and a number": lambda d: (d.t + 1) * d.u,
    "centred": lambda d: (d.t - d.t.mean()) * (d.x - d.x.mean()),
    "centred and rounded": lambda d: ((d.t - d.t.mean()) * (d.x - d.x.mean())).round(3),
    "centred flags": lambda d: (d.t - d.t.mean()) * ((d.site > 2) - 0.4),
    "a centred logarithm": lambda d: (d.t - 0.5) * (np.log(d.x) + 1),
    "an equality": lambda d: d.t == d.female,
}


@pytest.fixture
def rows(rows):
    return rows.assign(female=1 * (rows.sex == "F"))


def calls(rows):
    """Each way in which the column `made` can reach a model."""
    others, options = ["x", "u", "sex"], {"rng": 0, "draws": 100}
    arrays = sm.add_constant(pd.get_dummies(rows[["t", *others, "made"]], drop_first=True) * 1.0)
    fits = smf.ols("score ~ t + x + u + sex + made", rows).fit(), sm.OLS(rows.score, arrays).fit()
    return [
        lambda: sl.contrast(rows[[*others, "made"]], rows.score, rows.t, 0, **options),
        lambda: sl.contrast(rows.x, rows.score, rows.t, 0, adjust=rows[[*others, "made"]]),
        *(lambda fit=fit: sl.from_model(fit, 0, treatment="t") for fit in fits),
    ]


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
@pytest.mark.parametrize("kind", PRODUCTS)
def test_a_product_is_refused_wherever_it_enters(rows, kind):
    for call in calls(rows.assign(made=PRODUCTS[kind](rows))):
        with pytest.raises(sl.CollinearityError, match="looks like a product") as caught:
            call()
        assert "'made" in str(caught.value)


def test_the_harmed_women_are_not_selected(rows):
    rows["y"], rows["arm_female"] = rows.t * (1 - 2 * rows.female) + rows.u, rows.t * rows.female
    for terms in ("t + sex + arm_female", "t + arm_female", "t * x + C(arm_female)"):
        with pytest.raises(sl.InputError, match="'arm_female' looks like a product"):
            sl.from_model(smf.ols(f"y ~ {terms}", rows).fit(), 0, treatment="t")
    found = sl.from_model(smf.ols("y ~ t * sex", rows).fit(), 0, treatment="t")
    assert np.array_equal(found.selected, rows.sex == "M")


def test_a_copy_of_the_arm_cannot_hold_its_effect(rows):
    with pytest.raises(sl.InputError, match="'arm' is the arm under another name"):
        sl.from_model(smf.ols("score ~ arm + x + t:x", rows).fit(), 0, treatment="t")


def test_a_product_in_a_small_trial_or_a_table_of_counts(rows):
    rows["made"] = rows.t * rows.female
    fit = smf.ols("score ~ t + female + made", rows[:30]).fit()
    with pytest.raises(sl.InputError, match="'made' looks like a product"):
        sl.from_model(fit, 0, treatment="t")
    table = rows.groupby(["t", "female", "made", "cured"], as_index=False).size()
    options = {"family": sm.families.Binomial(), "freq_weights": table["size"]}
    with pytest.raises(sl.InputError, match="'made' looks like a product"):
        sl.from_model(smf.glm("cured ~ t + made", table, **options).fit(), 1, treatment="t")


def first(mask, count):
    return mask & (mask.cumsum() <= count)


ORDINARY = {
    "a rare flag in one arm": lambda d: 1 * first(d.t == 1, 8),
    "a rare boolean in one arm": lambda d: first(d.t == 0, 8),
    "a rare count in one arm": lambda d: first(d.t == 1, 6) * (d.site + 1),
    "a rare level in each arm": lambda d: np.select(
        [first(d.t == 0, 4), first(d.t == 1, 5), d.site > 1], ["A", "B", "C"], "D"
    ),
    "a confounder": lambda d: d.years + 1.5 * d.t,
    "a wider spread in one arm": lambda d: np.sin(100 * d.years) * (1 + 2 * d.t),
    "one value that only the controls have": lambda d: np.maximum(d.site, d.t),
}


@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_column_passes(rows, kind):
    rows = rows.assign(made=ORDINARY[kind](rows))
    _, own, *foreign = calls(rows)
    assert "made" in own().settings["adjust"]
    assert [call().n_selected for call in foreign] == [500, 500]


def test_randomised_trials_are_not_refused():
    """Sites are many and small, and three flags are nearly the same."""
    rng = np.random.default_rng(0)
    for n in [30, 60, 200] * 25:
        arm, flag = rng.random(n) < rng.choice([0.5, 0.75]), rng.random(n) < 0.1
        adjust = {"site": rng.integers(n // 6, size=n).astype(str), "skewed": rng.pareto(1, n)}
        adjust |= {f"flag{k}": 1 * (flag ^ (np.arange(n) == k)) for k in range(3)}
        try:
            sl.contrast(rng.random(n), rng.normal(size=n), arm, 0, adjust=adjust)
        except sl.FitError as error:
            assert "product" not in str(error)  # noqa: PT017 (tiny arms fail in other ways)


@pytest.mark.filterwarnings("ignore")
def test_groups_count_once_and_a_crossover_passes(rows):
    clusters = rows.assign(centre=np.arange(500) % 10, t=np.arange(500) % 2)
    clusters["urban"] = clusters.centre.isin([1, 3])
    fit = smf.gee("score ~ t * x + urban", "centre", clusters).fit()
    assert sl.from_model(fit, -2, treatment="t").n_selected == 500
    fit = smf.gee("score ~ t + made", "centre", clusters.assign(made=clusters.t * rows.x)).fit()
    with pytest.raises(sl.InputError, match="'made' looks like a product"):
        sl.from_model(fit, 0, treatment="t")

    rows["patient"], rows["period"] = np.divmod(np.arange(500), 2)
    rows["sequence"] = rows.patient % 2
    rows["t"] = rows.period ^ rows.sequence
    fit = smf.gee("score ~ t + C(period) + C(sequence)", "patient", rows[:100]).fit()
    assert sl.from_model(fit, -1, treatment="t").n_selected == 100


def with_offset(rows, model, offset):
    if model == "PHReg":
        fit = smf.phreg("time ~ t * x + u", rows, status="died", offset=offset).fit()
    elif model == "GEE":
        fit = smf.gee("score ~ t * x + u", rows.index // 5, rows, offset=offset).fit()
    else:
        fit = smf.glm("visits ~ t * x + u", rows, offset=offset, family=sm.families.Poisson()).fit()
    return sl.from_model(fit, 1, treatment="t")


@pytest.mark.filterwarnings("ignore::RuntimeWarning:statsmodels")
@pytest.mark.parametrize("model", ["GLM", "GEE", "PHReg"])
def test_an_offset_may_differ_between_arms_but_not_hold_them(rows, model):
    rows = rows[:150]
    t, u = rows.t, rows.u
    for offset in (0.5 * t, t * rows.female, (1 - t) * rows.years, u + t, (2 * t - 1) * rows.x):
        with pytest.raises(sl.InputError, match="offset looks like a product"):
            with_offset(rows, model, offset)
    for offset in (np.log(rows.years * (1 + 3 * t)), 0.3 * u, 0 * u + 1, 0.1 * first(t == 1, 3)):
        assert with_offset(rows, model, offset).n == 150


def test_an_exposure_may_be_fixed_by_the_arm(rows):
    own = sl.contrast(
        rows[["x"]], rows.visits, rows.t, 0.6, exposure=1 + rows.t, covariance="model"
    )
    for fit in (
        smf.poisson("visits ~ t * x", rows, exposure=1 + rows.t).fit(disp=0),
        smf.glm("visits ~ t * x", rows, exposure=1 + rows.t, family=sm.families.Poisson()).fit(),
    ):
        assert sl.from_model(fit, 0.6, treatment="t").n_selected == own.n_selected > 0
