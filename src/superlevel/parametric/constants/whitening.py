"""Turns a model and a region into the whitened shape over which the supremum is taken."""

import numpy as np

from superlevel.inputs.covariates import Covariates
from superlevel.parametric.constants.affine_region import Cones
from superlevel.parametric.constants.affine_slices import Sections
from superlevel.parametric.constants.grid_search import CurvedShape, lay_grid
from superlevel.regions.model.domain import Domain
from superlevel.regions.model.predictor import Predictor
from superlevel.regions.model.terms import degree


def whiten(predictor: Predictor, domain: Domain, covariates: Covariates) -> Cones | CurvedShape:
    """Handle exactly as many ranges as enter the design affinely, and search over the others."""
    straight: list[int] = []
    for j in domain.continuous:
        if all(degree(term.expression, [*straight, j]) <= 1 for term in predictor.terms):
            straight.append(j)
    low, high = np.array([domain.axes[j][:2] for j in straight]).reshape(-1, 2).T
    # Measuring from the data's centre keeps the generators far from parallel.
    anchor = np.clip(covariates.values.mean(axis=1)[straight], low, high)
    sections = Sections(predictor, covariates, straight, low, anchor, high)
    if curved := [j for j in domain.continuous if j not in straight]:
        return lay_grid(sections, domain, curved)
    cells = domain.cells()
    generators = sections.generators(cells)
    sections.refuse_undefined(cells, generators)
    return sections.cones(generators)
