"""What every kind of confidence set offers."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from superlevel.inputs.covariates import Schema

if TYPE_CHECKING:
    import pandas as pd


class Region(ABC):
    """A set of covariate values: the lower or the upper set of a selection."""

    _schema: Schema
    _bounded = False  # whether it decides nothing beyond its landmarks
    _whom = "for every patient"  # the claim holds, in the set

    def contains(self, X: Any) -> np.ndarray:
        """Return one bool per row of X. Frames are matched by column name, arrays by position."""
        return self._holds(self._schema.encode(X))

    @property
    def rules(self) -> list[str]:
        """Every rule in words, in the data's units."""
        return self._rules(None)[0]

    @property
    @abstractmethod
    def boundary(self) -> "pd.DataFrame":
        """Every rule as a row of a table, unrounded."""

    @abstractmethod
    def _holds(self, values: np.ndarray) -> np.ndarray:
        """Decide membership of encoded rows, of shape (columns, rows)."""

    @abstractmethod
    def _to_dict(self) -> dict[str, Any]:
        """Describe the region, apart from its schema, in plain JSON values."""

    @classmethod
    @abstractmethod
    def _from_dict(cls, schema: Schema, data: Any) -> "Region":
        """Rebuild what `_to_dict` described, and refuse anything else."""

    @abstractmethod
    def _landmarks(self) -> list[np.ndarray]:
        """Return values of each covariate that the region mentions, to stand in for data."""

    @abstractmethod
    def _rules(self, most: int | None) -> tuple[list[str], int]:
        """Return up to `most` rules, and how many there are in all."""

    @abstractmethod
    def _heading(self) -> str:
        """Say how the rules define the set, such as "patients who meet any of these rules"."""

    def _describe(self, most: int = 8) -> list[str]:
        rules, total = self._rules(most)
        lines = [self._heading(), *(f"  {rule}" for rule in rules)]
        if total > len(rules):
            lines.append(f"  … and {total - len(rules):,} more; see .boundary")
        return lines

    def _legend(self) -> list[str]:
        """Return any lines that a reader needs beside the rules. Two sides may share them."""
        return []

    def __repr__(self) -> str:
        return "\n".join([*self._describe(), *self._legend()])
