"""The result of every method."""

import os
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from superlevel.errors import InputError
from superlevel.inputs.covariates import Covariates
from superlevel.inputs.response import Response
from superlevel.results.region import Region


@dataclass(frozen=True)
class CriticalValue:
    """A band constant and its Monte Carlo standard error, which is 0 for a closed form."""

    value: float
    standard_error: float


class Sample(NamedTuple):
    """The patient rows behind a selection. They stay in memory and are never saved."""

    covariates: Covariates
    response: Response
    selected: np.ndarray
    adjusted_pvalues: Callable[[], np.ndarray] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Selection:
    """Confidence sets for the subgroup whose expected outcome reaches a threshold.

    `lower` lies inside the subgroup and `upper` contains it; each is None if not asked for.
    `n_selected` counts the input rows in `lower`, and `n_upper` those in `upper`.
    `seed`, passed back as `rng`, reproduces the result; it may be None if nothing was random.
    """

    method: str
    tau: float
    alpha: float
    side: str
    target: str
    lower: Region | None
    upper: Region | None
    n: int
    n_selected: int
    n_upper: int | None
    claim: str
    assumptions: tuple[str, ...]
    notes: tuple[str, ...] = ()
    seed: int | None = None
    critical_value: CriticalValue | None = None
    _settings: dict[str, Any] = field(default_factory=dict)
    _sample: Sample | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The method's other options, as plain values."""
        return deepcopy(self._settings)

    @property
    def selected(self) -> np.ndarray:
        """One bool per input row: is it in the lower set? All False if there is no lower set."""
        selected = self._rows("lower.contains(X)").selected.view()
        selected.flags.writeable = False
        return selected

    def adjusted_pvalues(self) -> np.ndarray:
        """Return, per input row, the least α at which the same call would select it.

        With `side="upper"` it is the least α at which the row would leave the upper set.
        """
        compute = self._rows("the original call").adjusted_pvalues
        if compute is None:
            raise InputError(
                "Adjusted p-values exist only for iss, with a procedure other than 'split'."
            )
        return compute()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file for `superlevel.load`. It holds the regions, not the patient rows."""
        from superlevel.results.saving import save

        save(self, path)

    def plot(
        self,
        *,
        x: str | None = None,
        y: str | None = None,
        at: Mapping[str, Any] | None = None,
        ax: Any = None,
    ) -> Any:
        """Draw the sets and the patients. Return the axes, or with several panels an array of them.

        Parameters
        ----------
        x, y
            The covariates on the axes. The default is the two ordered ones with the most distinct
            values. With only one, the response takes the vertical axis.
        at
            For each other covariate, the value or the list of values to draw panels at. The
            default is every level of an unordered covariate, and slices of an ordered one.
        ax
            Matplotlib axes to draw on, one for each panel.
        """
        from superlevel.results.plots.figure import plot

        return plot(self, x, y, at or {}, ax)

    def _repr_html_(self) -> str:
        from superlevel.results.notebook import as_html

        return as_html(self)

    def _rows(self, remedy: str) -> Sample:
        if self._sample is None:
            raise _NoRowsError(f"A loaded selection holds no patient rows. Use {remedy} instead.")
        return self._sample

    def __repr__(self) -> str:
        lines = [self.claim, "Assumptions:", *(f"  - {text}" for text in self.assumptions)]
        if self.lower is not None:
            count = f"{self.n_selected:,} of {self.n:,} rows"
            lines.append(f"Selected {count}." if self.n_selected else f"Nothing selected: {count}.")
            lines.append("Lower set: " + "\n".join(self.lower._describe()))
        if self.upper is not None:
            lines.append(f"The upper set holds {self.n_upper:,} of {self.n:,} rows.")
            lines.append("Upper set: " + "\n".join(self.upper._describe()))
        if (c := self.critical_value) is not None:
            lines.append(f"c = {c.value:.4f} (standard error {c.standard_error:.2g})")
        return "\n".join([*lines, *self.notes])


class _NoRowsError(InputError, AttributeError):
    """Also an AttributeError, so that tools which list an object's attributes carry on."""
