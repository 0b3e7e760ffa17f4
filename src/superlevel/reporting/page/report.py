"""Gathers what the report says, and fills in its template."""

import base64
import hashlib
import io
import json
import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import jinja2
import numpy as np

from superlevel.basics.atomic import replacing, writable_target
from superlevel.errors import InputError
from superlevel.regions.score import ScoreRegion
from superlevel.reporting.check import Check
from superlevel.reporting.page.form import form_data
from superlevel.reporting.plots.figure import figure_of
from superlevel.reporting.summary import summarise
from superlevel.results.findings import Findings, Sample
from superlevel.results.saving import plain_value
from superlevel.version import __version__

MOST_RULES = 20
_LIBRARIES = ("numpy", "numba", "scipy", "pandas", "statsmodels", "scikit-learn")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("superlevel.reporting", "page"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)


def check_report_path(path: str | os.PathLike[str]) -> None:
    if writable_target(path).suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(
            f"The report is HTML, so end its name in .html, not as in {path}. For a PDF, print it "
            "from a browser."
        )


def write_report(
    found: Findings,
    check: Check | None,
    path: str | os.PathLike[str],
    facts: Mapping[str, str] | None = None,
    warnings: Iterable[str] = (),
) -> None:
    """A front end may add `facts` about its own run, and the `warnings` that it caught."""
    check_report_path(path)
    first, has_rows = found.regions[0], found.sample is not None
    table = first.table if isinstance(first, ScoreRegion) else None
    legend = [line for region in found.regions for line in region.legend()]
    page = _TEMPLATES.get_template("report.html").render(
        found=found,
        counts=_counts(found),
        sets=[_set(region, region is found.upper) for region in found.regions],
        legend=[] if table else list(dict.fromkeys(legend)),
        points=table.steps_in_words() if table and legend else {},
        columns=first.schema.columns,
        form=form_data(found),
        figure=_figure(found),
        summary=_summary(found) if has_rows else None,
        check=check,
        notes=list(dict.fromkeys([*(w for w in warnings if w != str(check)), *found.notes])),
        facts=_facts(found, facts or {}),
    )
    with replacing(path) as temporary:
        temporary.write_text(page, "utf-8", errors="xmlcharrefreplace")


def _counts(found: Findings) -> str:
    selected = [f"{found.n_selected:,} are selected"] if found.lower else []
    out = [] if found.n_upper is None else [f"{found.n - found.n_upper:,} are ruled out"]
    return f"Of {found.n:,} patients, {' and '.join(selected + out)}; any others are undecided."


def _set(region: Any, upper: bool) -> dict[str, Any]:
    title = "Not ruled out (the upper set)" if upper else "Selected (the lower set)"
    if getattr(region, "complement", False):  # spares the reader a double negative
        title, region = "Ruled out (outside the upper set)", replace(region, complement=False)
    rules, total = region.rules(MOST_RULES)
    return {
        "title": title,
        "heading": region.heading(),
        "rules": rules,
        "hidden": total - len(rules),
    }


def _figure(found: Findings) -> str:
    figure, image = figure_of([found]), io.BytesIO()
    figure.savefig(image, format="png", dpi=160, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def _summary(found: Findings) -> dict[str, Any]:
    def cell(value: float) -> str:
        if np.isnan(value):
            return "–"
        return f"{value:,.0f}" if float(value).is_integer() or abs(value) >= 100 else f"{value:.3g}"

    table = summarise(found)
    rows = [(name, [*map(cell, values)]) for name, values in table.items()]
    return {"groups": list(table.index), "rows": rows, "note": table.attrs["note"]}


def _digest(sample: Sample) -> str:
    seen, digest = sample.response.observed, hashlib.sha256()
    parts = [*seen[:3], seen.arms and seen.arms.is_treated] if seen else [sample.response.values]
    for values in (sample.covariates.values, *parts):
        if values is not None:
            digest.update(np.ascontiguousarray(values, "<f8").tobytes())
    return digest.hexdigest()


def _facts(found: Findings, given: Mapping[str, str]) -> dict[str, str]:
    facts = {"Rows": f"{found.n:,} used", **given}
    if found.sample is not None and "SHA-256 of the data file" not in given:
        facts["SHA-256 of the values"] = _digest(found.sample)
    question = {name: getattr(found, name) for name in ("method", "tau", "alpha", "side", "target")}
    settings = question | {
        name: value for name, value in found.settings.items() if value is not None
    }
    facts["Settings"] = "; ".join(
        f"{name} = {value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)}"
        for name, value in plain_value(settings).items()
    )
    if (c := found.critical_value) is not None:
        facts["Band constant"] = f"{c.value:.4f} (standard error {c.standard_error:.2g})"
    facts["Seed"] = "none needed" if found.seed is None else str(found.seed)
    if found.sample and (effect := found.sample.response.effect) and effect.seed is not None:
        facts["Seed of the pseudo-outcomes"] = str(effect.seed)
    versions = [f"superlevel {__version__}", f"Python {platform.python_version()}"]
    facts["Versions"] = ", ".join([*versions, *(f"{name} {version(name)}" for name in _LIBRARIES)])
    return facts
