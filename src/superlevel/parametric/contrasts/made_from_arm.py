"""Refuses a column that was made from the arm beforehand.

It would pass for a baseline covariate, and the part of the effect that it holds would be left out
of the contrast. Every test here allows for chance, which can put a rare level in one arm.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from superlevel.basics.spelling import either, option
from superlevel.errors import CollinearityError
from superlevel.inputs.arms import Arms
from superlevel.inputs.covariates import Column, Covariates
from superlevel.parametric.fitting.basis import Basis
from superlevel.regions.model.terms import Term

_BY_CHANCE = 1e-4  # the most often that randomisation alone should get a model refused
_BY_CHANCE_IF_COMMON, _COMMON = 1e-3, 0.2  # few levels can hold such a share of the rows
_FEW_VALUES = 12
_EXACT = 1e-4  # a share of a sum of squares, which allows for a product that was rounded
_RIDGE = 1e-11
_OPPOSED, _CLEARLY = -0.15, 6  # a product of two correlations; their gap in standard errors


class Patients(NamedTuple):
    """How rows stand to the units that were randomised, if not one to one."""

    copies: np.ndarray | None = None
    groups: np.ndarray | None = None  # whole numbers

    def is_of_groups(self, values: np.ndarray) -> bool:
        if self.groups is None:
            return False
        own = np.zeros(self.groups.max() + 1)
        own[self.groups] = values
        return bool((own[self.groups] == values).all())

    def weights(self, values: np.ndarray) -> np.ndarray:
        """Count a group once, if a column describes whole groups."""
        if self.groups is not None and self.is_of_groups(values):
            return 1 / np.bincount(self.groups)[self.groups]
        return np.ones(len(values)) if self.copies is None else self.copies


def _refusal(name: str, evidence: str, otherwise: str = "") -> CollinearityError:
    remedy = either(
        "Leave it out. Give contrast the covariate itself in X, or from_model a formula such as "
        "'y ~ arm * x'.",
        f"Leave it out, and name the covariate itself with {option('covariate')}.",
    )
    return CollinearityError(
        f"The column {name!r} looks like a product of the treatment and a covariate: {evidence}. "
        f"The effect that it holds would be missed. {remedy}{otherwise}"
    )


def refuse_one_sided(
    covariates: Covariates, terms: Sequence[Term], arm: int, arms: Arms, patients: Patients
) -> None:
    """Refuse a column that tells too many patients' arms."""
    used = sorted({j for term in terms for j in term.expression.columns()} - {arm})
    columns = covariates.schema.columns
    tests = 2 * sum(len(columns[j].levels or (0, 1)) for j in used)
    for j in used:
        values = covariates.values[j]
        if values.min() == values.max():
            continue
        if not (np.ptp(values[arms.is_treated]) or np.ptp(values[~arms.is_treated])):
            raise CollinearityError(
                f"The column {columns[j].name!r} is the arm under another name, and so collinear "
                "with it. Leave it out."
            )
        for marked, evidence in _in_one_arm(columns[j], values, arms):
            if _beyond_chance(marked, arms.is_treated, patients.weights(values), tests):
                otherwise = " If it is a baseline covariate, drop the rows with no match in the "
                raise _refusal(columns[j].name, evidence, f"{otherwise}other arm.")


def _in_one_arm(column: Column, values: np.ndarray, arms: Arms) -> Iterator[tuple[np.ndarray, str]]:
    """Yield masks of rows whose values are found in only one arm."""
    first, second = (values[rows] for rows in arms.rows.values())
    if column.levels is not None:
        counts = [np.bincount(v.astype(int), minlength=len(column.levels)) for v in (first, second)]
        for code in np.flatnonzero((counts[0] == 0) != (counts[1] == 0)).tolist():
            count, level = counts[0][code] + counts[1][code], column.levels[code]
            yield values == code, f"the {count:,} rows of its level {level!r} are all in one arm"
        return
    for arm, own in zip(arms.rows, (first, second), strict=True):
        if own.min() == own.max():
            yield values != own[0], f"it is {own[0]:g} throughout arm {arm!r}"
            return
    if first.min() >= second.max() or second.min() >= first.max():
        yield values != max(first.min(), second.min()), "its ranges in the arms do not overlap"
    elif len(np.unique(values[:200])) <= _FEW_VALUES and len(np.intersect1d(first, second)) <= 1:
        owns = [
            _commonest(own[~np.isin(own, other)]) for own, other in permutations((first, second))
        ]
        if not np.isnan(owns).any():
            yield np.isin(values, owns), "each arm has values of its own"


def _commonest(values: np.ndarray) -> float:
    """A value that comes up only once says nothing by lying in one arm."""
    found, counts = np.unique(values, return_counts=True)
    return float(found[counts.argmax()]) if counts.max(initial=0) > 1 else math.nan


def _beyond_chance(
    marked: np.ndarray, is_treated: np.ndarray, weights: np.ndarray, tests: int
) -> bool:
    """Compare with the chance that random arms would split the marked rows just so."""
    table = np.bincount(2 * marked + is_treated, weights, 4).reshape(2, 2)
    sizes, (controls, treated) = table.sum(axis=0), table[1]
    chance = _log_ways(sizes[0], controls) + _log_ways(sizes[1], treated)
    chance -= _log_ways(sizes.sum(), controls + treated) + _log_ways(controls + treated, treated)
    is_common = controls + treated >= _COMMON * sizes.sum()
    return chance < math.log(_BY_CHANCE_IF_COMMON if is_common else _BY_CHANCE / tests)


def _log_ways(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


class _Squares(NamedTuple):
    """Columns centred within each arm and of length 1, and their products in each arm."""

    columns: np.ndarray
    treated: np.ndarray
    control: np.ndarray


def _squares(columns: np.ndarray, is_treated: np.ndarray) -> _Squares:
    shares = np.array([~is_treated, is_treated], dtype=float)
    columns = columns - shares.T @ (shares @ columns / shares.sum(axis=1)[:, None])
    total, treated = columns.T @ columns, (columns.T * shares[1]) @ columns
    sizes = np.sqrt(np.maximum(np.diag(total), 1e-300))
    scale = np.outer(sizes, sizes)
    return _Squares(columns / sizes, treated / scale, (total - treated) / scale)


def _inverse(products: np.ndarray) -> np.ndarray:
    """One over its diagonal is what the other columns leave unexplained of each."""
    return np.linalg.inv(products + _RIDGE * np.eye(len(products)))


def refuse_products(basis: Basis, arm: int, arms: Arms, patients: Patients) -> None:
    """Refuse a term that stands to the others in one way in each arm."""
    plain = basis.without(arm)
    columns, size = basis.design @ basis.triangle[:, plain], len(plain)
    if patients.groups is not None and not patients.is_of_groups(arms.is_treated):
        # In a crossover trial it is the arm that is made from the period and the sequence.
        rounded = columns.round(9).T
        kept = [not patients.is_of_groups(v) or len(np.unique(v)) > 2 for v in rounded]
        plain, columns = np.array(plain)[kept].tolist(), columns[:, kept]
    if len(plain) < 2 or min(arms.sizes.values()) <= size + 1:
        return
    names, squares = [basis.terms[k].name for k in plain], _squares(columns, arms.is_treated)
    pooled = _inverse(squares.treated + squares.control)
    within = 1 / np.diag(_inverse(squares.treated)) + 1 / np.diag(_inverse(squares.control))
    copies = 1 if patients.copies is None else patients.copies.mean()
    for j in np.flatnonzero(within < _EXACT / np.diag(pooled))[::-1].tolist():
        # Rare levels can be split between the arms just so by chance.
        left = (squares.columns @ pooled[j]) ** 2
        is_graded = len(np.unique(squares.columns[:, j].round(12))) > _FEW_VALUES
        if is_graded or copies * left.sum() ** 2 / (left @ left) >= math.log2(250 * size**2):
            raise _refusal(names[j], "the other terms give it exactly, by one rule in each arm")
    if pair := _opposed(squares, arms):
        first, second = (names[j] for j in pair)
        raise _refusal(second, f"it rises with {first!r} in one arm, and falls in the other")


def _opposed(squares: _Squares, arms: Arms) -> tuple[int, int] | None:
    """Find two terms whose correlation changes its sign with the arm."""
    treated, control = (
        np.clip(
            products / np.outer(*[np.sqrt(np.abs(np.diag(products)) + _RIDGE)] * 2), -0.99, 0.99
        )
        for products in squares[1:]
    )
    error = math.sqrt(sum(1 / max(size - 3, 1) for size in arms.sizes.values()))
    is_clear = np.abs(np.arctanh(treated) - np.arctanh(control)) > _CLEARLY * error
    pairs = np.argwhere((treated * control < _OPPOSED) & is_clear).tolist()
    return (pairs[0][0], pairs[0][1]) if pairs else None


def refuse_offset(offset: np.ndarray, basis: Basis, arm: int, arms: Arms) -> None:
    """An offset may differ between the arms, as follow-up does, but not by a rule."""
    if offset.min() == offset.max():
        return
    flat = [offset[rows][0] for rows in arms.rows.values() if np.ptp(offset[rows]) == 0]
    ones = np.ones(len(offset))
    if flat:
        is_made = _beyond_chance(offset != flat[0], arms.is_treated, ones, 2)
    else:
        terms = np.column_stack([ones, basis.design @ basis.triangle[:, basis.without(arm)]])
        within = sum(_unexplained(offset[rows], terms[rows]) for rows in arms.rows.values())
        is_made = min(arms.sizes.values()) > terms.shape[1] + 1 and (
            within + _RIDGE * offset.var() * len(offset) < _EXACT * _unexplained(offset, terms)
        )
    if is_made:
        raise CollinearityError(
            "The fit's offset looks like a product of the treatment, or holds it. The effect that "
            "it holds would be missed. Refit without that part. If the offset is the log of the "
            "time at risk, pass that time as exposure=."
        )


def _unexplained(values: np.ndarray, terms: np.ndarray) -> float:
    terms = terms / np.maximum(np.abs(terms).max(axis=0), 1e-300)
    return float(np.sum((values - terms @ np.linalg.lstsq(terms, values)[0]) ** 2))
