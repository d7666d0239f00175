import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optbench
from optbench.core.arrays import Point
from optbench.numerics.davidon import davidon_search, shorten_until
from optbench.numerics.line_search import Sample
from optbench.solvers.local.dfp import Dfp
from optbench.solvers.local.jo import replace_equation
from optbench.solvers.local.pjo import PjoSettings, offsets, solve_by_total_pivoting

seeds = st.integers(0, 2**32)


def definite(rng, n):
    Q = np.linalg.qr(rng.standard_normal((n, n))).Q
    return Q * rng.uniform(1, 5, n) @ Q.T


def homogeneous(rng, n, degree):
    """f, its minimizer and a start. f − f(β) is a power of a quadratic form."""
    A, beta, least = definite(rng, n), rng.uniform(-3, 3, n), rng.uniform(-5, 5)

    def fun(x):
        q = (x - beta) @ A @ (x - beta)
        return least + q ** (degree / 2), degree * q ** (degree / 2 - 1) * A @ (x - beta)

    return fun, beta, beta + rng.choice([-1, 1], n) * rng.uniform(0.5, 2, n)


def minimize(fun, x0, method, **options):
    options = {"stop": "scaled", **options}
    return optbench.minimize(fun, x0, jac=True, method=method, backend="serial", options=options)


@pytest.mark.parametrize("degree", [2, 4])
@given(seeds, st.integers(1, 6), st.sampled_from("ab"), st.sampled_from(["pivoting", "svd"]))
def test_pjo_minimises_a_homogeneous_function_in_one_cycle(degree, seed, n, scheme, solver):
    fun, beta, x0 = homogeneous(np.random.default_rng(seed), n, degree)
    result = minimize(fun, x0, "pjo", spacing=0.1, scheme=scheme, linear_solver=solver)
    assert result.success
    assert (result.nit, result.nfev, result.rounds) == (1, n + 3, 3)
    np.testing.assert_allclose(result.x, beta, atol=1e-6)


@pytest.mark.parametrize("degree", [2, 4])
@given(seeds, st.integers(2, 5))
def test_n_plus_2_equations_of_jo_give_the_homogeneous_model(degree, seed, n):
    rng = np.random.default_rng(seed)
    fun, beta, _ = homogeneous(rng, n, degree)
    inverse, alpha = np.eye(n + 2), np.zeros(n + 2)
    points = [Point(x, *fun(x)) for x in beta + rng.standard_normal((n + 2, n))]
    for index, point in enumerate(points):
        replace_equation(inverse, alpha, index, point)
    C = np.array([[*point.g, point.f, -1] for point in points])
    np.testing.assert_allclose(inverse @ C, np.eye(n + 2), atol=1e-6)
    np.testing.assert_allclose(alpha, [*beta, degree, degree * fun(beta)[0]], atol=1e-6)


@pytest.mark.parametrize("name", ["rosenbrock", "powell", "wood", "helical-valley"])
@pytest.mark.parametrize(
    ("method", "fewer"), [("pjo", 0), ("pjo-modified", 0), ("straeter-pvm", 1)]
)
def test_parallel_counts_follow_the_papers_rule(name, method, fewer):
    problem, calls = optbench.get_problem(name), []

    def fun(x):
        calls.append(x)
        return problem.fun_and_grad(x)

    result = minimize(fun, problem.x0, method, f_estimate=0, max_iter=3)
    assert (result.nit, result.nfev) == (3, len(calls))
    assert result.rounds == len(calls) - (problem.n - fewer) * result.nit


def test_the_offsets_of_both_schemes():
    g = np.array([-3.0, 0.0, 2.0])
    a, b = (offsets(g, PjoSettings(scheme=scheme, spacing=2)) for scheme in "ab")
    assert a.tolist() == [[2, 0, 0], [0, 2, 0], [0, 0, 2], [2, 2, 2]]
    assert b.tolist() == [[-2, 0, 0], [0, 2, 0], [0, 0, 2], [-2, 2, 2]]


@given(seeds, st.integers(1, 8))
def test_total_pivoting_solves_a_system(seed, n):
    rng = np.random.default_rng(seed)
    C, v = rng.standard_normal((n, n)), rng.standard_normal(n)
    np.testing.assert_allclose(solve_by_total_pivoting(C, v), np.linalg.solve(C, v), rtol=1e-8)


@pytest.mark.parametrize("solver", ["pivoting", "svd"])
def test_pjo_steps_downhill_when_a_neighbour_is_outside_the_domain(solver):
    def fun(x):
        return (np.sum((x + 1) ** 2), 2 * (x + 1)) if x.max() <= 1 else (np.nan, x * np.nan)

    result = minimize(fun, [1.0, 0.5], "pjo", linear_solver=solver)
    assert result.success
    np.testing.assert_allclose(result.x, -1, atol=1e-5)


@pytest.mark.parametrize(("method", "is_steepest"), [("pjo", False), ("pjo-modified", True)])
def test_only_the_modified_method_refuses_a_wide_angle(method, is_steepest):
    weights, x0 = np.array([1.0, 1e8]), np.array([1.0, 1e-4])  # the cosine is 2e-4
    options = {"max_iter": 1, "spacing": 0.1}
    result = minimize(lambda x: (weights @ x**2, 2 * weights * x), x0, method, **options)
    step, g = result.x - x0, weights * x0
    assert np.isclose(-step @ g, np.linalg.norm(step) * np.linalg.norm(g)) == is_steepest


@given(seeds, st.integers(1, 6))
def test_dfp_follows_its_formula(seed, n):
    rng = np.random.default_rng(seed)
    A, H, metric = definite(rng, n), np.eye(n), Dfp(np.ones(n))
    for s, g in rng.standard_normal((4, 2, n)):
        y = A @ s
        H = H + np.outer(s, s) / (s @ y) - np.outer(H @ y, H @ y) / (y @ H @ y)
        assert metric.absorb(s, y, g)
        assert not metric.absorb(s, -y, g)
        np.testing.assert_allclose(metric.Hg, H @ g, atol=1e-10)


@given(seeds, st.integers(2, 6))
def test_quadratics_end_in_one_cycle_of_pvm_and_n_steps_of_dfp(seed, n):
    fun, _, x0 = homogeneous(np.random.default_rng(seed), n, 2)
    pvm, dfp = minimize(fun, x0, "straeter-pvm"), minimize(fun, x0, "dfp")
    assert pvm.success and pvm.nit == 1
    assert dfp.success and dfp.nit <= n


def cubic(step):
    """Least at 2."""
    return Sample(step, step**3 - 12 * step, 3 * step**2 - 12, None)


@pytest.mark.parametrize("first", [0.01, 3.0, 50.0])
def test_davidons_search_is_exact_on_a_cubic(first):
    assert davidon_search(cubic, cubic(0.0), first).step == pytest.approx(2)


def test_shortening_stops_at_the_first_accepted_trial():
    def falls(trial):
        return trial.value < 0

    assert shorten_until(falls, cubic, cubic(0.0), 0.5).step == 0.5
    assert shorten_until(falls, cubic, cubic(0.0), 9.0).step == pytest.approx(2)


def test_both_searches_give_up_on_a_slope_that_lies():
    def rising(step):
        return Sample(step, step, -1.0, None)

    assert davidon_search(rising, rising(0.0), 1.0) is None
    assert shorten_until(lambda trial: trial.value < 0, rising, rising(0.0), 1.0) is None
