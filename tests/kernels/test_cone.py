import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize

from superlevel_kernels import band_supremum
from superlevel_kernels.bands.cone import project_in_pairs, project_on_cones
from superlevel_kernels.bands.prediction import predict_with_error
from tests.reference import cone as reference

seeds = st.integers(0, 2**32 - 1)


@st.composite
def boxes(draw):
    d = draw(st.integers(0, 6))
    low = draw(arrays(float, d, elements=st.sampled_from([-50, -1, -0.3, 0, 0.5, 2, 40])))
    width = draw(arrays(float, d, elements=st.sampled_from([0, 0, 1e-9, 0.01, 1, 3, 100])))
    return low, low + width


def covariance(generator, size):
    rows = generator.normal(size=(size + 2, size)) + generator.normal(size=size)
    return np.linalg.inv(rows.T @ rows)


@given(boxes(), seeds)
def test_supremum_agrees_with_least_squares_on_the_corners(box, seed):
    generator = np.random.default_rng(seed)
    cov = covariance(generator, len(box[0]) + 1)
    errors = generator.normal(size=(8, len(cov))) @ np.linalg.cholesky(cov).T
    expected = [reference.band_supremum(error, cov, *box) for error in errors]
    np.testing.assert_allclose(band_supremum(errors, cov, *box), expected, atol=1e-7)


@given(st.data(), st.integers(1, 4), st.integers(0, 4))
def test_cones_with_zero_parallel_and_opposite_generators(data, dimension, d):
    small = st.integers(-2, 2)
    generators = data.draw(arrays(float, (d + 1, dimension), elements=small))
    vectors = data.draw(arrays(float, (6, dimension), elements=small))
    low = data.draw(arrays(float, d, elements=small))
    high = low + data.draw(arrays(float, d, elements=st.integers(0, 3)))
    rays = reference.corners(low, high) @ generators
    expected = [reference.projection_length(vector, rays) for vector in vectors]
    found = project_on_cones(vectors, generators[None], low, high)[0]
    np.testing.assert_allclose(found, expected, atol=1e-7)
    pairs = np.array([range(6), [1] * 6])
    paired = project_in_pairs(vectors, np.stack([-generators, generators]), low, high, pairs)
    np.testing.assert_array_equal(paired, found)


def test_a_huge_box_spans_half_of_the_space():
    errors = np.random.default_rng(0).normal(size=(200, 4))
    found = band_supremum(errors, np.eye(4), np.full(3, -1e9), np.full(3, 1e9))
    errors[:, 0] = np.maximum(errors[:, 0], 0)
    np.testing.assert_allclose(found, np.linalg.norm(errors, axis=1), atol=1e-7)


def test_forty_covariates_agree_with_a_general_optimiser():
    generator = np.random.default_rng(1)
    design = np.column_stack([np.ones(300), generator.random((300, 40))])
    cov = np.linalg.inv(design.T @ design)
    errors = generator.normal(size=(3, 41)) @ np.linalg.cholesky(cov).T
    for error, found in zip(
        errors, band_supremum(errors, cov, np.zeros(40), np.ones(40)), strict=True
    ):

        def loss(x, error=error):
            z = np.append(1, x)
            spread = np.sqrt(z @ cov @ z)
            return -z @ error / spread, (z @ error * cov @ z / spread**3 - error / spread)[1:]

        start = (error[1:] > 0).astype(float)
        best = minimize(loss, start, jac=True, bounds=[(0, 1)] * 40, tol=1e-14)
        assert found == pytest.approx(-best.fun, abs=1e-6)


def test_callable_from_compiled_code_and_leaves_its_input_alone():
    @numba.njit
    def largest(errors, cov, low, high):
        return band_supremum(errors, cov, low, high)[0]

    given = np.array([[3.0, 4.0]]), np.eye(2), np.array([1.0]), np.array([2.0])
    copies = [array.copy() for array in given]
    assert largest(*given) == pytest.approx(5.0)
    assert all(map(np.array_equal, given, copies))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"errors": np.ones((4, 2))}, "columns"),
        ({"errors": np.ones(3)}, "2-D"),
        ({"cov": np.eye(2)}, "columns"),
        ({"cov": np.ones((3, 4))}, "columns"),
        ({"high": np.ones(1)}, "columns"),
        ({"cov": np.ones((3, 3))}, "positive definite"),
        ({"cov": np.full((3, 3), np.nan)}, "positive definite"),
        ({"low": np.array([0, 2.0])}, "low <= high"),
        ({"low": np.array([0, -np.inf])}, "finite"),
        ({"high": np.array([1, np.nan])}, "finite"),
    ],
)
def test_broken_preconditions_raise(change, message):
    good = {"errors": np.ones((4, 3)), "cov": np.eye(3), "low": np.zeros(2), "high": np.ones(2)}
    with pytest.raises(ValueError, match=message):
        band_supremum(**good | change)


def test_no_rows_and_nan_rows():
    box = np.zeros(1), np.ones(1)
    assert band_supremum(np.empty((0, 2)), np.eye(2), *box).shape == (0,)
    found = band_supremum(np.array([[np.nan, 1], [1, np.nan], [1, 0]]), np.eye(2), *box)
    np.testing.assert_allclose(found, [np.nan, np.nan, 1])


def test_internal_kernels_check_shapes():
    vectors, limits = np.ones((2, 3)), (np.zeros(1), np.ones(1))
    with pytest.raises(ValueError, match="disagree"):
        project_on_cones(vectors, np.ones((1, 2, 4)), *limits)
    with pytest.raises(ValueError, match="disagree"):
        project_in_pairs(vectors, np.ones((2, 3, 3)), *limits, np.array([[0], [0]]))
    with pytest.raises(ValueError, match="not there"):
        project_in_pairs(vectors, np.ones((1, 2, 3)), *limits, np.array([[0], [1]]))
    with pytest.raises(ValueError, match="disagree"):
        predict_with_error(vectors, np.ones(3), np.ones(2), np.eye(2))


@given(st.integers(1, 6), st.sampled_from([1, 255, 256, 700]), seeds)
def test_predictions_match_linear_algebra_and_ignore_the_batch(p, n, seed):
    generator = np.random.default_rng(seed)
    rows, root = generator.normal(size=(p, n)), np.tril(generator.normal(size=(p, p)))
    origin, coefficients = generator.normal(size=(2, p))
    estimate, error = predict_with_error(rows, origin, coefficients, root)
    np.testing.assert_allclose(estimate, (rows.T - origin) @ coefficients, atol=1e-12)
    np.testing.assert_allclose(error, np.linalg.norm((rows.T - origin) @ root, axis=1), atol=1e-12)
    row = generator.integers(n)
    alone = predict_with_error(rows[:, [row]].copy(), origin, coefficients, root)
    assert (alone[0][0], alone[1][0]) == (estimate[row], error[row])
