"""R's main function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from superlevel.compat.arguments import level, matched, vector
from superlevel.compat.graphs import get_boundary_points
from superlevel.compat.p_values import METHODS, as_test, read_data
from superlevel.compat.procedures import dag_test_FS
from superlevel.errors import InputError
from superlevel.inputs.options import Seed, flag, number, resolve_seed, whole
from superlevel.isotonic.api import iss, pvalues
from superlevel.isotonic.procedures import split_rows

_PROCEDURES = {"ISS": "iss", "Holm": "holm", "MG all": "mg-all", "MG any": "mg-any"}


def ISS(
    X: Any,
    y: Any,
    tau: float,
    alpha: float = 0.05,
    m: int | None = None,
    p_value: str = METHODS[0],
    sigma2: float | None = None,
    rho: float = 0.5,
    FWER_control: str = "ISS",
    minimal: bool = False,
    split_proportion: float = 0.5,
    eta: Callable[[np.ndarray], float] | None = None,
    theta: float = 0.5,
    *,
    rng: Seed = None,
) -> np.ndarray:
    """Return the rejected rows among the first m of X, by default all, as a matrix.

    With `minimal`, return only the lowest of them. `rng` seeds the two "split" procedures.
    """
    X, y = read_data(X, y)
    test, tau = as_test("p_value", p_value, tau, sigma2, rho, theta)
    control = matched("FWER_control", FWER_control, [*_PROCEDURES, "split", "split oracle"])
    alpha, minimal = level(alpha), flag("minimal", minimal)
    points = X[: len(X) if m is None else whole("m", m, 1, len(X))]
    as_in_r: dict[str, Any] = {"test": test, "scale": False, "ties": "index"}

    def pvalues_from(rows: np.ndarray) -> np.ndarray:
        if len(rows) == 0:
            return np.ones(len(points))
        return pvalues(X[rows], y[rows], tau, at=points, **as_in_r)

    if control in _PROCEDURES:
        options = {"procedure": _PROCEDURES[control], "hypotheses": len(points), **as_in_r}
        found = iss(X, y, tau, alpha=min(alpha, 1 - 2**-53), **options)
        rejected = found.selected[: len(points)]
    else:
        proportion = number("split_proportion", split_proportion, 0, 1)
        ordering, testing = split_rows(len(X), resolve_seed(rng), proportion)
        if control == "split":
            keys = pvalues_from(ordering)
        elif callable(eta):
            keys = -vector("eta", [eta(point.copy()) for point in points], len(points))
        else:
            raise InputError("FWER_control='split oracle' needs eta, the true function. Pass it.")
        rejected = dag_test_FS(keys, pvalues_from(testing), alpha)
    return get_boundary_points(points[rejected]) if minimal and rejected.any() else points[rejected]
