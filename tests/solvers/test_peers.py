"""SciPy behind our gate against SciPy called directly."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import optbench

X0 = np.array([-1.2, 1.0, 0.7, 1.4, 0.9])
NAMES = {"scipy-bfgs": "BFGS", "scipy-lbfgsb": "L-BFGS-B", "scipy-cg": "CG"}


@pytest.mark.parametrize("method", NAMES)
def test_a_peer_takes_scipys_own_steps_until_our_rule_is_met(method):
    ours, theirs = [], []
    result = optbench.minimize(
        optimize.rosen, X0, optimize.rosen_der, method=method, callback=ours.append
    )
    direct = optimize.minimize(
        lambda x: (optimize.rosen(x), optimize.rosen_der(x)),
        X0,
        jac=True,
        method=NAMES[method],
        callback=lambda x: theirs.append(x.copy()),
        tol=0,
        options={"maxiter": result.nit},
    )
    assert result.success
    assert_array_equal(ours, theirs)
    assert result.nfev == direct.nfev


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("procs", [2, 8])
def test_the_rounds_are_those_of_scipys_workers(method, procs):
    batches = []

    def workers(function, points):
        values = [function(x) for x in points]
        batches.append(len(values))
        return values

    options = {"maxiter": 6, "workers": workers}
    direct = optimize.minimize(optimize.rosen, X0, method=NAMES[method], options=options)
    alone = direct.nfev - sum(batches)
    result = optbench.minimize(
        optimize.rosen, X0, method=method, procs=procs, backend="serial", options={"max_iter": 6}
    )
    # The harness evaluates the start with its difference points, which may save a round.
    saved = 1 + math.ceil(5 / procs) - math.ceil(6 / procs)
    assert result.nfev == direct.nfev
    assert result.rounds == alone + sum(math.ceil(width / procs) for width in batches) - saved


def test_together_puts_f_and_its_differences_in_one_round():
    options = {"together": True, "max_iter": 10}
    result = optbench.minimize(optimize.rosen, X0, None, (), "scipy-lbfgsb", 6, "serial", options)
    assert result.nfev == 6 * result.rounds


@pytest.mark.parametrize(
    ("method", "procs"), [("scipy-de", 1), ("scipy-de", 30), ("scipy-basinhopping", 1)]
)
def test_a_global_peer_finds_the_camels_minimum_inside_the_box(method, procs):
    problem, seen = optbench.get_problem("six-hump-camel"), []

    def fun(x):
        seen.append(x)
        return problem.fun_and_grad(x)

    result = optbench.minimize(
        fun, problem.x0, True, (), method, procs, "serial", bounds=problem.bounds
    )
    assert result.success
    assert_allclose(result.fun, problem.f_min, rtol=1e-6)
    assert (problem.bounds[:, 0] <= seen).all() and (seen <= problem.bounds[:, 1]).all()
    assert result.nfev == len(seen)
    assert procs == 1 or result.rounds < result.nfev / 5
