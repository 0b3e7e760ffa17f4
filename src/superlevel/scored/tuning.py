"""The options that select most and need no seed. Plans and studies both take them from here."""

from typing import Any

from superlevel.isotonic.limits import EXACT_SELECTION_PAIRS


def tuned_options(
    method: str,
    *,
    effect: bool,
    survival: bool,
    known_propensity: bool,
    test: str = "auto",
    estimator: str = "dr",
    rows: int = 0,
    needs_split: bool = False,
) -> dict[str, Any]:
    """Choose from the question, never from the outcomes, and answer in the keys of a plan.

    `test` and `estimator` are the user's own choices, which the others must suit. `rows` and
    `needs_split` say whether the covariates are past the limit of an option.
    """
    options: dict[str, Any] = {}
    doubly_robust = effect and estimator == "dr" and method != "contrast"
    if doubly_robust and known_propensity:
        options["folds"] = "all"
    if method not in ("iss", "score"):
        return options
    # Weighting is chosen for its finite-sample guarantee, which only its own test keeps.
    # On survival itself, the mean test selects more than the scan.
    if test == "auto" and doubly_robust:
        options["test"] = "scan"
    if method == "score":  # which calibrates exactly wherever it can
        return options if needs_split else options | {"train": 0}
    options["scale"] = "rank"
    counts = test in ("binary", "quantile") or (test == "auto" and not (effect or survival))
    if counts and rows**2 <= EXACT_SELECTION_PAIRS:
        options["calibration"] = "exact"
    return options
