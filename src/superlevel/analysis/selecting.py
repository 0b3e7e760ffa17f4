"""Turns a plan and its trial into calls of the methods."""

from dataclasses import replace
from typing import Any

from superlevel.analysis.combinations import EFFECT_KEYS
from superlevel.analysis.keys import KEYS, MODELS, Keys, chosen
from superlevel.analysis.method_options import iss_options, model_options, score_options
from superlevel.analysis.roles import covariates_of, horizon_of, propensity_of, response_of
from superlevel.analysis.trial.reading import Trial
from superlevel.analysis.trial.rows import population, restrictions
from superlevel.basics.spelling import called_from
from superlevel.inputs.response import Response
from superlevel.isotonic.api import iss
from superlevel.outcomes.effects import pseudo_outcomes
from superlevel.outcomes.survival import Survival
from superlevel.parametric.contrast import contrast
from superlevel.parametric.glm import glm
from superlevel.scored.api import by_score
from superlevel.selection import Selection, findings_of, selection_of


def select_from(
    plan: Keys, trial: Trial, workers: int | None, sha256: str | None = None
) -> Selection:
    with called_from(place=lambda row: trial.table.where(trial.rows[row])):
        found = _in_context(_select(plan, trial, workers), plan, trial, sha256)
        if plan.false_share is not None:
            found = found.allowing(plan.false_share)
        return found if plan.rules is None else found.simplify(plan.rules)


def _outcome(plan: Keys, trial: Trial) -> Any:
    frame = trial.frame
    if plan.time is None:
        if trial.event is None:
            return frame[plan.outcome]
        # The claim must name the event that was counted, not the column's own coding.
        return Response(
            frame[plan.outcome].to_numpy(copy=True), f"[{trial.event}]", event=trial.event
        )
    flag = frame[plan.event or plan.censored].rename(plan.event)
    if plan.success:  # which says what the flag means, whatever its name
        flag = flag == 1
    return Survival(
        frame[plan.time],
        flag if plan.event else flag == 0,
        at=horizon_of(plan),
        measure="rmst" if plan.rmst else "probability",
        strata=frame[list(dict.fromkeys(plan.strata))] if plan.strata else None,
    )


def _select(plan: Keys, trial: Trial, workers: int | None) -> Selection:
    covariates, frame, y = covariates_of(plan), trial.frame, _outcome(plan, trial)
    X = frame[list(covariates)]
    common = {"alpha": plan.alpha, "side": plan.side, "target": plan.target, "rng": plan.seed}
    if plan.method == "contrast":
        return contrast(
            X,
            y,
            frame[plan.treatment],
            plan.tau,
            treated=trial.treated,
            adjust=frame[list(dict.fromkeys(plan.adjust))] if plan.adjust else None,
            exposure=plan.exposure and frame[plan.exposure],
            **model_options(plan, X),
            **common,
        )
    if plan.treatment is not None:
        y = _pseudo_outcomes(plan, trial, list(covariates), y)
    if plan.method == "glm":
        return glm(X, y, plan.tau, **model_options(plan, X), **common)
    common["workers"] = workers
    if plan.method == "score":
        direction = {name: role for name, role in covariates.items() if role != "covariate"}
        return by_score(X, y, plan.tau, direction=direction, **score_options(plan, y), **common)
    return iss(X, y, plan.tau, direction=covariates, **iss_options(plan, y), **common)


def _pseudo_outcomes(plan: Keys, trial: Trial, covariates: list[str], y: Any) -> Any:
    frame, propensity = trial.frame, propensity_of(plan)
    return pseudo_outcomes(
        frame[list(dict.fromkeys([*covariates, *plan.adjust]))],
        y,
        frame[plan.treatment],
        method=plan.estimator,
        treated=trial.treated,
        propensity=frame[propensity] if isinstance(propensity, str) else propensity,
        rng=plan.seed,
        **chosen(plan, ("bounds", "folds")),
    )


def _in_context(found: Selection, plan: Keys, trial: Trial, sha256: str | None) -> Selection:
    """Add what the method could not know: which rows it was given, and by what plan."""
    findings, notes = findings_of(found), [*found.notes, *trial.notes]
    if plan.method in MODELS and (plan.increasing or plan.decreasing):
        notes.append("The model estimates each slope; the directions given do not constrain it.")
    populations = [
        f"The claim covers only patients with {population(column, values)}."
        for column, values in restrictions(plan.where).items()
    ]
    recorded = {"data": _recorded(plan, trial)} | ({"spec_sha256": sha256} if sha256 else {})
    findings = replace(
        findings,
        assumptions=(*found.assumptions, *populations),
        notes=tuple(notes),
        seed=plan.seed,
        settings=found.settings | recorded,
    )
    return selection_of(findings)


def _recorded(plan: Keys, trial: Trial) -> dict[str, Any]:
    """Return the choices that came before the method's own, for the saved file."""
    names = ["success", "where", "blank", "missing", "spellings", "drop_missing", "recode", "id"]
    names += ["allow_repeated_ids", "uncensored", "exposure", "time", "event", "censored", "strata"]
    data = {"outcome": response_of(plan), **chosen(plan, names)}
    more = {"at": horizon_of(plan), "rmst": bool(plan.rmst), "units": trial.units}
    data |= {name: value for name, value in (more | {"codes": trial.codes}).items() if value}
    if plan.treatment is not None:
        fitted = plan.method == "contrast"
        names = ["treated", "control", "adjust"] if fitted else ["bounds", *EFFECT_KEYS]
        data |= {name: getattr(plan, name) or KEYS[name].usual for name in ("treatment", *names)}
    return data
