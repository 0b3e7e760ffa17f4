"""Who was selected, and how they fared."""

from typing import TYPE_CHECKING

import numpy as np

from superlevel.basics.wording import exact, roundest
from superlevel.drivers.kaplan_meier import kaplan_meier
from superlevel.inputs.observed import Observed
from superlevel.reporting.groups import groups_of
from superlevel.results.findings import Findings, Sample

if TYPE_CHECKING:
    import pandas as pd

CAVEAT = "Descriptive only: the same outcomes chose these groups, which biases their figures."


def summarise(found: Findings) -> "pd.DataFrame":
    import pandas as pd

    sample = found.rows
    seen, rows = sample.response.observed or Observed(sample.response.values), {}
    for group, members in groups_of(found).items():
        row: dict[str, float] = {"n": int(np.count_nonzero(members))}
        if seen.arms is None:
            row |= _figures(sample, seen, members)
        else:
            for arm, in_arm in seen.arms.rows.items():
                label = arm if isinstance(arm, str) else f"{seen.arms.name or 'arm'} {arm}"
                figures = _figures(sample, seen, members & in_arm)
                row |= {f"{name} ({label})": value for name, value in figures.items()}
        rows[group] = row
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="group"))
    table.columns.name, table.attrs["note"] = "descriptive", CAVEAT
    return table


def _figures(sample: Sample, seen: Observed, rows: np.ndarray) -> dict[str, float]:
    y, n = seen.values[rows], int(np.count_nonzero(rows))
    if seen.events is not None:
        name, events = "events", seen.events[rows]
        if (horizon := sample.response.horizon) is not None:
            name, events = f"events by {exact(horizon.at)}", events & (y <= horizon.at)
        estimate = {} if seen.entered_late else _survival(sample, seen, rows)
        return {"n": n, name: int(events.sum()), **estimate}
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
    name = f"Kaplan–Meier {'RMST to' if measure == 'rmst' else 'at'} {exact(at)}"
    time, events = seen.values[rows], np.asarray(seen.events)[rows]
    if len(time) == 0 or (time.max() < at and not events[time == time.max()].all()):
        return {name: np.nan}  # nobody was followed for so long
    return {name: kaplan_meier(time, events, at, measure).value}
