"""A region whose design is affine in its continuous covariates: a union of cones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from superlevel.parametric.constants.closed_form import angle_between, interval_constant, pointwise
from superlevel.parametric.constants.monte_carlo import simulate_constant
from superlevel.results.findings import CriticalValue
from superlevel_kernels.bands.cone import project_in_pairs, project_on_cones

_WORK_PER_CALL = 2e7  # roughly in multiplications
_USUAL_FACES = 16  # a projection seldom visits more
_MANY_CONES = 16
_SINGLE_ROUNDING = 1e-4  # a safe margin for a square of at most 1, in single precision


@dataclass(frozen=True, eq=False)
class Cones:
    """Whitened design rows g_0 + Σ s_j g_j with low ≤ s ≤ high, for each set of generators g."""

    generators: np.ndarray  # (cones, 1 + ranges, dimension)
    low: np.ndarray
    high: np.ndarray

    @property
    def dimension(self) -> int:
        return self.generators.shape[2]

    @property
    def convex(self) -> bool:
        return len(self.generators) == 1

    @property
    def batch(self) -> int:
        cones, size, dimension = self.generators.shape
        work = cones * size * (dimension + size * min(size, _USUAL_FACES))
        return max(int(_WORK_PER_CALL / work), 1)

    @cached_property
    def _rays(self) -> np.ndarray:
        """The cones, where no covariate has a range."""
        return unit_rows(self.generators[:, 0])

    def heights_by_cone(self, directions: np.ndarray) -> np.ndarray:
        """Return heights of shape (directions, cones), which over a ray may be negative."""
        if len(self.low) == 0:
            return directions @ self._rays.T
        return project_on_cones(directions, self.generators, self.low, self.high).T

    def heights_in_pairs(self, directions: np.ndarray) -> np.ndarray:
        """Return each direction's height over a cone of its own; NaN if that is undefined."""
        if len(self.low) == 0:
            with np.errstate(invalid="ignore"):
                return np.einsum("ij,ij->i", self._rays, directions)
        return self._project(directions, *[np.arange(len(directions))] * 2)

    def _project(self, directions: np.ndarray, rows: np.ndarray, cones: np.ndarray) -> np.ndarray:
        pairs = np.stack([rows, cones]).astype(np.int64, copy=False)
        return project_in_pairs(directions, self.generators, self.low, self.high, pairs)

    @cached_property
    def _frames(self) -> np.ndarray:
        """Orthonormal bases (axis, dimension, cone); no cone goes below 0 on its last axis."""
        bases, triangles = np.linalg.qr(self.generators[:, ::-1].transpose(0, 2, 1))
        bases[:, :, -1] *= np.sign(triangles[:, -1, -1:])
        return np.ascontiguousarray(bases.T, np.float32)

    def heights(self, directions: np.ndarray) -> np.ndarray:
        """Among many cones, project only on those that might beat the most promising.

        The height over the half of its span that holds a cone is a bound, and far quicker.
        """
        count, size, dimension = self.generators.shape
        if count < _MANY_CONES or not 1 < size < dimension:
            return self.heights_by_cone(directions).max(axis=1, initial=0.0)
        along = directions.astype(np.float32) @ self._frames
        np.maximum(along[-1], 0, out=along[-1])
        squared_bounds = np.einsum("ijk,ijk->jk", along, along)
        best = self._project(directions, np.arange(len(directions)), squared_bounds.argmax(axis=1))
        needed = (best**2 - _SINGLE_ROUNDING).astype(np.float32)
        rows, cones = np.divmod(np.flatnonzero(squared_bounds > needed[:, None]), count)
        order = np.argsort(cones)
        np.maximum.at(best, rows[order], self._project(directions, rows[order], cones[order]))
        return best

    def within_span(self) -> "Cones":
        """Drop the dimensions that no cone reaches; simulating them would only add noise."""
        rows = unit_rows(self.generators.reshape(-1, self.dimension))
        _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
        rank = max(np.count_nonzero(sizes > 1e-12 * sizes[0]), 1)
        if rank == self.dimension:
            return self
        return Cones(self.generators @ basis[:rank].T, self.low, self.high)


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Scale rows to length 1, leaving rows of zeros alone."""
    lengths = np.sqrt(np.einsum("...j,...j", rows, rows))[..., None]
    return rows / np.where(lengths > 0, lengths, 1.0)


def cone_constant(
    cones: Cones, alpha: float, kind: str, df: float | None, draws: int | None, seed: int
) -> tuple[CriticalValue, str]:
    """Return the constant of `kind` ("one-sided", "band" or "set"), and how it was found."""
    cones, two_sided = cones.within_span(), kind != "one-sided"
    count, size, dimension = cones.generators.shape
    if count == size == 1:
        return CriticalValue(pointwise(alpha, two_sided, df), 0.0), "pointwise"
    if count == 1 and size == dimension == 2:
        anchor, slope = cones.generators[0]
        angle = float(angle_between(anchor + cones.low * slope, anchor + cones.high * slope))
        return CriticalValue(interval_constant(angle, alpha, kind, df), 0.0), "closed form"
    return simulate_constant(cones, alpha, two_sided, df, draws, seed), "simulation"
