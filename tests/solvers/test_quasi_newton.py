"""The methods of Phua, Salim and Schnabel's section 3, against their papers."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import optbench
from optbench.bench.api import sweep
from optbench.bench.plan.config import Block
from optbench.bench.run.known_minima import is_same_minimum
from optbench.bench.run.runner import Progress
from optbench.core.arrays import Point
from optbench.numerics.bfgs_forms import Inverse
from optbench.solvers.local.bfgs_pls import step_lengths
from optbench.solvers.local.pvm33 import PvmSettings, updated_directions
from optbench.solvers.local.salim import SalimSettings, family_parameter, update_terms

outer = np.outer


def solve(name, n, method, *, exact=True, procs=None, **options):
    problem, path = optbench.get_problem(name, n=n), []
    fun = problem.fun_and_grad if exact else problem.fun
    result = optbench.minimize(
        fun, problem.x0, exact, (), method, procs, "serial", options, callback=path.append
    )
    return result, np.array(path)


def random_update(seed, n=5):
    """A positive definite H, and a step with sᵀy > 0."""
    rng = np.random.default_rng(seed)
    H, A = (root @ root.T + np.eye(n) for root in rng.standard_normal((2, n, n)))
    s = rng.standard_normal(n)
    return H, s, A @ s


def broyden(H, s, y, theta):
    z = H @ y
    w = s / (s @ y) - z / (y @ z)
    return H + outer(s, s) / (s @ y) - outer(z, z) / (y @ z) + theta * (y @ z) * outer(w, w)


def salim(H, s, y, **settings):
    z = H @ y
    t = family_parameter(SalimSettings(**settings), s @ y, y @ z)
    return H + sum(outer(u, v) + outer(v, u) for u, v in update_terms(s, z, s @ y, y @ z, t))


@given(st.integers(0, 1000), st.sampled_from([0, 0.3, 1, 2]))
def test_salims_family_holds_dfp_bfgs_and_broydens_family(seed, theta):
    H, s, y = random_update(seed)
    assert_allclose(salim(H, s, y, t="dfp"), broyden(H, s, y, 0), atol=1e-9)
    assert_allclose(salim(H, s, y, t="bfgs"), broyden(H, s, y, 1), atol=1e-9)
    assert_allclose(salim(H, s, y, t="broyden", theta=theta), broyden(H, s, y, theta), atol=1e-9)


@given(st.integers(0, 1000), st.sampled_from([-1.5, 0.0, 0.5, 2.7]))
def test_salims_family_meets_the_secant_equation_for_any_t(seed, t):
    H, s, y = random_update(seed)
    assert_allclose(salim(H, s, y, t=t) @ y, s, atol=1e-8)


def test_the_directions_of_pvm33_are_those_of_three_stored_matrices():
    rng = np.random.default_rng(3)
    _, s0, y0 = random_update(1)
    _, s, y = random_update(2)
    g0 = rng.standard_normal(5)
    old = Point(np.zeros(5), 1.0, g0 + y0)
    biggs_t = 1.3
    g = old.g + y
    new = Point(s, old.f + s @ g - (biggs_t + 2) * (s @ y) / 6, g)
    kept = Inverse(g0, "none")
    kept.absorb(s0, y0, old.g)
    kept.absorb(s, y, g)

    H = broyden(np.eye(5), s0, y0, 1)
    r = s - H @ y
    matrices = {
        "sr1": H + outer(r, r) / (r @ y),
        "dfp": broyden(H, s, y, 0),
        "bfgs": broyden(H, s, y, 1),
        "biggs": broyden(H, s, y, 1) + (1 / biggs_t - 1) * outer(s, s) / (s @ y),
    }
    settings = PvmSettings(directions=list(matrices), scaling="none")
    found = list(updated_directions(kept, old, new, s, y, settings))
    assert_allclose(found, [-matrix @ g for matrix in matrices.values()], rtol=1e-9)


def test_the_width_of_pvm33_follows_its_directions_and_steps():
    frame = optbench.run(
        problem="wood", method="pvm33", options={"directions": "bfgs,2.5", "steps": "1,3"}, out=None
    )
    assert (frame.procs[0], frame.status[0]) == (4, "converged")
    assert frame.nfev[0] <= 4 * frame.ifun[0]


@pytest.mark.parametrize("procs", [2, 5, 11, 64])
@pytest.mark.parametrize("name", ["rosenbrock", "penalty-1"])
def test_speculation_saves_rounds_and_changes_no_step(name, procs):
    plain, plain_path = solve(name, 10, "bfgs", exact=False, procs=procs)
    eager, eager_path = solve(name, 10, "bfgs-speculative", exact=False, procs=procs)
    assert plain.success
    assert_array_equal(eager_path, plain_path)
    assert eager.rounds <= plain.rounds
    if 10 % procs:  # when p divides n, no processor is ever idle in a gradient's last round
        assert eager.rounds < plain.rounds


def test_the_parallel_line_search_begins_with_the_likeliest_steps():
    assert step_lengths(5).tolist() == [1, 0.5, 2, 0.25, 4]
    assert len(set(step_lengths(64))) == 64


def test_conmin_gives_a_count_that_phua_prints():
    result, _ = solve("power", 20, "conmin")
    assert (result.nit, result.nfev) == (280, 281)


def test_pvm33_reaches_a_known_minimum_on_the_mgh_problems():
    records = sweep([Block(suite=("mgh",), method=("pvm33",))], None, Progress())
    reached = [
        r
        for r in records
        if any(abs(r.f - f) <= 1e-5 + 1e-4 * abs(f) for f in (r.f_min, *r.other_minima))
    ]
    assert len(records) == 35
    assert len(reached) >= 31
    for record in records:
        problem = optbench.get_problem(record.problem, record.n)
        is_met = np.linalg.norm(problem.grad(record.x)) <= 1e-5 * max(1, np.linalg.norm(record.x))
        assert record.converged == is_met
    said = {record.problem: record.message for record in records}
    assert "known stationary value, and the lowest known f is 0." in said["freudenstein-roth"]
    assert "lowest known" not in said["beale"]


def test_the_relative_rule_is_that_of_dennis_and_schnabel():
    result, path = solve("brown-dennis", 4, "pvm33", stop="relative", tol=1e-4)
    problem = optbench.get_problem("brown-dennis")
    sides = [max(abs(problem.grad(x)) * np.maximum(abs(x), 1)) / problem.fun(x) for x in path]
    assert result.success
    assert sides[-1] <= 1e-4 < min(sides[:-1])


@pytest.mark.parametrize(
    "name", ["brown-badly-scaled", "brown-dennis", "linear-rank-1", "linear-rank-1-zeros"]
)
def test_forward_differences_give_way_before_the_run_creeps(name):
    result, _ = solve(name, None, "bfgs", exact=False)
    assert result.success
    assert result.nit < 60
    assert is_same_minimum(result.fun, optbench.get_problem(name).f_min, np.inf)
