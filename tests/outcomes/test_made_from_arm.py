"""A column that was made from the arm is no baseline covariate of pseudo-outcomes either."""

import numpy as np
import pandas as pd
import pytest

import superlevel as sl

KNOWN = {"propensity": 0.5, "folds": "all"}


@pytest.fixture
def rows():
    rng, n = np.random.default_rng(0), 600
    rows = pd.DataFrame({"arm": rng.integers(2, size=n), "female": rng.integers(2, size=n)})
    rows["x"], rows["y"] = rng.uniform(0, 10, n).round(1), rng.normal(-2 * rows.female)
    return rows


@pytest.mark.parametrize(
    "make",
    [
        lambda t: t.arm * t.female,
        lambda t: (1 - t.arm) * t.x,
        lambda t: (t.arm == 1) & (t.x > 5),
        lambda t: (t.arm - 0.5) * (t.x - 5),
        lambda t: np.where(t.arm, np.where(t.female, "low", "high"), "none"),
    ],
)
def test_it_can_neither_adjust_nor_make_a_rule(rows, make):
    X = rows[["x"]].assign(made=make(rows))
    with pytest.raises(sl.CollinearityError, match="looks like a product of the treatment"):
        sl.pseudo_outcomes(X, rows.y, rows.arm, **KNOWN)
    effects = sl.pseudo_outcomes(rows[["x"]], rows.y, rows.arm, **KNOWN)
    direction = {"x": "increasing", "made": "unordered" if X.made.nunique() < 4 else "increasing"}
    for method, options in ((sl.iss, {"direction": direction}), (sl.glm, {}), (sl.by_score, {})):
        with pytest.raises(sl.CollinearityError, match="looks like a product of the treatment"):
            method(X, effects, 0.2, **options)


def test_a_rare_level_may_fall_in_one_arm(rows):
    rows["site"] = np.where(rows.index.isin(rows.index[rows.arm == 1][:6]), "small", "large")
    assert len(sl.pseudo_outcomes(rows[["x", "site"]], rows.y, rows.arm, **KNOWN)) == len(rows)


def test_a_design_that_favours_one_arm_in_a_group_is_only_doubted(rows):
    rows["frail"] = rows.index.isin(rows.index[rows.arm == 1][:30])
    chance = np.where(rows.frail, 0.95, 0.48)
    with pytest.warns(sl.DataWarning, match="'frail' looks like a product"):
        sl.pseudo_outcomes(rows[["frail"]], rows.y, rows.arm, propensity=chance, folds="all")
