"""Who was selected, and how they fared."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from superlevel.basics.wording import exact, roundest
from superlevel.drivers.kaplan_meier import is_known_at, kaplan_meier
from superlevel.inputs.observed import Observed
from superlevel.reporting.groups import groups_of
from superlevel.results.estimates import estimate_in
from superlevel.results.findings import Findings, Sample

if TYPE_CHECKING:
    import pandas as pd

CAVEAT = "Descriptive only: the same outcomes chose these groups, which biases their figures."


def summarise(members: Sequence[Findings]) -> "pd.DataFrame":
    """Take one arm's selections. `attrs["gaps"]` says why a group lacks its estimate."""
    import pandas as pd

    sample, gaps = members[0].rows, {}
    seen, rows = sample.response.observed or Observed(sample.response.values), {}
    for group, marks in groups_of(members).items():
        row: dict[str, float] = {"n": int(np.count_nonzero(marks))}
        if seen.arms is None:
            row |= _figures(sample, seen, marks)
        else:
            for arm, in_arm in seen.arms.rows.items():
                label = arm if isinstance(arm, str) else f"{seen.arms.name or 'arm'} {arm}"
                figures = _figures(sample, seen, marks & in_arm)
                row |= {f"{name} ({label})": value for name, value in figures.items()}
        row["estimate"], row["low"], row["high"], gaps[group] = estimate_in(sample, marks)
        rows[group] = row
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="group"))
    table.columns.name, table.attrs["note"] = "descriptive", CAVEAT
    table.attrs["gaps"] = {group: gap for group, gap in gaps.items() if gap}
    return table


def _figures(sample: Sample, seen: Observed, rows: np.ndarray) -> dict[str, float]:
    y, n = seen.values[rows], int(np.count_nonzero(rows))
    if seen.events is not None:
        horizon, counts = sample.response.horizon, {"n": n}
        by, early = (f" by {exact(horizon.at)}", y <= horizon.at) if horizon else ("", True)
        for name, marks in (("events", seen.events), ("competing events", seen.competing)):
            if marks is not None:
                counts[name + by] = int(np.count_nonzero(marks[rows] & early))
        return {**counts, **({} if seen.entered_late else _survival(sample, seen, rows))}
    if seen.exposure is not None:
        time = float(seen.exposure[rows].sum())
        return {
            "n": n,
            "events": y.sum(),
            "exposure": time,
            "rate": y.sum() / time if n else np.nan,
        }
    if ((seen.values == 0) | (seen.values == 1)).all():
        return {"n": n, "events": int(y.sum()), "rate": y.mean() if n else np.nan}
    figures = {"n": n, "mean": y.mean() if n else np.nan, "sd": y.std(ddof=1) if n > 1 else np.nan}
    if sample.quantile is not None:
        name = "median" if sample.quantile == 0.5 else f"{exact(sample.quantile)}-quantile"
        figures[name] = float(np.quantile(y, sample.quantile)) if n else np.nan
    return figures


def _survival(sample: Sample, seen: Observed, rows: np.ndarray) -> dict[str, float]:
    """With no time in the question, take a round one near the median of the follow-up."""
    horizon = sample.response.horizon
    at = horizon.at if horizon else roundest(*np.quantile(seen.values, [0.4, 0.7]))
    measure = horizon.measure if horizon else "probability"
    plain = "Kaplan–Meier at" if seen.competing is None else "cumulative incidence at"
    name = {"rmst": "Kaplan–Meier RMST to", "time-lost": "mean time lost to"}.get(measure, plain)
    some, value = seen.take(rows), np.nan
    if is_known_at(some.values, some.ended, at):
        value = kaplan_meier(
            some.values, np.asarray(some.events), at, measure, some.competing
        ).value
    return {f"{name} {exact(at)}": value}
