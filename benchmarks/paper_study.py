"""Runs the paper's whole simulation study, and rewrites the tables and figures of docs/study.md.

    python benchmarks/paper_study.py

An interrupted run resumes. Delete the checkpoint folder to start afresh.
"""

import argparse
import dataclasses
import math
import re
from functools import partial
from pathlib import Path

import pandas as pd

import superlevel as sl
from superlevel.basics.atomic import replacing

ROOT = Path(__file__).resolve().parents[1]
ALPHA, SEED, SIZES = 0.1, 2026, (125, 250, 500, 1000)
SHOWN = (250, 1000)  # in the table of power

SAFETY = list(sl.scenarios)[:10]
EFFECTS = [name for name in sl.scenarios if f"{name}-ideal" in sl.scenarios]
GROUPS = [name for name in SAFETY if name.startswith("group-")]


def methods_for(name):
    methods = {"glm": "glm", "iss": "iss"}
    if name in EFFECTS:
        methods["iss, Mean"] = "iss-mean"
    if name in GROUPS:
        for word in ("increasing", "decreasing"):
            direction = {"exposure": "decreasing", "group": word}
            methods[f"iss, group {word}"] = partial(sl.iss, direction=direction)
    return methods


def replications_for(name):
    return 200 if name in SAFETY else 100


def run(name, folder=None, **options):
    """Run one scenario at the paper's B, M and n."""
    options = {"replications": replications_for(name), "points": 100_000} | options
    if folder is not None:
        options["checkpoint"] = folder / f"{name}.jsonl"
    # Another seed for each scenario, or they would share their covariates and their luck.
    seed = SEED + list(sl.scenarios).index(name)
    return sl.simulate(name, methods_for(name), n=SIZES, alpha=ALPHA, rng=seed, **options)


def with_ideal(study, ideal):
    rows = ideal.table.assign(method=ideal.table["method"] + ", ideal")
    return dataclasses.replace(study, table=pd.concat([study.table, rows], ignore_index=True))


def error_limit(name):
    """The rate that a method whose true rate is α exceeds in about 1% of cells."""
    return ALPHA + 2.33 * math.sqrt(ALPHA * (1 - ALPHA) / replications_for(name))


LOGISTIC = ["logistic", "group-additive", "three-additive"]
MONOTONE = ["logistic", "logistic-truncated", "step", "three-additive"]
MISSPECIFIED = ["logistic-truncated", "logistic-quadratic", "group-interaction"]
JAGGED = ["non-monotone", "three-non-monotone"]
SHIFTED = ["group-additive", "group-non-monotone"]
CURVED = ["effect-gaussian-cdf", "effect-and", "effect-or"]
RIGHT, WRONG = "iss, group increasing", "iss, group decreasing"

# What the paper reports, as (finding, scenarios, method, whether it holds α).
ERROR_FINDINGS = [
    ("The GLM holds α where its model is right", LOGISTIC, "glm", True),
    ("ISS holds α on monotone truths", MONOTONE, "iss", True),
    ("The GLM breaks α if a cap, a square or an interaction is missed", MISSPECIFIED, "glm", False),
    ("The GLM breaks α on jagged truths", JAGGED, "glm", False),
    ("The GLM happens to hold α on a step", ["step"], "glm", True),
    ("ISS breaks α on the quadratic truth", ["logistic-quadratic"], "iss", False),
    ("ISS holds α on jagged truths", JAGGED, "iss", True),
    ("ISS holds α with the right direction", GROUPS, RIGHT, True),
    ("ISS breaks α with the wrong direction", SHIFTED, WRONG, False),
    ("… but not if the groups' cut-offs nearly agree", ["group-interaction"], WRONG, True),
    ("Antichaining repairs a wrong direction", GROUPS, "iss", True),
    ("ISS holds α on pseudo-outcomes", EFFECTS, "iss", True),
    ("The GLM holds α on a linear effect", ["effect-linear"], "glm", True),
    ("The GLM can break α on other effects", CURVED, "glm", False),
]


def column(study, method, measure):
    return study.table.loc[study.table["method"] == method, measure].to_numpy()


def findings(studies):
    """Yield each finding of the paper with its verdict and the figures behind it."""
    for finding, names, method, holds in ERROR_FINDINGS:
        worst = {name: column(studies[name], method, "type_i_error").max() for name in names}
        against = [name for name in names if (worst[name] <= error_limit(name)) != holds]
        yield finding, verdict(against, names), listed(worst)

    names = [*LOGISTIC, "effect-linear"]
    lead = {
        name: (column(studies[name], "glm", "power") - column(studies[name], "iss", "power")).min()
        for name in names
    }
    against = [name for name in names if lead[name] <= 0]
    figures = f"least lead: {listed(lead)}"
    yield "The GLM has more power where its model is right", verdict(against, names), figures

    def gap(name, first, second):
        return (
            column(studies[name], first, "power") - column(studies[name], second, "power")
        ).mean()

    cost = {name: gap(name, RIGHT, "iss") for name in GROUPS}
    against = [name for name in GROUPS if cost[name] > 0.05]
    figures = f"mean loss: {listed(cost)}"
    yield "Antichaining costs little power (at most 0.05)", verdict(against, GROUPS), figures

    extra = {
        name: gap(name, "iss, ideal", "iss") - gap(name, "glm, ideal", "glm") for name in EFFECTS
    }
    against = [name for name in EFFECTS if extra[name] <= 0]
    figures = f"mean extra loss: {listed(extra)}"
    yield "Pseudo-outcomes cost ISS more power than the GLM", verdict(against, EFFECTS), figures


def verdict(against, names):
    if not against:
        return "yes"
    return "**no**" if against == names else f"**not on {', '.join(against)}**"


def listed(figures):
    return ", ".join(f"{name} {value:.3f}" for name, value in figures.items())


def markdown_table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def power_table(studies):
    def row(name, study):
        powers = (
            column(study, method, "power")[SIZES.index(n)]
            for n in SHOWN
            for method in ("glm", "iss")
        )
        return [f"[{name}](figures/study-{name}.png)", *(f"{power:.2f}" for power in powers)]

    header = ["scenario", *(f"{method}, n = {n:,}" for n in SHOWN for method in ("GLM", "ISS"))]
    return markdown_table(header, (row(*pair) for pair in studies.items()))


def save_figure(study, path):
    import matplotlib.pyplot as plt
    from PIL import Image

    figure = study.plot()
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=85)
        with Image.open(temporary) as image:
            small = image.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
        small.save(temporary, optimize=True)
    plt.close(figure)


def write_docs(studies, docs):
    for name, study in studies.items():
        save_figure(study, docs / "figures" / f"study-{name}.png")
    blocks = {
        "findings": markdown_table(["the paper finds", "reproduced", "here"], findings(studies)),
        "results": power_table(studies),
    }
    page = (docs / "study.md").read_text(encoding="utf-8")
    for name, block in blocks.items():
        page = re.sub(
            f"(<!-- {name} -->).*(<!-- end of {name} -->)",
            rf"\1\n\n{block}\n\n\2",
            page,
            flags=re.DOTALL,
        )
    with replacing(docs / "study.md") as temporary:
        temporary.write_text(page, encoding="utf-8")
    print(blocks["findings"])


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--checkpoints", type=Path, default=ROOT / "build" / "paper-study")
    parser.add_argument("--workers", type=int, help="processes; by default every core")
    arguments = parser.parse_args()
    arguments.checkpoints.mkdir(parents=True, exist_ok=True)
    resume = partial(run, folder=arguments.checkpoints, workers=arguments.workers)
    studies = {}
    for name in SAFETY + EFFECTS:
        study = resume(name)
        studies[name] = with_ideal(study, resume(f"{name}-ideal")) if name in EFFECTS else study
        print(studies[name], end="\n\n", flush=True)
    write_docs(studies, ROOT / "docs")


if __name__ == "__main__":
    main()
