import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from superlevel_kernels.evidence import shells, sketch
from superlevel_kernels.evidence.evalues import BERNOULLI, MIXTURE, Martingale
from superlevel_kernels.evidence.problem import Problem, fix_responses
from superlevel_kernels.space import tree as trees
from superlevel_kernels.space.lattice import lay_lattice
from tests.strategies import seeds


def problem_of(X, y, groups, test):
    weights = np.ones((1, X.shape[1]))
    columns, rows, cuts = trees.arrange(X.T.copy(), groups, 3)
    trees.split(columns, rows, cuts, weights[0], 0, len(X), trees.LEAF_SIZE)
    tree = trees.link(columns, rows, cuts, groups, 3)
    responses = fix_responses(y, rows, test)
    return Problem(tree, lay_lattice(tree, weights), responses, test, weights, rows[:0], False)


def rings_at(problem, x, group, inner):
    """Return the rings' edges in the data's units, and the bound in each."""
    (pad,) = sketch.sketchpads(problem, 1)
    view = shells.stand_at(problem, x, 0, np.empty(len(x), np.int64))
    span = problem.tree.links[problem.tree.roots[group], [trees.START, trees.STOP]]
    assert sketch.can_bound(pad.sketch, view.place, inner * sketch.CELL)
    rings = sketch.bound_rings(pad, view.place, inner * sketch.CELL, *span.tolist())
    edges = pad.edges[: rings + 1] * sketch.CELL / view.ticks_per_unit
    return edges, pad.totals[1 : rings + 1] * pad.sketch.unit


@given(seeds, st.sampled_from([3, 4]), st.sampled_from([7, 238, 10**9]), st.sampled_from(range(4)))
def test_no_look_in_a_ring_passes_its_bound(seed, d, levels, kind):
    """Rows all on one side of τ leave a bound no slack but its rounding."""
    rng, n = np.random.default_rng(seed), 1500
    X, groups = np.ceil(rng.random((n, d)) * levels), rng.choice(3, n, p=[0.1, 0.8, 0.1])
    y = [np.zeros(n), np.ones(n), rng.random(n), rng.standard_t(2, n)][kind]
    test = Martingale(MIXTURE, 0.0, 1.0) if kind == 3 else Martingale(BERNOULLI, 0.3, 1.0)
    x, group = X[rng.integers(n, size=6)].max(axis=0), rng.choice([0, 1, 1, 2])
    problem = problem_of(X, y, groups.astype(np.int32), test)
    edges, bounds = rings_at(problem, x, group, int(rng.integers(48, 120)))

    below = (x >= X).all(axis=1) & (groups == group)
    distances, excesses = (x - X[below]).max(axis=1), y[below] - test.tau
    assert edges[-1] > distances.max(initial=0)
    for inner, outer, bound in zip(edges, edges[1:], bounds, strict=False):
        within = excesses[(distances >= inner) & (distances < outer)]
        assert bound >= excesses[distances < inner].sum() + within[within > 0].sum() - 1e-9


def test_the_bounds_follow_a_falling_sum():
    X = np.random.default_rng(0).random((4000, 3))
    problem = problem_of(X, np.zeros(4000), np.zeros(4000, np.int32), Martingale(BERNOULLI, 0.5, 1))
    edges, bounds = rings_at(problem, X.max(axis=0), 0, 100)
    # The last ring is cut short at the greatest byte, and so counts fewer losses.
    np.testing.assert_allclose(bounds[:-1], -0.5 * 4000 * edges[:-2] ** 3, rtol=0.25)


def test_losses_just_above_the_point_do_not_count():
    X = np.random.default_rng(0).random((500, 3))
    X[:, 0] = 0.5 + 1e-9
    X[0, 0] = 0
    problem = problem_of(X, np.zeros(500), np.zeros(500, np.int32), Martingale(BERNOULLI, 0.5, 1))
    assert rings_at(problem, np.array([0.5, 1, 1]), 0, 100)[1].min() >= -0.5


def test_a_point_far_past_the_rows_is_left_to_the_tree():
    X = np.random.default_rng(0).random((100, 3))
    problem = problem_of(X, np.ones(100), np.zeros(100, np.int32), Martingale(BERNOULLI, 0.5, 1))
    view = shells.stand_at(problem, np.array([0.5, 1.2, 0.5]), 0, np.empty(3, np.int64))
    assert not sketch.can_bound(
        sketch.sketchpads(problem, 1)[0].sketch, view.place, 100 * sketch.CELL
    )
