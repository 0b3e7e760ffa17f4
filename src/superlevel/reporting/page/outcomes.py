"""The report's descriptive part for one arm: its figures, and its table of outcomes."""

import base64
import io
import math
import re
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from superlevel.basics.wording import figures, joined
from superlevel.reporting.context import is_empty
from superlevel.reporting.labels import capital, counted
from superlevel.reporting.local import is_ratio
from superlevel.reporting.plots.curves import draw_curves
from superlevel.reporting.plots.figure import figure_of
from superlevel.reporting.plots.forest import draw_forest, forest_of, in_all, in_words
from superlevel.reporting.plots.styles import quantity_label
from superlevel.reporting.summary import summarise
from superlevel.results.findings import Findings

_ESTIMATE = ["estimate", "low", "high"]
_HALF_A_PAGE = 21  # lines of a forest plot


def outcomes_of(members: Sequence[Findings]) -> dict[str, Any]:
    parts: dict[str, Any] = dict.fromkeys(("forest", "curves", "no_curves", "summary"))
    parts["figure"] = _png(figure_of(members, in_report=True))
    if (sample := members[0].sample) is None:
        return parts
    parts |= {"forest": _forest(members), "summary": _summary(members)}
    if (seen := sample.response.observed) is not None and seen.events is not None:
        if seen.entered_late:
            parts["no_curves"] = "some patients were at risk only from a time after 0"
        else:
            parts["curves"] = _png(draw_curves(members))
    return parts


def _png(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def _forest(members: Sequence[Findings]) -> dict[str, Any]:
    (lines, left_out), ratio = forest_of(members), is_ratio(members[0])
    told = (
        f"{line.label}: {in_words(line.estimate, ratio, lines[0].estimate)}."
        if line.estimate
        else f"{line.label}:"
        for line in lines
    )
    gaps = dict.fromkeys(line.estimate.gap for line in lines if line.estimate and line.estimate.gap)
    remarks = [f"A dash stands where {joined([*gaps], 'or')}."] * bool(gaps)
    if members[0].method in ("glm", "contrast") and not all(map(is_empty, members)):
        remarks.append(
            "A line uses only its own patients, and the claim uses all of them through the model, "
            "so a decided group's interval may cross the threshold."
        )
    remarks += [f"There is no room for {joined(left_out)}."] * bool(left_out)
    return {
        "png": _png(draw_forest(members, lines)),
        "text": " ".join(told),
        "remarks": remarks,
        "short": len(lines) <= _HALF_A_PAGE,
    }


def _cell(value: float) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if float(value).is_integer() or abs(value) >= 100 else f"{value:.3g}"


def _summary(members: Sequence[Findings]) -> dict[str, Any]:
    found, table, whole = members[0], summarise(members), in_all(members[0])
    rows = [
        (_row_name(found, str(name)), [*map(_cell, values)])
        for name, values in table.drop(columns=_ESTIMATE).items()
    ]
    numbers = table[_ESTIMATE].to_numpy().tolist()
    cells = [figures(each, ratio=is_ratio(found), like=whole[:3]) for each in numbers]
    rows.append((quantity_label(found), [value for value, _, _ in cells]))
    rows.append(
        ("Its 95% interval", [low if low == "–" else f"{low} to {high}" for _, low, high in cells])
    )
    gaps = [f"{capital(group)} has a dash, as {gap}." for group, gap in table.attrs["gaps"].items()]
    if table.drop(index=[*table.attrs["gaps"]]).isna().any(axis=None):
        gaps.append("Where too few patients were followed for a figure, it has a dash.")
    return {
        "groups": [*map(capital, table.index)],
        "rows": rows,
        "notes": [table.attrs["note"], *gaps],
    }


def _row_name(found: Findings, name: str) -> str:
    """The frame says "events" of any binary outcome, though a 1 may stand for a survivor."""
    seen = found.rows.response.observed
    words = {"n": "patients", "sd": "standard deviation"}
    if seen is None or (seen.events is None and seen.exposure is None):
        what = counted(found)
        words |= {"events": f"patients with {what}", "rate": f"share with {what}"}
    return capital(re.sub(r"^\w+", lambda first: words.get(first[0], first[0]), name))
