"""What `tuned` gains and loses on real trials, as docs/choosing.md shows it."""

import numpy as np
import pytest

import superlevel as sl

SEEDS = range(10)
BIG = {"time": "time", "event": "event", "event_level": [1, 2], "at": 4}
ACTG = {"treatment": "arms", "treated": 1, "control": 0}
COLON = {"time": "time", "event": "status", "at": 1826, "where": "etype=2"}
LEVAMISOLE = {"treatment": "rx", "treated": "Lev+5FU", "control": "Obs"}
ROTTERDAM = {"time": "dtime", "event": "death", "at": 1826, "tau": 0.75}
SEVEN = ["cd40", "cd80", "age", "wtkg", "karnof", "preanti", "symptom"]
SIX = ["age", "sex", "nodes", "extent", "obstruct", "adhere"]

EFFECTS = {
    "BIG 1-98: a gain in four-year survival free of events, by Ki-67": (
        "big198.csv", BIG | {"treatment": "trt", "treated": 1, "increasing": "ki67"},
    ),
    "indomethacin: less pancreatitis, by risk score": (
        "indo_rct.csv",
        {"outcome": "outcome", "success": "0_no", "increasing": "risk"}
        | {"treatment": "rx", "treated": "1_indomethacin"},
    ),
    "ACTG 175: a gain of 50 CD4 cells, by baseline CD4": (
        "ACTG175.txt", ACTG | {"outcome": "cd420", "tau": 50, "decreasing": "cd40"},
    ),
    "ACTG 175: a gain in two-year survival free of events, by baseline CD4": (
        "ACTG175.txt", ACTG | {"time": "days", "event": "cens", "at": 730, "decreasing": "cd40"},
    ),
    "colon: a gain in five-year survival, by nodes": (
        "colon.csv", COLON | LEVAMISOLE | {"increasing": "nodes"},
    ),
    "colon: the same, by a score of six covariates": (
        "colon.csv", COLON | LEVAMISOLE | {"method": "score", "covariate": SIX},
    ),
    "periodontal therapy: pockets 0.3 mm shallower, by their depth": (
        "opt.csv",
        {"outcome": "V5.PD.avg", "tau": -0.3, "target": "below", "decreasing": "BL.PD.avg"}
        | {"treatment": "Group", "treated": "T"},
    ),
    "aspirin, 81 mg: fewer adenomas, by age": (
        "aspirin.csv",
        {"outcome": "AD", "target": "below", "decreasing": "AGE"}
        | {"treatment": "DOSE", "treated": 81, "control": 0},
    ),
}  # fmt: skip
OUTCOMES = {
    "Rotterdam: five-year survival of 0.75, by nodes and a skewed receptor level": (
        "rotterdam.csv", ROTTERDAM | {"increasing": "pgr", "decreasing": "nodes"},
    ),
    "Rotterdam: the same, by a score of those and age": (
        "rotterdam.csv",
        ROTTERDAM | {"increasing": "pgr", "decreasing": ["nodes", "age"], "method": "score"},
    ),
    "ACTG 175: 0.75 stay free of events, by CD4 and CD8": (
        "ACTG175.txt",
        {"outcome": "cens", "success": 0, "tau": 0.75, "increasing": "cd40", "decreasing": "cd80"},
    ),
    "ACTG 175: the same, by a score of seven covariates": (
        "ACTG175.txt",
        {"outcome": "cens", "success": 0, "tau": 0.75, "method": "score", "covariate": SEVEN},
    ),
    "colon: five-year survival of 0.6, by a score of six covariates": (
        "colon.csv", COLON | {"tau": 0.6, "method": "score", "covariate": SIX},
    ),
}  # fmt: skip


def compare(report, trial_file, questions, **common):
    """Return how many times as many patients `tuned` selects, over all the questions."""
    totals = np.zeros(2)
    for name, (file, keys) in questions.items():
        keys = common | keys | {"drop_missing": True}
        usual, tuned = (
            [sl.Plan(**keys, tuned=on, seed=seed).run(trial_file(file)).selection for seed in SEEDS]
            for on in (False, True)
        )
        assert all(np.array_equal(found.selected, tuned[0].selected) for found in tuned)
        counts = [found.n_selected for found in usual]
        spread = f" ({min(counts):,} to {max(counts):,})" * (min(counts) < max(counts))
        report(
            name, f"{tuned[0].n:,}", f"{np.mean(counts):,.0f}{spread}", f"{tuned[0].n_selected:,}"
        )
        totals += np.mean(counts), tuned[0].n_selected
    report("in all", "", *(f"{total:,.0f}" for total in totals))
    return totals[1] / totals[0]


@pytest.mark.filterwarnings("ignore::superlevel.DataWarning")
def test_treatment_effects(report, trial_file):
    assert compare(report, trial_file, EFFECTS, tau=0, propensity=0.5) >= 1.5


@pytest.mark.filterwarnings("ignore::superlevel.DataWarning")
def test_outcomes(report, trial_file):
    assert compare(report, trial_file, OUTCOMES) > 0
