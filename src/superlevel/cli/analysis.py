"""Turns the flags of `select` into calls of the methods."""

import ast
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import superlevel as sl
from superlevel.cli.flags import listed, only_with
from superlevel.cli.messages import in_flags, speaking_of_flags
from superlevel.cli.trial.reading import Trial, read_trial
from superlevel.cli.trial.rows import population, restrictions
from superlevel.errors import InputError
from superlevel.files.columns.matching import match_level
from superlevel.inputs.options import listing
from superlevel.inputs.response import success_wording
from superlevel.parametric.formulas.parsing import column_name, parse_formula

TESTS = ("auto", "binary", "bounded", "quantile", "subgaussian", "gaussian")

_ISS_FLAGS = (
    "test", "theta", "sigma2", "rho", "boundary", "procedure", "calibration", "neighbourhoods",
    "ties", "no_scale", "hypotheses", "order", "workers",
)  # fmt: skip
_GLM_FLAGS = ("covariate", "formula", "family", "link", "covariance", "region", "draws")
_EFFECT_FLAGS = ("treated", "control", "propensity", "adjust", "estimator", "folds")
_NOT_COLUMNS = ("np", "numpy", "math")  # as in np.log(dose)


def analyse(flags: Any) -> tuple[sl.Selection, Trial]:
    """Return the selection, and the rows that took part."""
    _check_combination(flags)
    covariates = _covariates(flags)
    trial = read_trial(flags, covariates, _propensity_column(flags.propensity))
    # The claim must name the event that was counted, not the column's own coding.
    name = flags.outcome if trial.event is None else f"[{trial.event}]"
    X, y = trial.frame[list(covariates)], trial.frame[flags.outcome].rename(name)
    common = {"alpha": flags.alpha, "side": flags.side, "target": flags.target, "rng": flags.seed}
    with speaking_of_flags(lambda row: trial.table.where(trial.rows[row])):
        if flags.treatment is not None:
            y = _pseudo_outcomes(flags, trial, list(covariates), y)
        if flags.method == "iss":
            found = sl.iss(X, y, flags.tau, direction=covariates, **_iss(flags, y), **common)
        else:
            found = sl.glm(X, y, flags.tau, **_glm(flags, X), **common)
    notes = [*map(in_flags, found.notes), *trial.notes]
    if flags.method == "glm" and (flags.increasing or flags.decreasing):
        notes.append("The model estimates each slope; the directions given do not constrain it.")

    def reworded(text: str) -> str:
        return text.replace(success_wording(name), f"that {trial.event}") if trial.event else text

    populations = [
        f"The claim covers only patients with {population(column, values)}."
        for column, values in restrictions(flags.where).items()
    ]
    found = replace(
        found,
        claim=reworded(found.claim),
        assumptions=(*map(reworded, found.assumptions), *populations),
        notes=tuple(notes),
        seed=flags.seed,
        _settings=found.settings | _recorded(flags, trial),
    )
    return found, trial


def _check_combination(flags: Any) -> None:
    effect = flags.treatment is not None
    only_with(flags.method == "iss", "--method iss", *_ISS_FLAGS)
    only_with(flags.method == "glm", "--method glm", *_GLM_FLAGS)
    only_with(effect, "--treatment", *_EFFECT_FLAGS)
    only_with(flags.estimator == "dr", "--estimator dr", "adjust", "folds")
    only_with(flags.test == "quantile", "--test quantile", "theta")
    only_with(flags.test == "subgaussian", "--test subgaussian", "sigma2", "rho", "boundary")
    only_with(flags.boundary == "mixture", "--boundary mixture", "rho")
    only_with(flags.test == "bounded" or effect, "--test bounded or --treatment", "bounds")
    if flags.test == "subgaussian" and flags.sigma2 is None:
        raise InputError("--test subgaussian needs the variance parameter. Pass --sigma2.")


def _covariates(flags: Any) -> dict[str, str]:
    """Map each covariate to the flag that named it."""
    covariates: dict[str, str] = {}
    for role in ("increasing", "decreasing", "covariate", "unordered"):
        for name in getattr(flags, role):
            if covariates.setdefault(name, role) != role:
                raise InputError(
                    f"Column {name!r} is given as both --{covariates[name]} and --{role}. Keep one."
                )
    if flags.formula is not None:
        names = _formula_columns(flags.formula, covariates)
        if unused := [name for name in covariates if name not in names]:
            raise InputError(f"--formula does not use {listing(unused)}. Add it, or drop its flag.")
        covariates |= {name: "covariate" for name in names if name not in covariates}
    if not covariates:
        needs = (
            "--covariate or --formula"
            if flags.method == "glm"
            else "--increasing, --decreasing or --unordered"
        )
        raise InputError(f"No covariate is named. Name at least one, with {needs}.")
    return covariates


def _formula_columns(text: str, named: Collection[str]) -> list[str]:
    """Return the columns that a formula needs. They are wanted before the file is read."""
    with speaking_of_flags():
        formula = parse_formula(text)
    nodes = (node for factor in formula.syntax.values() for node in ast.walk(factor))
    seen = dict.fromkeys(filter(None, map(column_name, nodes)))
    words = [word for word in seen if word in named or word.split(".")[0] not in _NOT_COLUMNS]
    if not words:
        raise InputError(f"--formula is {text!r}, which names no column. Name at least one.")
    return formula.columns(words)[0]


def _propensity_column(propensity: str | None) -> str | None:
    if propensity is None or re.fullmatch(r"[+-]?[\d.]+(e-?\d+)?(/[\d.]+)?", propensity):
        return None
    return propensity


def _probability(text: str) -> float:
    part, _, whole = text.partition("/")
    try:
        return float(part) / float(whole or 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"--propensity is {text!r}. Pass a number such as 0.5 or 2/3.") from None


def _pseudo_outcomes(flags: Any, trial: Trial, covariates: list[str], y: Any) -> Any:
    frame, propensity = trial.frame, flags.propensity
    if propensity is not None:
        propensity = (
            frame[propensity] if _propensity_column(propensity) else _probability(propensity)
        )
    return sl.pseudo_outcomes(
        frame[list(dict.fromkeys([*covariates, *flags.adjust]))],
        y,
        frame[flags.treatment],
        method=flags.estimator,
        treated=trial.treated,
        propensity=propensity,
        bounds=flags.bounds,
        folds=flags.folds,
        rng=flags.seed,
    )


def _test(flags: Any, y: Any) -> Any:
    match flags.test:
        case "binary":
            return sl.Binary()
        case "bounded":
            bounds = flags.bounds if flags.treatment is None else y.bounds
            if bounds is None:
                raise InputError(
                    "--test bounded needs the outcome's limits. Pass --bounds LOW HIGH."
                )
            return sl.Bounded(*bounds)
        case "quantile":
            return sl.Quantile(flags.theta)
        case "subgaussian" if flags.boundary == "lil":
            return sl.SubGaussian(flags.sigma2, boundary="lil")
        case "subgaussian":
            return sl.SubGaussian(flags.sigma2, rho=flags.rho)
        case "gaussian":
            return sl.Gaussian()
    return "auto"


def _iss(flags: Any, y: Any) -> dict[str, Any]:
    passed = ("procedure", "calibration", "neighbourhoods", "ties", "hypotheses", "workers")
    options = {name: getattr(flags, name) for name in passed}
    return options | {"test": _test(flags, y), "scale": not flags.no_scale}


def _glm(flags: Any, X: Any) -> dict[str, Any]:
    passed = ("family", "link", "formula", "covariance", "draws")
    region = {}
    for name, text in flags.region:
        if name not in X or name in region:
            raise InputError(f"--region names {name!r}. Name each of {listing(X)} at most once.")
        region[name] = _extent(name, text, X[name])
    return {name: getattr(flags, name) for name in passed} | {"region": region or None}


def _extent(name: str, text: str, values: Any) -> Any:
    if hasattr(values, "cat"):
        levels = values.cat.categories.tolist()
        found = [(word, match_level(word, levels)) for word in listed(text)]
        return [word if position is None else levels[position] for word, position in found]
    try:
        if ":" not in text:
            return {float(word) for word in text.split(",")}
        low, high = text.split(":")
        return float(low), float(high)
    except ValueError:
        raise InputError(f"--region is '{name}={text}'. Write it as {name}=LOW:HIGH.") from None


def _recorded(flags: Any, trial: Trial) -> dict[str, Any]:
    """Return the choices that came before the method's own, for the saved file."""
    names = ["outcome", "success", "where", "blank", "missing", "spellings", "drop_missing"]
    names += ["recode", "id", "allow_repeated_ids", "uncensored"]
    data = {name: value for name in names if (value := getattr(flags, name))}
    data |= {name: value for name in ("units", "codes") if (value := getattr(trial, name))}
    if flags.treatment is not None:
        data |= {name: getattr(flags, name) for name in ("treatment", "bounds", *_EFFECT_FLAGS)}
    return {"data": data}
