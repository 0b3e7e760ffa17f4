"""Local estimates for a figure: single outcomes hide a trend, and their neighbours show it."""

from typing import NamedTuple

import numpy as np

from superlevel.reporting.local import from_totals, is_ratio, row_terms
from superlevel.reporting.plots.panels import Layout
from superlevel.results.estimates import Z_95, wilson
from superlevel.results.findings import Findings

_MOST_BINS = (10, 4)  # to an axis, along a line and in a plane


class Trend(NamedTuple):
    places: np.ndarray  # (axes, bins)
    estimates: np.ndarray
    lows: np.ndarray
    highs: np.ndarray


def is_indirect(found: Findings) -> bool:
    """Do the patients' own values lie far from the quantity, or on another scale?"""
    sample = found.sample
    if sample is None:
        return False
    censored = sample.response.horizon is not None and sample.response.horizon.is_censored
    return censored or sample.response.effect is not None or sample.working is not None


def local_trend(found: Findings, layout: Layout, rows: np.ndarray) -> Trend:
    sample = found.rows
    least = 80 if sample.working is not None else 50 if is_indirect(found) else 25
    coordinates, cells = (
        sample.covariates.values[list(layout.axes)][:, rows],
        np.zeros(len(rows), int),
    )
    count = min(
        int((len(rows) / least) ** (1 / len(coordinates))), _MOST_BINS[len(coordinates) - 1]
    )
    for j, values in zip(layout.axes, coordinates, strict=True):
        edges = np.unique(values)
        if layout.schema.columns[j].levels is None:
            edges = np.quantile(values, np.linspace(0, 1, max(count, 1) + 1)[1:-1])
        cells = cells * (len(edges) + 1) + np.searchsorted(edges, values)
    groups = np.split(np.argsort(cells), np.flatnonzero(np.diff(np.sort(cells))) + 1)
    if len(groups) > 1:
        groups = [group for group in groups if len(group) >= least / 4] or groups
    places = np.transpose([np.median(coordinates[:, group], axis=1) for group in groups])
    terms = row_terms(found, rows)
    sizes, totals = np.array([*map(len, groups)]), [terms[:, group].sum(axis=1) for group in groups]
    estimates, errors = from_totals(found, np.transpose(totals))
    lows, highs = estimates - Z_95 * errors, estimates + Z_95 * errors
    if is_ratio(found):
        return Trend(places, *np.exp([estimates, lows, highs]))
    if sample.response.is_binary and not is_indirect(found):
        lows, highs = wilson(estimates, sizes)
    elif sample.quantile is not None and not is_indirect(found):
        y = sample.response.values[rows]
        lows = highs = estimates = np.array([np.quantile(y[g], sample.quantile) for g in groups])
    return Trend(places, estimates, lows, highs)
