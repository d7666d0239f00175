"""bfgs and block-qn within bounds, against SciPy's solvers and their own runs without bounds."""

import zlib

import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen, rosen_der
from scipy.stats import gmean

import optbench
from optbench.bench.plan.cases import suite_entries
from optbench.core.problem import varied
from optbench.evaluation.differences import CENTRAL
from optbench.numerics.box_step import box_step
from optbench.numerics.compact import CompactSymmetric
from optbench.numerics.symmetric import DenseSymmetric
from tests.helpers import play

RULES = ["unitless", "scaled"]
WITH_GRADIENTS = [("bfgs", 1), ("block-qn", 2), ("block-qn", 9)]
WITH_DIFFERENCES = [("bfgs", 1), ("bfgs-speculative", 8), ("block-qn", 64)]


def solve(fun, x0, jac, bounds, method, procs, **options):
    """Any call outside the bounds fails the test."""

    def guarded(x):
        assert ((bounds[:, 0] <= x) & (x <= bounds[:, 1])).all()
        return fun(x)

    return optbench.minimize(guarded, x0, jac, (), method, procs, "serial", options, bounds=bounds)


def linear_fit(n, seed=0):
    """Its box has every kind of side, and the start, 0, lies on some of them."""
    rng = np.random.default_rng(seed)
    A, b = rng.normal(size=(2 * n, n)), 3 * rng.normal(size=2 * n)
    sides = [(0, np.inf), (-np.inf, 0), (-0.1, 0.1), (-np.inf, np.inf), (0, 1)]
    bounds = np.resize(sides, (n, 2))
    return (
        lambda x: (A @ x - b) @ (A @ x - b),
        lambda x: 2 * (A @ x - b) @ A,
        bounds,
        lsq_linear(A, b, bounds.T, "bvls").x,
    )


@pytest.mark.parametrize("store", [DenseSymmetric, CompactSymmetric])
@pytest.mark.parametrize("n", [6, 300])
def test_the_step_minimizes_the_model_in_the_box(store, n):
    rng, H = np.random.default_rng(n), store(n)
    bounds = np.resize([(0, np.inf), (-0.5, 0.2), (-np.inf, np.inf)], (n, 2))
    for u in rng.normal(size=(5, n)) / n**0.5:
        H.update(0.9, u, u)
        x, g = rng.normal(size=n).clip(*bounds.T), rng.normal(size=n)
        L = np.linalg.cholesky(np.linalg.inv([H.times(axis) for axis in np.eye(n)]))
        right = lsq_linear(L.T, -np.linalg.solve(L, g), bounds.T - x, "bvls").x
        np.testing.assert_allclose(box_step(H, x, g, bounds), right, atol=1e-9)


@pytest.mark.parametrize("stop", RULES)
@pytest.mark.parametrize("storage", ["dense", "compact"])
@pytest.mark.parametrize(
    ("method", "procs", "is_exact"),
    [(*pair, True) for pair in WITH_GRADIENTS] + [(*pair, False) for pair in WITH_DIFFERENCES],
)
def test_the_answer_is_that_of_bounded_linear_least_squares(method, procs, is_exact, storage, stop):
    fun, grad, bounds, right = linear_fit(10)
    jac = grad if is_exact else None
    found = solve(fun, np.zeros(10), jac, bounds, method, procs, storage=storage, stop=stop)
    assert found.success
    np.testing.assert_allclose(found.x, right, atol=1e-5)
    on_bounds = np.isclose(right[:, None], bounds)
    assert on_bounds.any()
    assert np.array_equal(found.x[:, None] == bounds, on_bounds)


@pytest.mark.parametrize("stop", RULES)
@pytest.mark.parametrize(("method", "procs"), WITH_GRADIENTS + WITH_DIFFERENCES)
def test_a_start_in_the_corner_that_is_the_answer(method, procs, stop):
    jac = np.ones_like if (method, procs) in WITH_GRADIENTS else None
    found = solve(np.sum, [1, 1], jac, np.array([(1, 2), (1, np.inf)]), method, procs, stop=stop)
    assert found.success
    assert found.x.tolist() == [1, 1]


def test_thousands_of_variables_take_fewer_rounds_than_lbfgsb():
    n = 2000
    bounds = np.array([(-np.inf, 0.8 if i % 7 == 3 else np.inf) for i in range(n)])
    ours, theirs = (
        solve(rosen, np.full(n, 0.5), rosen_der, bounds, method, procs, stop="max", tol=1e-4)
        for method, procs in [("block-qn", 9), ("scipy-lbfgsb", 1)]
    )
    assert ours.success
    assert ours.fun == pytest.approx(theirs.fun, rel=1e-9)
    assert ours.rounds < 0.7 * theirs.rounds


@pytest.mark.parametrize("procs", [4, 16])
def test_a_box_that_is_never_touched_costs_block_qn_at_most_a_tenth(procs):
    """The box is the smallest that holds all iterates, widened by its own width on each side.
    Trial points do reach it."""
    ratios = []
    for entry in suite_entries("mgh"):
        problem = optbench.get_problem(entry.problem, *entry.dim or ())
        visited = [problem.x0]
        free = play(problem, "block-qn", {}, lambda at, v=visited: v.append(at.x), procs=procs)
        low, high = np.min(visited, axis=0), np.max(visited, axis=0)
        margin = high - low + 0.01
        boxed = varied(problem, bounds=np.c_[low - margin, high + margin])
        found = play(boxed, "block-qn", {}, procs=procs)
        assert found.success or not free.success, problem
        ratios.append(found.rounds / free.rounds)
    assert gmean(ratios) <= 1.1


@pytest.mark.parametrize("stop", RULES)
@pytest.mark.parametrize(("method", "procs"), WITH_DIFFERENCES)
def test_it_backs_away_from_where_the_model_is_undefined(method, procs, stop):
    def fun(x):
        return np.nan if x.sum() > 3 else 10 * ((x - (1, 1.5)) ** 2).sum()

    found = solve(fun, [0.1, 0.1], None, np.array([(0, 5)] * 2), method, procs, stop=stop)
    assert found.success
    np.testing.assert_allclose(found.x, (1, 1.5), rtol=1e-5)


@pytest.mark.parametrize("stop", RULES)
@pytest.mark.parametrize(("method", "procs"), WITH_DIFFERENCES)
def test_one_call_in_twenty_may_fail_although_few_gradients_escape(method, procs, stop):
    fun, _, bounds, right = linear_fit(30)

    def failing(x):
        return np.nan if x.any() and zlib.crc32(x.tobytes()) % 20 == 0 else fun(x)

    found = solve(failing, np.zeros(30), None, bounds, method, procs, stop=stop)
    assert found.success
    np.testing.assert_allclose(found.x, right, atol=1e-5)


@pytest.mark.parametrize("x", [0, 1e-7, 0.5, 1 - 1e-7, 1])
def test_central_differences_keep_their_order_beside_a_bound(x):
    stencil = CENTRAL.stencil(np.array([[x]], float), np.array([(0.0, 1.0)]))
    assert 0 <= stencil.min() < stencil.max() <= 1
    assert CENTRAL.gradients(stencil, np.exp(stencil[:, :, 0])) == pytest.approx(np.exp(x), 1e-9)


@pytest.mark.parametrize("setting", [("form", "cholesky"), ("search", "wolfe")])
def test_settings_that_cannot_take_bounds_are_refused_by_name(setting):
    with pytest.raises(optbench.InputError, match="unconstrained problem if " + "=".join(setting)):
        solve(pytest.fail, [0.5], None, np.array([(0, 1)]), "bfgs", 1, **dict([setting]))
