"""Doubly robust pseudo-outcomes that leave one patient out, by a fit for each patient."""

import numpy as np


def ridge_prediction(Z, y, new):
    """Minimise the squared error plus the number of columns times the squared slopes."""
    d = Z.shape[1]
    design = np.block([[np.ones((len(y), 1)), Z], [np.zeros((d, 1)), np.sqrt(d) * np.eye(d)]])
    coefficients = np.linalg.lstsq(design, np.append(y, np.zeros(d)))[0]
    return coefficients[0] + new @ coefficients[1:]


def leave_one_out(X, y, treated, propensity, limits=(-np.inf, np.inf)):
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    values = np.zeros(len(y))
    for i, chance in enumerate(np.broadcast_to(propensity, len(y))):
        others = np.arange(len(y)) != i
        control, treatment = (
            np.clip(ridge_prediction(Z[rows], y[rows], Z[i]), *limits)
            for rows in (others & ~treated, others & treated)
        )
        residual = y[i] - (treatment if treated[i] else control)
        values[i] = treatment - control + (treated[i] - chance) / (chance * (1 - chance)) * residual
    return values
