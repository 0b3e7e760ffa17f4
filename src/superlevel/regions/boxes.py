"""The regions of a simplified selection: unions of a few boxes, and their complements."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from superlevel.inputs import saved
from superlevel.inputs.covariates import Schema
from superlevel.regions.conditions import condition, rule
from superlevel.regions.model.domain import Domain
from superlevel.regions.model.saved_form import read_domain, write_domain
from superlevel.regions.region import Region

if TYPE_CHECKING:
    import pandas as pd


def inside_boxes(lows: np.ndarray, highs: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return a flag per box and encoded row."""
    inside = np.ones((len(lows), values.shape[1]), dtype=bool)
    for low, high, column in zip(lows.T, highs.T, values, strict=True):
        inside &= (low[:, None] <= column) & (column <= high[:, None])
    return inside


@dataclass(frozen=True, eq=False, repr=False)
class BoxRegion(Region):
    """The points of the domain that lie in some box or, as a complement, all other points."""

    _schema: Schema
    _lows: np.ndarray  # (boxes, columns), encoded; an open end is infinite
    _highs: np.ndarray
    _complement: bool
    _domain: Domain | None  # that of a model; None is everywhere
    _counts: tuple[int, ...]  # the columns known to have no value below 0

    def _holds(self, values: np.ndarray) -> np.ndarray:
        inside = inside_boxes(self._lows, self._highs, values).any(axis=0)
        if self._domain is not None:
            inside &= self._domain.holds(values)
        return inside != self._complement

    def _to_dict(self) -> dict[str, Any]:
        return {
            "lows": self._lows.tolist(),  # JSON has no infinity, so an open end becomes null
            "highs": self._highs.tolist(),
            "complement": self._complement,
            "domain": self._domain and write_domain(self._domain),
            "counts": self._counts,
        }

    @classmethod
    def _from_dict(cls, schema: Schema, data: Any) -> "BoxRegion":
        data = saved.mapping(
            data, ("lows", "highs", "complement", "domain", "counts"), "the region"
        )
        width = len(schema.columns)

        def ends(name: str, unbounded: float) -> np.ndarray:
            rows = (saved.entries_of(row, name, width) for row in saved.typed(data, name, list))
            found = [
                [unbounded if v is None else saved.finite(v, name) for v in row] for row in rows
            ]
            return np.reshape(found, (-1, width))

        lows, highs = ends("lows", -np.inf), ends("highs", np.inf)
        saved.require(lows.shape == highs.shape and (lows <= highs).all(), "highs", "at least lows")
        domain = None if data["domain"] is None else read_domain(data["domain"], schema)
        complement, counts = (
            saved.typed(data, "complement", bool),
            saved.list_of(data, "counts", int),
        )
        return cls(schema, lows, highs, complement, domain, counts)

    def _landmarks(self) -> list[np.ndarray]:
        ends = np.vstack([self._lows, self._highs])
        if self._domain is not None:
            ends = np.vstack([ends, np.transpose([axis[:2] for axis in self._domain.axes])])
        return [column[np.isfinite(column)] for column in ends.T]

    @property
    def boundary(self) -> "pd.DataFrame":
        """One row per rule: each covariate's "from" and "to", or its list of levels."""
        import pandas as pd

        table: dict[str, Any] = {}
        for column, lows, highs in zip(
            self._schema.columns, self._lows.T, self._highs.T, strict=True
        ):
            if column.levels is None:
                table |= {f"{column.name} from": lows, f"{column.name} to": highs}
            else:
                table[column.name] = [
                    [level for code, level in enumerate(column.levels) if low <= code <= high]
                    for low, high in zip(lows, highs, strict=True)
                ]
        return pd.DataFrame(table)

    def _heading(self) -> str:
        if len(self._lows) == 0:
            return "every patient" if self._complement else "empty"
        if self._domain is None:
            return f"patients who meet {'none' if self._complement else 'any'} of these rules"
        if self._complement:
            return "patients outside the region, and those who meet none of these rules"
        return "patients in the region who meet any of these rules"

    def _rules(self, most: int | None) -> tuple[list[str], int]:
        """All of them, since the user chose how many."""
        rules = [
            rule(
                [
                    condition(column, low[j], high[j], j in self._counts)
                    for j, column in enumerate(self._schema.columns)
                ]
            )
            for low, high in zip(self._lows.tolist(), self._highs.tolist(), strict=True)
        ]
        return rules, len(rules)

    def _legend(self) -> list[str]:
        if self._domain is None or len(self._lows) == 0:
            return []
        return [f"The region: {self._domain.describe(self._schema)}."]
