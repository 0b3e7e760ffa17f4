import math
from functools import partial

import numpy as np
import pytest

import superlevel as sl

RNG = np.random.default_rng(0)
X, NEW, ARM = RNG.random((800, 2)), RNG.random((3000, 2)), RNG.integers(2, size=800)
Y = RNG.normal(4 * X.sum(axis=1) - 4)
METHODS = {
    "iss": partial(sl.iss, X, Y, 0),
    "holm": partial(sl.iss, X, Y, -1, procedure="holm"),
    "split": partial(sl.iss, X, Y, 0, procedure="split", rng=0),
    "glm": partial(sl.glm, X, Y + 5 * RNG.normal(size=800), 0, rng=0),
    "contrast": partial(sl.contrast, X, RNG.normal(ARM * Y, 3), ARM, 0, rng=0),
    "score": partial(sl.by_score, X, Y, 0, rng=0),
}


def decided(found, rows):
    return found.lower.contains(rows), ~found.upper.contains(rows)


@pytest.mark.parametrize("target", ["above", "below"])
@pytest.mark.parametrize(
    ("method", "population"),
    [(name, None) for name in METHODS] + [(name, NEW) for name in METHODS if name != "score"],
)
def test_the_sets_grow_and_stay_within_the_bound(method, target, population, tmp_path):
    strict = METHODS[method](side="two-sided", target=target)
    wider, rows = strict.allowing(0.3, population), X if population is None else population
    for before, after in zip(decided(strict, rows), decided(wider, rows), strict=True):
        assert (after >= before).all()
        assert after.sum() <= before.sum() / 0.7
    assert np.sum(decided(wider, rows)) > np.sum(decided(strict, rows))
    assert not np.logical_and(*decided(wider, rows)).any()
    assert np.array_equal(wider.selected, wider.lower.contains(X))
    assert "all but at most 30% of the patients" in wider.claim
    assert f"the {len(rows):,} rows of the" in wider.claim
    assert "every patient" not in wider.claim
    wider.save(tmp_path / "wider.json")
    assert str(sl.load(tmp_path / "wider.json")) == str(wider)


@pytest.mark.parametrize("share", [0, 0.05, 0.2, 0.5])
def test_it_is_the_largest_set_of_the_family(share):
    strict = METHODS["iss"]()
    levels, most = strict.adjusted_pvalues(), math.floor(strict.n_selected / (1 - share))
    best = max(level for level in levels if level < 1 and np.sum(levels <= level) <= most)
    assert np.array_equal(strict.allowing(share).selected, levels <= best)


def test_a_band_takes_exactly_as_many_as_it_may():
    strict = METHODS["glm"]()
    assert strict.allowing(0.2).n_selected == math.floor(strict.n_selected / 0.8)


def test_nothing_stays_nothing():
    assert sl.iss(X, Y, 9).allowing(0.9).n_selected == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: found.allowing(10), "false_share is 10"),
        (lambda found: found.allowing(-0.1), "false_share"),
        (lambda found: found.allowing(0.1).allowing(0.1), "on the original"),
        (lambda found: found.allowing(0.1, NEW[:0]), "no rows"),
        (lambda found: found.allowing(0.1, NEW[:, :1]), "population has 1 columns"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sl.InputError, match=message):
        call(METHODS["iss"]())
