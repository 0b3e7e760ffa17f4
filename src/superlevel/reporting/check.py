"""Looks at the ends of each covariate for decided rows that contradict the claim."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from superlevel.basics.wording import exact
from superlevel.inputs.covariates import Column
from superlevel.regions.conditions import condition
from superlevel.regions.score import ScoreRegion
from superlevel.reporting.groups import SELECTED, UNDECIDED, groups_of
from superlevel.reporting.local import from_totals, is_ratio, row_terms
from superlevel.results.findings import Findings

if TYPE_CHECKING:
    import pandas as pd

LEVEL = 0.05
CONTRADICTED = "The data contradict the claim."
_FIRST = 8  # rows in the smallest block; each next one has twice as many


class Block(NamedTuple):
    """Some rows at one end of a covariate."""

    group: str
    covariate: str
    rows: str
    n: int
    estimate: float
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """The result of `Selection.check`, from `tests` tests with Bonferroni's correction."""

    tests: int
    _blocks: tuple[Block, ...]
    _tau: float

    @property
    def contradicted(self) -> bool:
        return bool(self._blocks)

    @property
    def evidence(self) -> "pd.DataFrame":
        """The strongest contradiction at each end of a covariate; `p_value` is corrected."""
        import pandas as pd

        return pd.DataFrame(self._blocks, columns=Block._fields)

    def __repr__(self) -> str:
        if not self._blocks:
            done = f"in {self.tests:,} tests" if self.tests else "with too few rows to test"
            return f"The check found no contradiction, {done}. That does not prove the claim."
        lines = [
            f"  the {block.n:,} {block.group.replace(' ', '-')} rows with {block.rows} give "
            f"{block.estimate:.3g} (corrected p = {max(block.p_value, 1e-300):.1g})"
            for block in self._blocks
        ]
        heading = f"{CONTRADICTED} Against τ = {exact(self._tau)}:"
        return "\n".join(
            [heading, *lines, "An assumption is probably wrong; do not use these rules."]
        )


def check(found: Findings) -> Check:
    found = found.rows.strict or found  # a tolerated share may fall short, but not these
    ends = [
        blocks
        for group, rows in groups_of([found]).items()
        if group != UNDECIDED and np.count_nonzero(rows) >= _FIRST
        for blocks in _ends(found, group, np.flatnonzero(rows))
        if blocks
    ]
    tests = sum(map(len, ends))
    strongest = (min(blocks, key=lambda block: block.p_value) for blocks in ends)
    corrected = {b[:1] + b[3:]: b._replace(p_value=b.p_value * tests) for b in strongest}
    failed = sorted((b for b in corrected.values() if b.p_value <= LEVEL), key=lambda b: b.p_value)
    return Check(tests, tuple(failed), found.tau)


def _orders(found: Findings, rows: np.ndarray) -> list[tuple[Column, np.ndarray]]:
    covariates, region = found.rows.covariates, found.regions[0]
    if isinstance(region, ScoreRegion):  # which claims nothing of any one covariate
        return [(Column("score"), region.scorer(covariates.values[:, rows]))]
    pairs = zip(covariates.schema.columns, covariates.values, strict=True)
    return [(column, values[rows]) for column, values in pairs if column.ordered]


def _ends(found: Findings, group: str, rows: np.ndarray) -> Iterator[list[Block]]:
    test = _Test(found, rows, at_least=(group == SELECTED) == (found.target == "above"))
    for column, values in _orders(found, rows):
        order = np.argsort(values)
        ranked, wanted = values[order], _FIRST << np.arange((len(rows) // _FIRST).bit_length())
        for sign in (1, -1):
            # Ties stay together, or the file's order could make a contradiction.
            rising = sign * ranked[::sign]
            sizes = np.unique(np.searchsorted(rising, rising[wanted - 1], "right"))
            cuts = (sign * rising[sizes - 1]).tolist()
            ranges = [(-np.inf, cut) if sign > 0 else (cut, np.inf) for cut in cuts]
            yield [
                Block(group, column.name, condition(column, *ends) or f"any {column.name}", n, y, p)
                for ends, n, y, p in zip(
                    ranges, sizes.tolist(), *test(order[::sign], sizes), strict=True
                )
                if not np.isnan(p)
            ]


class _Test:
    """Whether the first so many of some rows fall on the wrong side of τ."""

    def __init__(self, found: Findings, rows: np.ndarray, at_least: bool) -> None:
        self._found, self._sign = found, 1 if at_least else -1
        self._y, self._terms = found.rows.response.values[rows], row_terms(found, rows)

    def __call__(self, order: np.ndarray, sizes: np.ndarray) -> tuple[list[float], list[float]]:
        """Return each block's estimate and p-value."""
        from scipy.special import bdtrc, stdtr

        found, sample, sign, tau = self._found, self._found.rows, self._sign, self._found.tau
        response, starts = sample.response, np.append(0, sizes[:-1])
        order = order[: sizes[-1]]
        terms = np.add.reduceat(self._terms.take(order, axis=1), starts, axis=1).cumsum(axis=1)
        estimate, error = from_totals(found, terms)
        if sample.working is not None:
            pvalues = stdtr(
                sizes - 2, sign * (estimate - (np.log(tau) if is_ratio(found) else tau)) / error
            )
            estimate = np.exp(estimate) if is_ratio(found) else estimate
        elif response.effect is None and sample.quantile is not None:
            y = self._y[order]
            misses = np.cumsum(sign * y < sign * tau)[sizes - 1]
            pvalues = bdtrc(misses - 1, sizes, sample.quantile if sign > 0 else 1 - sample.quantile)
            estimate = np.array([np.quantile(y[:size], sample.quantile) for size in sizes])
        elif response.effect is None and response.is_binary and 0 < tau < 1:
            misses = np.rint(sizes * (1 - estimate if sign > 0 else estimate)).astype(int)
            pvalues = bdtrc(misses - 1, sizes, 1 - tau if sign > 0 else tau)
        else:
            # A few skewed values understate their own variance.
            least = self._y.var()
            if response.horizon is not None and response.effect is None:
                least = max(least, tau * (response.horizon.span - tau))
            error = np.maximum(error, np.sqrt(max(least, 1e-300) / sizes))
            pvalues = stdtr(sizes - 1, sign * (estimate - tau) / error)
        return estimate.tolist(), pvalues.tolist()
