"""Each peer behind our gate against its library called directly."""

import importlib
import math
import sys

import numpy as np
import pytest
from helpers import play
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import optbench
from optbench.solvers.peers import derivative_free

X0 = np.array([-1.2, 1.0, 0.7, 1.4, 0.9])
SCALED = {"stop": "scaled"}
UNIT = np.array([-1.0, 1.0, 1.0])
WITHOUT_DERIVATIVES = ["scipy-nelder-mead", "scipy-cobyqa", "dfo-ls"]
NAMES = {"scipy-bfgs": "BFGS", "scipy-lbfgsb": "L-BFGS-B", "scipy-cg": "CG"}


@pytest.mark.parametrize("method", NAMES)
def test_a_peer_takes_scipys_own_steps_until_our_rule_is_met(method):
    ours, theirs = [], []
    result = optbench.minimize(
        optimize.rosen,
        X0,
        optimize.rosen_der,
        method=method,
        callback=ours.append,
        options=SCALED,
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
        optimize.rosen,
        X0,
        method=method,
        procs=procs,
        backend="serial",
        options=SCALED | {"max_iter": 6},
    )
    # The harness evaluates the start with its difference points, which may save a round.
    saved = 1 + math.ceil(5 / procs) - math.ceil(6 / procs)
    assert result.nfev == direct.nfev
    assert result.rounds == alone + sum(math.ceil(width / procs) for width in batches) - saved


def test_together_puts_f_and_its_differences_in_one_round():
    options = SCALED | {"together": True, "max_iter": 10}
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


def residuals(x):
    return np.append(10 * (x[1:] - x[:-1] ** 2), [*(1 - x[:-1]), 0.5])


def squares(x):
    return np.sum(residuals(x) ** 2)


def by_own_rule(method, x0=None, model=residuals, procs=1, bounds=None, **options):
    """From a start of ±1, the scaled variables are the given ones."""
    problem = optbench.Problem(residuals=model, x0=UNIT if x0 is None else x0, bounds=bounds)
    return play(problem, method, {"stop": "own", **options}, gradient="forward", procs=procs)


class Counted:
    def __init__(self, function):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(x.copy())
        return self.function(x)


def directly(method, model):
    if method == "dfo-ls":
        result = pytest.importorskip("dfols").solve(model, UNIT)
        return result.flag == result.EXIT_SUCCESS
    name = method.removeprefix("scipy-")
    options = {"maxfev": 10_000}
    return optimize.minimize(
        lambda x: np.sum(model(x) ** 2), UNIT, (), name, options=options
    ).success


@pytest.mark.parametrize("method", WITHOUT_DERIVATIVES)
def test_by_its_own_rule_a_peer_makes_the_calls_of_its_library_and_no_other(method):
    ours, theirs = Counted(residuals), Counted(residuals)
    assert directly(method, theirs)
    result = by_own_rule(method, model=ours, procs=4)
    assert_array_equal(ours.points, theirs.points)
    assert result.success
    assert result.rounds == result.nfev == len(theirs.points)


@pytest.mark.parametrize("bounds", [None, [(-3, 3), (0.2, 1.5), (-2, np.inf)]])
@pytest.mark.parametrize("procs", [1, 2, 8])
def test_trf_takes_the_rounds_of_scipys_workers(procs, bounds):
    model, batches = Counted(residuals), []

    def workers(function, points):
        values = [function(x) for x in points]
        batches.append(len(values))
        return values

    box = (-np.inf, np.inf) if bounds is None else tuple(np.transpose(bounds))
    direct = optimize.least_squares(model, UNIT, bounds=box, workers=workers)
    result = by_own_rule("scipy-trf", procs=procs, bounds=bounds)
    assert result.success and direct.success
    assert_allclose(result.x, direct.x, atol=1e-6)
    assert result.nfev == len(model.points)
    assert result.rounds == direct.nfev + sum(math.ceil(width / procs) for width in batches)
    assert result.details["batches"] == [(1, direct.nfev), (3, direct.njev)]


@pytest.mark.parametrize("relative_f", [False, True])
def test_lbfgsb_by_its_own_rule_ends_where_scipy_does(relative_f):
    step, unit = 1e-7, squares(UNIT) if relative_f else 1

    def both(x):
        moves = np.diag(step * np.maximum(1, abs(x)))
        slopes = [(squares(x + h) - squares(x)) / (x + h - x).sum() for h in moves]
        return squares(x) / unit, np.array(slopes) / unit

    direct = optimize.minimize(both, UNIT, jac=True, method="L-BFGS-B")
    result = by_own_rule(
        "scipy-lbfgsb", procs=4, together=True, scaled_step=step, relative_f=relative_f
    )
    assert (result.success, result.rounds) == (direct.success, direct.nfev)
    assert (result.nfev, result.nit) == (4 * direct.nfev, direct.nit)


@pytest.mark.parametrize("method", ["scipy-trf", "scipy-lbfgsb"])
def test_a_false_claim_is_passed_on_and_a_longer_step_mends_it(method):
    def coarse(x):
        return np.round(x - 3, 6)

    fooled = by_own_rule(method, model=coarse)
    assert fooled.success and "not checked" in fooled.message
    assert_allclose(fooled.x, UNIT, atol=1e-6)
    assert_allclose(by_own_rule(method, model=coarse, scaled_step=1e-4).x, 3, rtol=1e-3)


@pytest.mark.parametrize("method", ["scipy-trf", "scipy-lbfgsb", "scipy-nelder-mead"])
def test_a_rival_gets_scaled_variables(method):
    units = 2.0 ** np.array([-30, 0, 20])
    plain = by_own_rule(method)
    scaled = by_own_rule(method, UNIT * units, lambda x: residuals(x / units))
    assert (scaled.nfev, scaled.fun) == (plain.nfev, plain.fun)


def test_finding_the_size_of_a_variable_at_0_is_counted_but_is_not_among_the_peers_batches():
    model = Counted(lambda x: residuals(x * [1, 1e12, 1]))
    result = by_own_rule("scipy-trf", [-1, 0, 1], model)
    assert_allclose(result.x, [1, 1e-12, 1], rtol=1e-4)
    own = sum(width * count for width, count in result.details["batches"])
    assert own < result.nfev == len(model.points)


@pytest.mark.parametrize("method", ["scipy-trf", "scipy-lbfgsb", *WITHOUT_DERIVATIVES])
class TestEveryRival:
    @pytest.fixture(autouse=True)
    def installed(self, method):
        if method == "dfo-ls":
            pytest.importorskip("dfols")

    @pytest.mark.parametrize("stop", ["unitless", "own"])
    def test_it_fits_within_bounds(self, method, stop):
        model, lower, upper = Counted(lambda x: [*(x / [1e-6, 1e4, 1] - 2), 1]), 0, [1, 1.5e4, 0]
        fit = optbench.least_squares(
            model, [1e-6, 1e4, 0], None, (lower, upper), (), method, options={"stop": stop}
        )
        assert fit.success
        assert_allclose(fit.x, [2e-6, 1.5e4, 0], rtol=1e-3)
        assert fit.nfev == len(model.points)
        assert (np.array(model.points) >= lower).all() and (np.array(model.points) <= upper).all()

    def test_it_claims_nothing_if_the_model_is_undefined(self, method):
        assert by_own_rule(method, model=lambda x: math.nan).status == "non_finite"

    def test_it_keeps_to_the_budget(self, method):
        result = by_own_rule(method, max_eval=9)
        assert result.status == "max_eval"
        assert sum(width * count for width, count in result.details["batches"]) == result.nfev <= 9


def test_cobyqa_may_recover_from_moving_the_start_to_where_the_model_is_undefined():
    model = Counted(lambda x: x - 0.7 if x[0] < 1.2 else math.nan)
    result = by_own_rule("scipy-cobyqa", [1, 1], model, bounds=[(-2, 1.3)] * 2)
    assert model.points[0][0] == 1.3
    assert_allclose(result.x, 0.7, rtol=1e-4)


def test_trf_takes_a_given_jacobian():
    def jac(x):
        return np.array([[-20 * x[0], 10], [-1, 0], [0, 0]])

    problem = optbench.Problem(residuals=residuals, jac=jac, x0=[-1, 1])
    direct = optimize.least_squares(residuals, [-1, 1], jac)
    assert play(problem, "scipy-trf", {"stop": "own"}).nfev == direct.nfev


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [("bfgs", {}, "another library"), ("scipy-cg", {"tol": 1e-9}, "takes no tol")],
)
def test_what_the_own_rule_cannot_do_is_refused(method, options, cause):
    with pytest.raises(optbench.InputError, match=cause):
        by_own_rule(method, **options)


def test_dfo_ls_is_not_imported_unasked_and_its_absence_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "dfols", None)
    importlib.reload(derivative_free)
    with pytest.raises(optbench.InputError, match=r"pip install .*\[dfo-ls\]"):
        optbench.least_squares(residuals, UNIT, method="dfo-ls")
