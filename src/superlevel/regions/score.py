"""The regions of a learnt score: the patients whose score lies beyond one cut-off."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from superlevel.basics.wording import rounded
from superlevel.errors import InputError
from superlevel.inputs import saved
from superlevel.inputs.covariates import Schema
from superlevel.regions.points_table import PointsTable
from superlevel.regions.region import Region

if TYPE_CHECKING:
    import pandas as pd

_RELATIONS = {">=": 1, "<=": -1}


@dataclass(frozen=True, eq=False, repr=False)
class ScoreRegion(Region):
    """The points that score at or beyond a cut-off or, as a complement, all other points."""

    _schema: Schema
    _scorer: Callable[[np.ndarray], np.ndarray]  # of encoded rows
    _cutoff: float | None  # None if no score was decided
    _sign: int  # 1 for ≥, -1 for ≤
    _complement: bool
    _whom = "among the patients who share any one score"

    def score(self, X: Any) -> np.ndarray:
        """Return each row's score. A higher one goes with a higher outcome."""
        return self._scorer(self._schema.encode(X))

    def _holds(self, values: np.ndarray) -> np.ndarray:
        if self._cutoff is None:
            return np.full(values.shape[1], self._complement)
        return self._holds_scores(self._scorer(values))

    def _holds_scores(self, scores: np.ndarray) -> np.ndarray:
        least = np.inf if self._cutoff is None else self._sign * self._cutoff
        return (self._sign * scores >= least) != self._complement

    @property
    def _table(self) -> PointsTable | None:
        return self._scorer if isinstance(self._scorer, PointsTable) else None

    def _to_dict(self) -> dict[str, Any]:
        if self._table is None:
            raise InputError(
                "The score comes from your learner, which is Python code, and a saved selection "
                "holds none. Leave out learner for a table of points, which can be saved."
            )
        return {
            "table": self._table.to_list(),
            "relation": ">=" if self._sign > 0 else "<=",
            "cutoff": self._cutoff,
            "complement": self._complement,
        }

    @classmethod
    def _from_dict(cls, schema: Schema, data: Any) -> "ScoreRegion":
        data = saved.mapping(data, ("table", "relation", "cutoff", "complement"), "the region")
        return cls(
            schema,
            PointsTable.from_list(schema, data["table"]),
            None if data["cutoff"] is None else saved.finite(data["cutoff"], "cutoff"),
            _RELATIONS[saved.word(data["relation"], "relation", _RELATIONS)],
            saved.typed(data, "complement", bool),
        )

    def _landmarks(self) -> list[np.ndarray]:
        assert self._table is not None  # a learner's result always has its rows
        return [np.array(steps.cuts) for steps in self._table.steps]

    @property
    def boundary(self) -> "pd.DataFrame":
        """The table of points, which a learner lacks; `attrs` holds "relation" and "cutoff".

        A row has a covariate's "level", or its values "from" one number to just "below" another.
        """
        import pandas as pd

        rows = self._table.rows() if self._table else []
        table = pd.DataFrame(rows, columns=["covariate", "level", "from", "below", "points"])
        table.attrs.update(relation="=≥≤"[self._sign], cutoff=self._cutoff)
        return table

    def _heading(self) -> str:
        if self._cutoff is None:
            return "every patient" if self._complement else "empty"
        score = "the sum of their points" if self._table else "the learner's prediction"
        verb = "fail" if self._complement else "meet"
        return f"patients who {verb} this rule, where score is {score}"

    def _rules(self, most: int | None) -> tuple[list[str], int]:
        if self._cutoff is None:
            return [], 0
        return [f"score {'=≥≤'[self._sign]} {rounded(self._cutoff, up=self._sign > 0)}"], 1

    def _legend(self) -> list[str]:
        if self._table is None or self._cutoff is None:
            return []
        return ["Points:", *(f"  {line}" for line in self._table.lines())]
