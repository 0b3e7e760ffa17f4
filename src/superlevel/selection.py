"""The result of every method."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from superlevel.basics.later import Later, now
from superlevel.basics.wording import claim_sentence
from superlevel.errors import InputError, warn
from superlevel.regions.region import Region
from superlevel.reporting import text
from superlevel.reporting.check import CONTRADICTED, Check, check
from superlevel.reporting.summary import summarise
from superlevel.reshaping.allowing import allowing
from superlevel.reshaping.simplifying import simplify
from superlevel.results import saving
from superlevel.results.findings import Findings, Sample

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Selection(Findings):
    """Confidence sets for the subgroup whose expected outcome reaches a threshold.

    `lower` lies inside the subgroup and `upper` contains it; each is None if not asked for.
    `n_selected` counts the input rows in `lower`, and `n_upper` those in `upper`.
    `seed`, passed back as `rng`, reproduces the result; it may be None if nothing was random.
    """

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
                "Adjusted p-values exist only for iss, with a procedure other than 'split', and "
                "before any allowing or simplify."
            )
        return compute()

    def allowing(self, false_share: float, population: Any = None) -> "Selection":
        """Widen the sets, so that at most `false_share` of the patients they decide are wrong.

        That holds with the same confidence, but only as a share of `population`, a table of
        covariates that is by default the input rows. No patient is then vouched for, and the
        count grows by a factor of at most 1 / (1 - `false_share`).
        """
        self._rows("the original call")
        return allowing(self, false_share, population)

    def simplify(self, rules: int = 3) -> "Selection":
        """Return a selection of at most so many plain rules to a side, with round cut-offs.

        The lower set only shrinks and the upper only grows, so the guarantee stands. The rules are
        chosen to keep many of the input rows; the result says how many.
        """
        self._rows("the original call")
        return simplify(self, rules)

    def summary(self) -> "pd.DataFrame":
        """Count the selected, undecided and ruled-out rows, and describe their outcomes by arm.

        The figures are descriptive: the same outcomes chose the groups, which biases them.
        """
        self._rows("the original call")
        return summarise(self)

    def check(self) -> Check:
        """Test whether decided rows at the end of some covariate lie on the wrong side of τ.

        The result has `contradicted` and the `evidence`. Silence proves nothing.
        """
        return self._checked

    @cached_property
    def _checked(self) -> Check:
        self._rows("the original call")
        return check(self)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML file, to read or print. It lists no patients."""
        from superlevel.reporting.page.report import write_report

        write_report(self, None if self._sample is None else self._checked, path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a JSON file for `superlevel.load`. It holds the regions, not the patient rows.

        If `check` contradicts the claim, the file says so, and loading it warns.
        """
        found = self
        if self._sample is not None and self._checked.contradicted:
            found = replace(self, notes=(*self.notes, str(self._checked)))
        saving.save(found, path)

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
        from superlevel.reporting.plots.figure import plot

        return plot(self, x, y, at or {}, ax)

    def _repr_html_(self) -> str:
        return text.as_html(self)

    def _rows(self, remedy: str) -> Sample:
        if self._sample is None:
            raise _NoRowsError(f"A loaded selection holds no patient rows. Use {remedy} instead.")
        return self._sample

    def __repr__(self) -> str:
        return text.as_text(self)


class _NoRowsError(InputError, AttributeError):
    """Also an AttributeError, so that tools which list an object's attributes carry on."""


def assemble(
    sample: Sample, quantity: str, in_upper: Any, whom: str = Region._whom, **fields: Any
) -> Selection:
    """Count the rows and word the claim about `quantity`, as every method does.

    The sets, the sentences and the settings may each be a `Later`.
    """
    asked, response = (fields[key] for key in ("tau", "alpha", "side", "target")), sample.response
    fields["claim"] = Later(claim_sentence, quantity, *asked, whom)
    fields["notes"] = Later(_joined, response.doubts, fields["notes"])
    fields["assumptions"] = Later(_joined, fields["assumptions"], Later(response.tally))
    return Selection(
        n=sample.covariates.n,
        n_selected=int(np.count_nonzero(sample.selected)),
        n_upper=None if in_upper is None else int(np.count_nonzero(in_upper)),
        _quantity=quantity,
        _sample=sample,
        **fields,
    )


def _joined(*parts: Any) -> tuple[str, ...]:
    return tuple(line for part in parts for line in now(part))


def load(path: str | os.PathLike[str]) -> Selection:
    """Read a selection that `Selection.save` wrote. Nothing in the file is ever run as code.

    The result prints, plots and answers `contains` as the original did. It has no patient rows,
    so `selected` and `adjusted_pvalues` are not available.
    """
    found = Selection(**saving.read(path))
    for note in found.notes:
        if note.startswith(CONTRADICTED):
            warn(note)
    return found
