"""Data sets for property tests of isotonic selection."""

from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.special import expit

import superlevel as sl

SHAPES = ["continuous", "tied", "mixed", "skewed", "near chain", "near antichain", "clumped"]
# Each test of the package beside its name in the reference.
TESTS = {
    "binary": (sl.Binary(), ("binary",)),
    "bounded": (sl.Bounded(-1, 2), ("bounded", -1, 2)),
    "quantile": (sl.Quantile(0.4), ("quantile", 0.4)),
    "mixture": (sl.SubGaussian(0.09, 2.0), ("mixture", 0.09, 2.0)),
    "lil": (sl.SubGaussian(0.09, boundary="lil"), ("lil", 0.09)),
    "gaussian": (sl.Gaussian(), ("gaussian",)),
    "mean": (sl.Mean(3), ("mean", 3)),
    "scan": (sl.Scan(4), ("scan", 4)),
}
seeds = st.integers(0, 2**32)


def covariates(shape, n, d, rng):
    X = rng.random((n, d))
    if shape == "tied":
        return np.floor(X * rng.integers(2, 8, d))
    if shape == "mixed":
        X[:, 0] = np.floor(X[:, 0] * 3)
    if shape == "skewed":
        return np.exp(4 * rng.normal(size=(n, d)))
    if shape in ("near chain", "near antichain"):
        X = X[:, :1] + 0.05 * X
        X[:, 1::2] *= 1 if shape == "near chain" else -1
    if shape == "clumped":
        return X[rng.integers(1 + n // 8, size=n)] + 1e6 * rng.integers(2, size=(n, 1))
    return X


def responses(kind, mean, rng):
    if kind == "binary":
        return (rng.random(len(mean)) < mean).astype(float)
    y = mean + 0.3 * rng.normal(size=len(mean))
    if kind == "quantile":
        return np.round(y, 1)  # some land exactly on τ
    return np.clip(y, -1, 2) if kind == "bounded" else y


@dataclass
class Trial:
    X: np.ndarray
    y: np.ndarray
    kind: str
    tau: float

    @property
    def test(self):
        return TESTS[self.kind][0]

    @property
    def reference_test(self):
        return TESTS[self.kind][1]


def clear_trial(seed):
    """A strong step, on tied or continuous covariates, that every procedure can find."""
    rng = np.random.default_rng(seed)
    X = covariates(["tied", "continuous"][seed % 2], 70, 2, rng)
    mean = np.where(X[:, 0] > np.median(X[:, 0]) / 2, 1.5, -0.5)
    return Trial(X, responses("mixture", mean, rng), "mixture", 0.5)


@st.composite
def trials(draw, sizes=(1, 3, 12, 50, 60, 70, 80, 90), shapes=SHAPES, kinds=tuple(TESTS)):
    """An outcome that rises through τ, steeply enough that most selections are not empty."""
    rng = np.random.default_rng(draw(seeds))
    n, d = rng.choice(sizes), draw(st.integers(1, 3))
    X = covariates(draw(st.sampled_from(shapes)), n, d, rng)
    height = (X[:, None] >= X[None, :200]).mean(axis=(1, 2))
    mean = expit(rng.choice([1, 15, 40]) * (height - rng.uniform(0.3, 0.6)))
    kind = draw(st.sampled_from(kinds))
    return Trial(X, responses(kind, mean, rng), kind, draw(st.sampled_from([0.3, 0.5, 0.6])))


@st.composite
def point_sets(draw, sizes=(5, 60, 150, 400)):
    """Tiny sets that shrink well, or ones large enough to give a tree several levels."""
    d = draw(st.integers(1, 4))
    if draw(st.booleans()):
        values = st.sampled_from([-1e150, -1.0, -0.0, 0.0, 5e-324, 0.1, 0.3, 1.0, 2.0])
        return draw(arrays(float, (draw(st.integers(1, 12)), d), elements=values))
    rng = np.random.default_rng(draw(seeds))
    return covariates(draw(st.sampled_from(SHAPES)), rng.choice(sizes), d, rng)
