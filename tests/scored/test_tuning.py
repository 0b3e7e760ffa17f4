import pytest

from superlevel.scored.tuning import tuned_options

PLAIN = {"effect": False, "survival": False, "known_propensity": False}
EFFECT = {"effect": True, "known_propensity": True}
RANK = {"scale": "rank"}


@pytest.mark.parametrize(
    ("method", "question", "expected"),
    [
        ("iss", {}, RANK | {"calibration": "exact"}),
        ("iss", {"test": "mean"}, RANK),
        ("iss", {"rows": 10**7}, RANK),
        ("iss", {"survival": True}, RANK),
        ("iss", {"effect": True}, RANK | {"test": "scan"}),
        ("iss", EFFECT | {"survival": True}, RANK | {"test": "scan", "folds": "all"}),
        ("iss", EFFECT | {"test": "quantile"}, RANK | {"calibration": "exact", "folds": "all"}),
        ("iss", EFFECT | {"estimator": "ipw", "survival": True}, RANK),
        ("score", {}, {"train": 0}),
        ("score", {"needs_split": True}, {}),
        ("score", EFFECT, {"train": 0, "test": "scan", "folds": "all"}),
        ("glm", {}, {}),
        ("glm", EFFECT, {"folds": "all"}),
        ("contrast", EFFECT, {}),
    ],
)
def test_the_question_decides(method, question, expected):
    assert tuned_options(method, **PLAIN | question) == expected
