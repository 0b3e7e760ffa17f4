"""The power of each refinement and procedure, on the same simulated trials."""

import numpy as np
import pytest
from scipy.special import expit

import superlevel as sl
from benchmarks.workloads import ALPHA, TAU, rising

N, TRIALS, FRESH = 250, 1000, 4000
TRUTHS = {
    "sum": rising,
    "one covariate": lambda X: expit(8 * (X[:, 0] - 0.5)),
    "step": lambda X: np.where(X.mean(axis=1) > 0.5, 0.8, 0.499),
    "maximum": lambda X: expit(8 * (X.max(axis=1) - 0.7)),
}
CHOICES = {
    "default": {},
    "exact": {"calibration": "exact"},
    "adaptive": {"neighbourhoods": "adaptive"},
    "exact, adaptive": {"calibration": "exact", "neighbourhoods": "adaptive"},
    "mg-all": {"procedure": "mg-all"},
    "exact, mg-all": {"calibration": "exact", "procedure": "mg-all"},
    "all three": {"calibration": "exact", "neighbourhoods": "adaptive", "procedure": "mg-all"},
}


def powers(truth, d, levels):
    """Return, per trial and choice, the power on new patients and on the trial's own."""
    rng = np.random.default_rng(0)

    def draw(n):
        X = rng.random((n, d))
        return X if levels is None else (np.floor(X * levels) + 0.5) / levels

    shares, errors = np.empty((TRIALS, len(CHOICES), 2)), np.zeros(len(CHOICES))
    for row in shares:
        X, fresh = draw(N), draw(FRESH)
        y, design, true = rng.random(N) < truth(X), sl.Design(X), truth(fresh) >= TAU
        for j, options in enumerate(CHOICES.values()):
            found = design.select(y, TAU, alpha=ALPHA, **options)
            selected = found.lower.contains(fresh)
            row[j] = selected[true].mean(), found.selected[truth(X) >= TAU].mean()
            errors[j] += selected[~true].any()
    assert errors.max() / TRIALS <= ALPHA
    return shares


@pytest.mark.parametrize("levels", [None, 4])
def test_power(report, levels):
    kind = "continuous" if levels is None else f"{levels} levels"
    report(f"power, {kind}", " / ".join(CHOICES))
    cells = {(name, d): powers(truth, d, levels) for name, truth in TRUTHS.items() for d in (2, 3)}
    for (name, d), shares in cells.items():
        error = shares[..., 0].std(axis=0).max() / np.sqrt(TRIALS)
        means = " / ".join(f"{mean:.3f}" for mean in shares[..., 0].mean(axis=0))
        report(f"{name}, d = {d}", f"{means} (± {error:.3f})")
    summed = sum(shares.mean(axis=0) for shares in cells.values())
    for whom, totals in zip(("new patients", "the trial's own"), summed.T, strict=True):
        ratios = " / ".join(f"{total / totals[0]:.2f}" for total in totals)
        report(f"summed, on {whom}", ratios, "" if levels else "exact, adaptive ≥ 1.2")
