"""A score that is added up by hand: whole points for each covariate."""

from dataclasses import dataclass, replace
from itertools import compress, pairwise
from typing import Any, NamedTuple

import numpy as np

from superlevel.basics.wording import exact
from superlevel.inputs import saved
from superlevel.inputs.covariates import Schema


class Steps(NamedTuple):
    """One covariate's points. A value on a cut takes the points above it."""

    cuts: tuple[float, ...]  # of the encoded values, so levels are cut at their positions
    points: tuple[int, ...]  # one more than the cuts
    missing: int | None = None  # the points for a missing value, if the trial had any

    def award(self, values: np.ndarray) -> np.ndarray:
        points = np.take(self.points, np.searchsorted(self.cuts, values, "right"))
        return points if self.missing is None else np.where(np.isnan(values), self.missing, points)


def tidy_steps(cuts: np.ndarray, points: np.ndarray) -> Steps:
    """Drop the cuts that change nothing. A spare last entry of `points` is for a missing value."""
    points, spare = points[: len(cuts) + 1], points[len(cuts) + 1 :]
    changes = np.diff(points) != 0
    kept = points[np.append(True, changes)]
    return Steps(tuple(cuts[changes].tolist()), tuple(kept.tolist()), *spare.tolist())


@dataclass(frozen=True)
class PointsTable:
    schema: Schema
    steps: tuple[Steps, ...]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        total = np.zeros(values.shape[1])
        for steps, column in zip(self.steps, values, strict=True):
            total += steps.award(column) if any(steps.points) or steps.missing else 0
        return total

    def rows(self) -> list[tuple[str, Any, float, float, int]]:
        """List each covariate that has any points by level, or by range from and below."""
        rows: list[tuple[str, Any, float, float, int]] = []
        for column, (cuts, points, missing) in zip(self.schema.columns, self.steps, strict=True):
            if not (any(points) or missing):
                continue
            if column.levels is None:
                ranges = zip(pairwise([-np.inf, *cuts, np.inf]), points, strict=True)
                rows += [(column.name, None, *ends, count) for ends, count in ranges]
            for code, level in enumerate(column.levels or ()):
                count = points[np.searchsorted(cuts, code, "right")]
                rows.append((column.name, level, np.nan, np.nan, count))
            if missing is not None:
                label = "missing"
                while label in (str(level).casefold() for level in column.levels or ()):
                    label = f"({label})"
                rows.append((column.name, label, np.nan, np.nan, missing))
        return rows

    def steps_in_words(self) -> dict[str, list[tuple[str, int]]]:
        parts: dict[str, list[tuple[str, int]]] = {}
        for name, level, start, end, count in self.rows():
            lowest = f"below {exact(end)}" if end < np.inf else "any value"
            where = f"from {exact(start)}" if start > -np.inf else lowest
            parts.setdefault(name, []).append((where if level is None else str(level), count))
        return parts

    def lines(self) -> list[str]:
        steps = self.steps_in_words()
        parts = {name: [f"{where}: {count}" for where, count in steps[name]] for name in steps}
        width = max(map(len, parts), default=0)
        lines = [f"{name:{width}}  {' | '.join(cells)}" for name, cells in parts.items()]
        if unused := [name for name in self.schema.names if name not in parts]:
            lines.append(f"No points for {', '.join(unused)}.")
        return lines

    def to_list(self) -> list[dict[str, Any]]:
        return [
            {"cuts": list(cuts), "points": list(points)}
            | ({} if missing is None else {"missing": missing})
            for cuts, points, missing in self.steps
        ]

    @classmethod
    def from_list(cls, schema: Schema, data: Any) -> "PointsTable":
        """The table's schema has gaps just where it has points for them."""
        steps = tuple(map(_read_steps, saved.entries_of(data, "table", len(schema.columns))))
        gaps = compress(schema.names, (each.missing is not None for each in steps))
        return cls(replace(schema, gaps=frozenset(gaps)), steps)


def _read_steps(data: Any) -> Steps:
    optional = ["missing"] * (isinstance(data, dict) and "missing" in data)
    data = saved.mapping(data, ("cuts", "points", *optional), "an entry of the table")
    cuts = () if data["cuts"] == [] else saved.rising(data["cuts"], "cuts")
    points = saved.finites(data["points"], "points", len(cuts) + 1)
    missing = [saved.finite(data[key], "the points for a missing value") for key in optional]
    whole = all(count.is_integer() for count in (*points, *missing))
    saved.require(whole, "points", "whole numbers")
    return Steps(cuts, tuple(map(int, points)), *map(int, missing))
