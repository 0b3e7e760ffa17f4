"""Checks that the flags of `select` ask one whole question."""

from typing import Any

from superlevel.cli.flags import given, only_with
from superlevel.cli.messages import speaking_of_flags
from superlevel.errors import InputError
from superlevel.inputs.options import number, whole
from superlevel.outcomes.follow_up import names_censoring

MODELS = ("glm", "contrast")
EFFECT_FLAGS = ("treated", "control", "propensity", "adjust", "estimator", "folds")
_TEST_FLAGS = ("test", "theta", "sigma2", "rho", "boundary", "order", "workers")
_ISS_FLAGS = (
    "procedure",
    "calibration",
    "neighbourhoods",
    "ties",
    "scale",
    "no_scale",
    "hypotheses",
)
_MODEL_FLAGS = ("formula", "family", "link", "covariance", "region", "draws")


def settle(flags: Any) -> None:
    """Refuse what is missing or has no effect. A time then stands as the outcome."""
    _check_method(flags)
    _settle_outcome(flags)
    if flags.tau is None:
        raise InputError("Missing option '--tau'. Pass the threshold, in the outcome's units.")
    if flags.rules is not None and (flags.false_share is not None or flags.method == "score"):
        other = "--method score" if flags.false_share is None else "--false-share"
        raise InputError(f"--rules would void the guarantee of {other}. Keep one.")
    with speaking_of_flags():  # now, before a large file is read
        number("tau", flags.tau)
        number("alpha", flags.alpha, 0, 1)
        number("train", flags.train, 0, 1)
        number("false_share", flags.false_share or 0.5, 0, 1)
        whole("rules", 1 if flags.rules is None else flags.rules)


def _check_method(flags: Any) -> None:
    method, effect = flags.method, flags.treatment is not None
    only_with(method == "iss", "--method iss", *_ISS_FLAGS)
    only_with(method in ("iss", "score"), "--method iss or score", *_TEST_FLAGS)
    only_with(method != "iss", "--method glm, contrast or score", "covariate")
    only_with(method in MODELS, "--method glm or contrast", *_MODEL_FLAGS)
    only_with(method == "score", "--method score", "train")
    only_with(method == "contrast", "--method contrast", "exposure")
    only_with(effect, "--treatment", *EFFECT_FLAGS)
    if method == "contrast" and not effect:
        raise InputError("--method contrast compares two arms. Name their column with --treatment.")
    only_with(
        method != "contrast", "the other methods", "propensity", "estimator", "folds", "bounds"
    )
    only_with(flags.estimator == "dr", "--estimator dr", "adjust", "folds")
    only_with(flags.test == "quantile", "--test quantile", "theta")
    only_with(flags.test == "subgaussian", "--test subgaussian", "sigma2", "boundary")
    only_with(flags.test in ("subgaussian", "mean"), "--test subgaussian or mean", "rho")
    only_with(flags.boundary == "mixture", "--boundary mixture", "rho")
    only_with(flags.test == "bounded" or effect, "--test bounded or --treatment", "bounds")
    if flags.test == "subgaussian" and flags.sigma2 is None:
        raise InputError("--test subgaussian needs the variance parameter. Pass --sigma2.")
    if flags.no_scale and given("scale") and flags.scale != "none":
        raise InputError("--no-scale contradicts --scale. Keep one.")


def _settle_outcome(flags: Any) -> None:
    only_with(flags.time is not None, "--time", "event", "censored", "at", "rmst", "strata")
    if flags.time is None:
        if flags.outcome is None:
            raise InputError("Missing option '--outcome'. Name the response, or pass --time.")
        return
    only_with(False, "a plain outcome, and not with --time", "outcome", "uncensored", "exposure")
    if (flags.event is None) == (flags.censored is None):
        raise InputError("--time needs one of --event COLUMN and --censored COLUMN. Pass one.")
    only_with(flags.event is not None, "--outcome or --event", "success")
    if names_censoring(flags.event) and not flags.success:
        raise InputError(
            f"--event is {flags.event}, whose name says that 1 means censored. Use --censored "
            f"{flags.event}.\nIf 1 does mean an event, add --success 1."
        )
    if flags.rmst is not None and flags.rmst != "at":
        if flags.at is not None:
            raise InputError("--rmst and --at both give a time. Keep one.")
        try:
            flags.at = float(flags.rmst)
        except ValueError:
            raise InputError(
                f"--rmst is {flags.rmst!r}. Pass a time, or none beside --at."
            ) from None
    flags.outcome, flags.rmst = flags.time, flags.rmst is not None
    if flags.method == "contrast":
        only_with(False, "the other methods: a hazard ratio is for all times", "at", "rmst")
    elif flags.at is None:
        raise InputError("--time needs --at TIME, or --method contrast for a hazard ratio.")
