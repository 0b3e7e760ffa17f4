"""Turns the flags of `select` into calls of the methods."""

import ast
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import superlevel as sl
from superlevel.cli.combinations import EFFECT_FLAGS, MODELS
from superlevel.cli.messages import in_flags, speaking_of_flags
from superlevel.cli.method_options import iss_options, model_options, score_options
from superlevel.cli.trial.reading import Trial, read_trial
from superlevel.cli.trial.rows import population, restrictions
from superlevel.errors import InputError
from superlevel.inputs.options import listing
from superlevel.parametric.formulas.parsing import column_name, parse_formula

_NOT_COLUMNS = ("np", "numpy", "math")  # as in np.log(dose)


def analyse(flags: Any) -> tuple[sl.Selection, Trial]:
    """Return the selection, and the rows that took part."""
    covariates, trial = read_rows(flags)
    return select_from(flags, covariates, trial), trial


def read_rows(flags: Any, blind: bool = False) -> tuple[dict[str, str], Trial]:
    covariates = _covariates(flags)
    return covariates, read_trial(flags, covariates, _propensity_column(flags.propensity), blind)


def select_from(flags: Any, covariates: dict[str, str], trial: Trial) -> sl.Selection:
    # The claim must name the event that was counted, not the column's own coding.
    name = flags.outcome if trial.event is None or flags.time else f"[{trial.event}]"
    with speaking_of_flags(lambda row: trial.table.where(trial.rows[row])):
        found = _select(flags, trial, covariates, _outcome(flags, trial, name))
        found = _reworded(found, flags, trial, name)
        if flags.false_share is not None:
            found = found.allowing(flags.false_share)
        return found if flags.rules is None else found.simplify(flags.rules)


def _outcome(flags: Any, trial: Trial, name: str) -> Any:
    frame = trial.frame
    if flags.time is None:
        return frame[flags.outcome].rename(name)
    flag = frame[flags.event or flags.censored].rename(flags.event)
    if flags.success:  # which says what the flag means, whatever its name
        flag = flag == 1
    return sl.Survival(
        frame[flags.time],
        flag if flags.event else flag == 0,
        at=flags.at,
        measure="rmst" if flags.rmst else "probability",
        strata=frame[list(dict.fromkeys(flags.strata))] if flags.strata else None,
    )


def _select(flags: Any, trial: Trial, covariates: dict[str, str], y: Any) -> sl.Selection:
    frame, X = trial.frame, trial.frame[list(covariates)]
    common = {"alpha": flags.alpha, "side": flags.side, "target": flags.target, "rng": flags.seed}
    if flags.method == "contrast":
        return sl.contrast(
            X,
            y,
            frame[flags.treatment],
            flags.tau,
            treated=trial.treated,
            adjust=frame[list(dict.fromkeys(flags.adjust))] if flags.adjust else None,
            exposure=flags.exposure and frame[flags.exposure],
            **model_options(flags, X),
            **common,
        )
    if flags.treatment is not None:
        y = _pseudo_outcomes(flags, trial, list(covariates), y)
    if flags.method == "glm":
        return sl.glm(X, y, flags.tau, **model_options(flags, X), **common)
    if flags.method == "score":
        direction = {name: role for name, role in covariates.items() if role != "covariate"}
        return sl.by_score(
            X, y, flags.tau, direction=direction, **score_options(flags, y), **common
        )
    return sl.iss(X, y, flags.tau, direction=covariates, **iss_options(flags, y), **common)


def _reworded(found: sl.Selection, flags: Any, trial: Trial, name: str) -> sl.Selection:
    notes = [*map(in_flags, found.notes), *trial.notes]
    if flags.method in MODELS and (flags.increasing or flags.decreasing):
        notes.append("The model estimates each slope; the directions given do not constrain it.")

    def plainly(text: str) -> str:
        if name == flags.outcome:
            return text
        return text.replace(f"probability of {name}", f"probability that {trial.event}")

    populations = [
        f"The claim covers only patients with {population(column, values)}."
        for column, values in restrictions(flags.where).items()
    ]
    return replace(
        found,
        claim=plainly(found.claim),
        assumptions=(*map(plainly, found.assumptions), *populations),
        notes=tuple(notes),
        seed=flags.seed,
        _quantity=plainly(found._quantity),
        _settings=found.settings | _recorded(flags, trial),
    )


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
        if flags.treatment in names:
            raise InputError(
                f"--formula names the arm, {flags.treatment!r}, which --treatment already brings "
                "in. Leave it out."
            )
        covariates |= {name: "covariate" for name in names if name not in covariates}
    if not covariates:
        needs = (
            "--increasing, --decreasing or --unordered"
            if flags.method == "iss"
            else "--covariate" + " or --formula" * (flags.method in MODELS)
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


def _recorded(flags: Any, trial: Trial) -> dict[str, Any]:
    """Return the choices that came before the method's own, for the saved file."""
    names = ["outcome", "success", "where", "blank", "missing", "spellings", "drop_missing"]
    names += ["recode", "id", "allow_repeated_ids", "uncensored", "exposure"]
    names += ["time", "event", "censored", "at", "rmst", "strata"]
    data = {name: value for name in names if (value := getattr(flags, name))}
    data |= {name: value for name in ("units", "codes") if (value := getattr(trial, name))}
    if flags.treatment is not None:
        names = (
            ["treated", "control", "adjust"]
            if flags.method == "contrast"
            else ["bounds", *EFFECT_FLAGS]
        )
        data |= {name: getattr(flags, name) for name in ("treatment", *names)}
    return {"data": data} | ({"spec_sha256": flags.spec_sha256} if flags.spec_sha256 else {})
