"""`by_score`: its speed, its power, and the simulations behind its defaults."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import superlevel as sl
from benchmarks.workloads import ALPHA, TAU, duration, median_seconds, rising, standard
from superlevel.inputs.covariates import read_covariates
from superlevel.scored import points
from superlevel.scored.candidates import MOST_TERMS

CELLS = {(250, 2): 0.52, (250, 3): 0.40, (1000, 3): 0.63, (500, 10): 0.22}
TRIALS = 500
score = partial(sl.by_score, tau=TAU, alpha=ALPHA)


def measure(method, n, d):
    """Return the mean power, and the mean share of the selected who themselves fall short."""
    rng = np.random.default_rng([n, d])
    fresh = rng.random((3000, d))
    inside, found = rising(fresh) >= TAU, []
    for seed in range(TRIALS):
        X = rng.random((n, d))
        chosen = method(X, rng.random(n) < rising(X), rng=seed)(fresh)
        found.append([chosen[inside].mean(), (chosen & ~inside).sum() / max(chosen.sum(), 1)])
    return np.mean(found, axis=0)


def plain(**options):
    return lambda X, y, rng: score(X, y, rng=rng, **options).lower.contains


def with_low_rows_retrained(X, y, rng):
    """Spare rows that a first score puts in its lowest third: they train a second, for the rest.

    That is valid, as the first score alone decides who may be selected. But it takes two tables.
    """
    first = score(X, y, rng=rng).lower
    learns = np.random.default_rng([rng, 2]).permutation(len(y)) < round(0.3 * len(y))
    gate = np.quantile(first.score(X[learns]), 1 / 3)
    learns |= first.score(X) < gate
    rows = read_covariates(X[learns])
    second = points.learn_points(rows, 1.0 * y[learns], (0,) * X.shape[1])
    line = sl.iss(second(X[~learns].T), y[~learns], TAU, alpha=ALPHA, calibration="exact").lower
    return lambda new: line.contains(second(new.T)) & (first.score(new) >= gate)


def in_every_cell(method):
    power, short = np.transpose([measure(method, *cell) for cell in CELLS])
    return power, f"{' / '.join(f'{value:.2f}' for value in power)}; {short.mean():.1%} fall short"


def test_power(report):
    power, measured = in_every_cell(plain())
    report(f"score: power at (n, d) = {', '.join(map(str, CELLS))}", measured)
    assert (power >= list(CELLS.values())).all()


@pytest.mark.parametrize("train", [0, 0.3])
def test_stated_directions(report, train):
    measured = in_every_cell(plain(train=train, direction="increasing"))[1]
    report(f"… directions stated, train = {train}", measured)


@pytest.mark.parametrize("train", [0, 0.3])
def test_half_of_the_covariates_matter(report, train):
    def with_five_of_noise(X, y, rng):
        noise = np.random.default_rng([rng, 1]).random((3000, 5))
        found = score(np.c_[X, noise[: len(X)]], y, train=train, direction="increasing", rng=rng)
        return lambda fresh: found.lower.contains(np.c_[fresh, noise])

    power, short = measure(with_five_of_noise, 500, 5)
    report(f"… five of ten matter, train = {train}", f"{power:.2f}; {short:.1%} fall short")


@pytest.mark.parametrize("train", [0, 0.15, 0.5])
def test_other_training_shares(report, train):
    report(f"… train = {train}", in_every_cell(plain(train=train))[1])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PENALTY", 1),
        ("PENALTY", 100),
        ("BINS", 4),
        ("BINS", 12),
        ("MOST_POINTS", 4),
        ("MOST_POINTS", 30),
    ],
)
def test_other_constants(report, monkeypatch, name, value):
    monkeypatch.setattr(points, name, value)
    report(f"… {name} = {value}", in_every_cell(plain())[1])


def test_using_the_low_rows(report):
    report("… low rows train a second score", in_every_cell(with_low_rows_retrained)[1])


def real_questions(trial_file):
    rotterdam, gbsg = (pd.read_csv(trial_file(name)) for name in ("rotterdam.csv", "gbsg.csv"))
    actg = pd.read_csv(trial_file("ACTG175.txt"), sep=" ")
    up, down = "increasing", "decreasing"
    five_years = sl.Survival(rotterdam.dtime, rotterdam.death, at=1826)
    two_years = sl.Survival(gbsg.rfstime, gbsg.status, at=730)
    yield "rotterdam", rotterdam, five_years, 0.75, {"nodes": down, "pgr": up}
    yield "rotterdam", rotterdam, five_years, 0.75, {"nodes": down, "pgr": up, "age": down}
    yield "gbsg", gbsg, two_years, 0.7, {"nodes": down, "pgr": up}
    yield "gbsg", gbsg, two_years, 0.7, {"nodes": down, "pgr": up, "size": down}
    yield "ACTG175", actg, actg.cens == 0, 0.75, {"cd40": up, "cd80": down}
    yield "ACTG175", actg, actg.cens == 0, 0.75, {"cd40": up, "karnof": up, "preanti": down}


@pytest.mark.filterwarnings("ignore::superlevel.DataWarning")
def test_real_questions(report, trial_file):
    rng, totals = np.random.default_rng(0), np.zeros((2, 3))
    for name, rows, y, tau, direction in real_questions(trial_file):
        X, counts = rows[list(direction)], np.empty((2, 3, 100))
        for seed in range(100):
            for k, some in enumerate([slice(None), rng.permutation(len(X)) < 300]):
                for j, method in enumerate([sl.iss, sl.by_score, partial(sl.by_score, train=0)]):
                    found = method(X[some], y[some], tau, direction=direction, rng=seed)
                    counts[k, j, seed] = found.n_selected / found.n
        totals += counts.mean(axis=2)
        low, middle, high = np.quantile(counts[0, 1], [0.1, 0.5, 0.9])  # over seeds
        measured = (
            f"iss {counts[0, 0, 0]:.0%}; score {middle:.0%} ({low:.0%} to {high:.0%}); "
            f"no split {counts[0, 2, 0]:.0%}; "
            f"at n = 300, {', '.join(f'{share:.0%}' for share in counts[1].mean(axis=1))}"
        )
        report(f"{name}, by {', '.join(direction)}", measured)
    for j, name in enumerate(["score", "no split"], start=1):
        whole, small = totals[:, j] / totals[:, 0]
        report(f"{name} against iss, on all six", f"{whole:.1f} ×; at n = 300, {small:.1f} ×")


@pytest.mark.parametrize(("n", "rounds"), [(1000, 100), (10**6, 3)])
def test_speed(report, n, rounds):
    call = partial(score, *standard(n, 10), rng=0)
    assert call().n_selected > 0
    report(f"`by_score`, n = {n:,}, d = 10", duration(*median_seconds(call, rounds=rounds)))


@pytest.mark.parametrize(("d", "target"), [(30, "under 1 s"), (MOST_TERMS, "the limit")])
def test_speed_with_no_split(report, d, target):
    X = np.random.default_rng(0).random((10_000, d))
    call = partial(score, X, np.random.default_rng(1).random(10_000) < rising(X[:, :3]), train=0)
    assert call().n_selected > 0
    work = f"`by_score(train=0)`, n = 10,000, {d} covariates of free sign"
    report(work, duration(*median_seconds(call, rounds=3)), target)
