"""Turns a model and a region into the whitened shape over which the supremum is taken."""

import numpy as np

from superlevel.inputs.covariates import Covariates
from superlevel.parametric.cones import Cones
from superlevel.results.domain import Domain
from superlevel.results.predictor import Predictor


def whiten(predictor: Predictor, domain: Domain, covariates: Covariates) -> Cones:
    straight = domain.continuous
    low, high = np.array([domain.axes[j][:2] for j in straight]).reshape(-1, 2).T
    anchor = np.clip(covariates.values.mean(axis=1)[straight], low, high)
    far = np.where(high - anchor > anchor - low, high, low)
    points = np.repeat(domain.cells()[:, :, None], len(straight) + 1, axis=2)
    for k, j in enumerate(straight):
        points[j] = anchor[k]
        points[j, :, k + 1] = far[k]
    rows = predictor.whitened(points.reshape(len(points), -1)).reshape(*points.shape[1:], -1)
    rows[:, 1:] = (rows[:, 1:] - rows[:, :1]) / (far - anchor)[:, None]
    return Cones(rows, low - anchor, high - anchor)
