"""The cone that the design spans when only the ranges in which it is affine may vary."""

from typing import NamedTuple

import numpy as np

from superlevel.inputs.covariates import Covariates
from superlevel.parametric.constants.affine_region import Cones
from superlevel.regions.model.domain import describe_point
from superlevel.regions.model.predictor import Predictor
from superlevel.regions.model.terms import undefined_term, unseen_levels


class Sections(NamedTuple):
    """The covariates at `straight` run from `low` to `high`, and are measured from `anchor`."""

    predictor: Predictor
    covariates: Covariates
    straight: list[int]
    low: np.ndarray
    anchor: np.ndarray
    high: np.ndarray

    def generators(self, points: np.ndarray) -> np.ndarray:
        """Return the section's generators at each encoded point; not finite where undefined."""
        anchor = self.anchor
        far = np.where(self.high - anchor > anchor - self.low, self.high, self.low)
        probes = np.repeat(points[:, :, None], len(self.straight) + 1, axis=2)
        for k, j in enumerate(self.straight):
            probes[j] = anchor[k]
            probes[j, :, k + 1] = far[k]
        rows = self.predictor.whitened(probes.reshape(len(probes), -1))
        rows = rows.reshape(*probes.shape[1:], len(self.predictor.terms))
        with np.errstate(invalid="ignore"):
            rows[:, 1:] = (rows[:, 1:] - rows[:, :1]) / (far - anchor)[:, None]
        return rows

    def cones(self, generators: np.ndarray) -> Cones:
        return Cones(generators, self.low - self.anchor, self.high - self.anchor)

    def refuse_undefined(self, points: np.ndarray, rows: np.ndarray, gaps: bool = False) -> None:
        """Raise if a point's rows are not finite.

        With `gaps`, let a computed level pass that no row had, between others that rows did have.
        No patient there gets an answer, so the band need not hold there.
        """
        undefined = points[:, ~is_defined(rows)]
        if gaps and undefined.size:
            values = self.covariates.values
            beyond = (values.min(axis=1) > undefined.T) | (values.max(axis=1) < undefined.T)
            beyond[:, self.straight] = False
            known = np.isnan(unseen_levels(self.predictor.terms, undefined))
            undefined = undefined[:, beyond.any(axis=1) | known]
        if undefined.size:
            place = describe_point(self.covariates.schema, undefined[:, 0])
            raise undefined_term(
                self.predictor.terms, undefined[:, 0], place, "Pass a region without that point."
            )


def is_defined(rows: np.ndarray) -> np.ndarray:
    """Say for each point whether its rows are finite, and so are their squares."""
    return (np.abs(rows) < 1e150).all(axis=tuple(range(1, rows.ndim)))
