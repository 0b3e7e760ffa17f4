"""Detects separation, which fitting routines often report as convergence.

Give a row the sign +1 if its response is as high as can be, -1 if it is as low, and else 0.
There is no finite estimate if some direction moves signed rows only their own way, moves at
least one, and leaves the others where they are.
"""

from collections.abc import Callable

import numpy as np

from superlevel.basics.wording import method_named
from superlevel.errors import SeparationError
from superlevel.inputs.options import listing
from superlevel.parametric.fitting.basis import Basis, orthonormal


def response_signs(y: np.ndarray, family: str) -> np.ndarray:
    if family == "binomial":
        return (y == 1) - (y == 0).astype(float)
    return -(y == 0).astype(float) if family not in ("normal", "quasi-binomial") else 0 * y


def proves_overlap(design: np.ndarray, signs: np.ndarray, scores: np.ndarray) -> bool:
    """Try to rule separation out from a fit's row scores, which is far cheaper than looking.

    By Stiemke's lemma it is enough that some weights with the rows' signs sum the design to 0.
    The scores nearly do; see whether the correction that makes it exact keeps their signs.
    """
    if not (np.isfinite(scores).all() and (signs * scores >= 0).all()):
        return False
    weights = np.where(signs == 0, 1.0, np.abs(scores))
    sizes, axes = np.linalg.eigh((design.T * weights) @ design)
    if sizes[0] < 1e-8 * len(design):
        return False
    correction = design @ (axes @ (scores @ design @ axes / sizes))
    return bool((signs * correction).max() < 0.5)


def _separates(design: np.ndarray, signs: np.ndarray) -> bool:
    from scipy.optimize import linprog

    signed, fixed = design[signs != 0] * signs[signs != 0, None], design[signs == 0]
    fixed = np.linalg.qr(fixed).R if len(fixed) else fixed
    gain, active = signed.sum(axis=0), np.arange(0, len(signed), len(signed) // 500 + 1)
    # Only a few rows bind, so add those that the last solution moves the wrong way.
    while True:
        best = linprog(
            -gain,
            A_ub=-signed[active],
            b_ub=np.zeros(len(active)),
            A_eq=fixed,
            b_eq=np.zeros(len(fixed)),
            bounds=(-1, 1),
            options={"primal_feasibility_tolerance": 1e-10},
        )
        if best.x is None or -best.fun < 1e-6:
            return False
        moves = signed @ best.x
        wrong = np.setdiff1d(np.flatnonzero(moves < -1e-9), active)
        if len(wrong) == 0:
            return True
        active = np.append(active, wrong[np.argsort(moves[wrong])[:500]])


def refuse_separation(basis: Basis, signs: np.ndarray, names: Callable[[int], list[str]]) -> None:
    """Raise if the rows are separated, naming as few covariates as do it.

    `names(j)` lists the covariates of term j.
    """
    if not signs.any() or not _separates(basis.design, signs):
        return
    columns = basis.design @ basis.triangle
    kept = list(range(columns.shape[1]))
    culprits = list(dict.fromkeys(name for term in kept for name in names(term)))
    size = len(culprits)
    while size > 1:  # try doing without ever smaller sets of covariates
        size = (size + 1) // 2
        for spared in [set(culprits[k : k + size]) for k in range(0, len(culprits), size)][::-1]:
            rest = [j for j in kept if spared.isdisjoint(names(j))]
            if any(map(names, rest)) and _separates(orthonormal(columns[:, rest])[0], signs):
                kept, culprits = rest, [name for name in culprits if name not in spared]
    raise SeparationError(
        f"The responses are separated by {listing(culprits)}: some are predicted perfectly, so the "
        f"model has no finite estimate. Use {method_named('iss')}, which needs none, or merge "
        "levels or drop terms."
    )
