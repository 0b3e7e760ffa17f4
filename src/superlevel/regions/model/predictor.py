"""A fitted linear predictor, with what is needed for its standard error."""

from dataclasses import dataclass

import numpy as np

from superlevel.regions.model.terms import INTERCEPT, Term, design_rows
from superlevel_kernels.bands.prediction import predict_with_error

MOST_TERMS = 200

_CACHED_ENTRIES = 2**16  # design entries per pass, so that they stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Predictor:
    """The estimate b'(z - origin), where b has covariance root root' and root is lower triangular.

    Measuring the design row z from the data's centre avoids cancellation where a covariate is
    far from 0. The origin is 0 for the intercept, and for every term if there is no intercept.
    """

    terms: tuple[Term, ...]
    origin: np.ndarray
    coefficients: np.ndarray
    root: np.ndarray
    link: str
    scale: float = 1.0  # the mean is this times the inverse link

    @property
    def is_constant(self) -> bool:
        return self.terms == (INTERCEPT,)

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the estimate and its standard error at encoded rows; not finite if undefined."""
        # Copies have one type for Numba, whatever pickling or mapping did to the originals.
        state = [np.array(a, order="C") for a in (self.origin, self.coefficients, self.root)]
        estimate, error = np.empty((2, values.shape[1]))
        size = max(_CACHED_ENTRIES // len(self.terms), 2048)
        for start in range(0, values.shape[1], size):
            part = slice(start, start + size)
            rows = design_rows(self.terms, values[:, part])
            estimate[part], error[part] = predict_with_error(rows, *state)
        return estimate, error

    def whitened(self, values: np.ndarray) -> np.ndarray:
        """Return design rows (rows, terms) in the basis where the estimate has covariance I."""
        with np.errstate(invalid="ignore"):
            return (design_rows(self.terms, values).T - self.origin) @ self.root

    def uncentred(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the coefficients of the terms themselves, and their covariance."""
        shift = np.eye(len(self.terms))
        shift[0] -= self.origin
        root = shift @ self.root
        return shift @ self.coefficients, root @ root.T
