import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from superlevel.parametric.constants.affine_region import Cones, unit_rows
from tests.reference import cone as reference


@given(st.integers(1, 3), st.integers(1, 3), st.booleans(), st.integers(0, 2**32 - 1))
def test_screening_many_cones_loses_no_height(ranges, spare, whole_numbers, seed):
    rng = np.random.default_rng(seed)
    generators = rng.normal(size=(20, ranges + 1, ranges + 1 + spare))
    if whole_numbers:  # which gives zero, parallel and repeated generators
        generators = np.round(0.7 * generators)
    low = rng.choice([-2, -0.1, 0, 1], ranges)
    high = low + rng.choice([0, 0.01, 1, 50], ranges)
    directions = unit_rows(rng.normal(size=(4, generators.shape[2])))
    corners = reference.corners(low, high)
    expected = [
        max(reference.projection_length(direction, corners @ cone) for cone in generators)
        for direction in directions
    ]
    found = Cones(generators, low, high).heights(directions)
    np.testing.assert_allclose(found, expected, atol=1e-7)
