"""Calls that were written for SciPy, with SciPy itself as the reference."""

import warnings

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import OptimizeWarning, rosen, rosen_der, rosen_hess

import optbench

pytestmark = pytest.mark.filterwarnings("error")

START = np.array([-1.2, 1.0, 0.5])
TIMES = np.linspace(0, 4, 12)
DATA = 3 * np.exp(-0.7 * TIMES) + 0.02 * np.cos(9 * TIMES)


def through_scipy(fun=rosen, x0=START, method="auto", ours=None, **given):
    method = optbench.scipy_method(method, **ours or {})
    return scipy.optimize.minimize(fun, x0, method=method, **given)


def decay(x, times=TIMES, *, data=DATA):
    return x[0] * np.exp(-x[1] * times) - data


@pytest.mark.parametrize(
    "given",
    [
        {"options": {"eps": 1e-7}},
        {"options": {"finite_diff_rel_step": 1e-7}},
        {"options": {"ftol": 1e-12, "gtol": 1e-12, "maxfun": 15000, "iprint": -1}},
        {"options": {"maxiter": np.inf, "maxfun": float("inf"), "disp": False}},
        {"options": {"maxiter": 1e4, "eps": None}, "tol": 1e-7},
        {"options": {"workers": map}},
        {"bounds": [(-2, 0.8)]},
        {"bounds": scipy.optimize.Bounds(-2, 0.8), "jac": rosen_der},
    ],
)
def test_an_ordinary_call_gives_scipys_answer_and_fields(given):
    ours = through_scipy(**given)
    with warnings.catch_warnings(action="ignore"):
        theirs = scipy.optimize.minimize(rosen, START, method="L-BFGS-B", **given)
    assert (ours.success, ours.status) == (True, 0)
    assert ours.x == pytest.approx(theirs.x, abs=2e-3)
    assert ours.keys() >= theirs.keys()


@pytest.mark.parametrize("jac", [None, rosen_der])
@pytest.mark.parametrize("gtol", [1e-1, 1e-6])
def test_gtol_is_a_tolerance_on_the_gradient(gtol, jac):
    result = through_scipy(jac=jac, options={"gtol": gtol})
    named = through_scipy(jac=jac, options={"tol": gtol, "stop": "scaled"})
    assert result.success
    assert np.linalg.norm(rosen_der(result.x)) <= 1.1 * gtol * np.linalg.norm(result.x)
    assert np.array_equal(result.x, named.x)


def test_norm_chooses_the_rule_of_gtol():
    result = through_scipy(jac=rosen_der, options={"gtol": 1e-3, "norm": np.inf})
    named = through_scipy(jac=rosen_der, options={"tol": 1e-3, "stop": "max"})
    assert np.array_equal(result.x, named.x)


def test_ftol_bounds_the_relative_error_in_f():
    loose, tight = (
        through_scipy(lambda x: 1 + np.sum((x - 2) ** 4), method="bfgs", options={"ftol": ftol})
        for ftol in (1e-2, 1e-12)
    )
    assert tight.fun - 1 <= 1e-12 < loose.fun - 1 <= 1e-2
    assert loose.nfev < tight.nfev


@pytest.mark.parametrize("stop", ["unitless", "scaled"])
@pytest.mark.parametrize(
    ("option", "steps"),
    [({"eps": [2e-3, 5e-4]}, [2e-3, 5e-4]), ({"finite_diff_rel_step": 1e-4}, [0.03, 2e-6])],
)
def test_a_given_difference_step_is_taken_in_the_users_units(option, steps, stop):
    x0, seen = np.array([300.0, -0.02]), []

    def fun(x):
        seen.append(x - x0)
        return (x[0] / 100 - 1) ** 2 + (50 * x[1]) ** 2

    through_scipy(fun, x0, "bfgs", options={**option, "stop": stop, "maxiter": 1})
    for move in np.diag(steps):
        assert any(np.allclose(move, made, rtol=1e-6, atol=0) for made in seen)


def test_a_long_step_lets_a_gradient_rule_see_through_rounding():
    def coarse(x):
        return round(float(np.sum((x - 2) ** 2)), 3)

    result = through_scipy(coarse, method="bfgs", options={"eps": 0.1, "gtol": 1e-2})
    assert result.x == pytest.approx(2, abs=0.05)


def test_njev_counts_the_calls_of_jac():
    calls = []
    result = through_scipy(jac=lambda x: calls.append(x) or rosen_der(x))
    assert result.njev == len(calls) > 0


def test_njev_counts_gradients_by_differences():
    result = through_scipy(method="conmin", options={"gtol": 1e-9, "maxiter": 5})
    assert result.nfev == result.njev * (START.size + 1)


@pytest.mark.parametrize(
    ("given", "rel"),
    [({}, 0.02), ({"jac": rosen_der}, 0.02), ({"jac": rosen_der, "options": {"gtol": 1e-8}}, 0.3)],
)
def test_hess_inv_is_the_inverse_hessian_as_an_array_and_as_an_operator(given, rel):
    found = through_scipy(**given).hess_inv
    assert found == pytest.approx(np.linalg.inv(rosen_hess(np.ones(3))), rel=rel)
    assert np.array_equal(found.todense(), found)
    assert np.array_equal(found.matvec(START), found @ START)


def test_hess_inv_of_many_variables_is_an_operator():
    result = through_scipy(
        lambda x: (x @ x + np.sum(x**4), 2 * x + 4 * x**3), np.ones(600), jac=True
    )
    assert result.hess_inv.matvec(np.ones(600)) == pytest.approx(0.5, rel=0.05)


def test_stop_iteration_gives_scipys_status():
    def stop(x):
        raise StopIteration

    theirs = scipy.optimize.minimize(rosen, START, callback=stop)
    assert through_scipy(callback=stop).status == theirs.status == 99


@pytest.mark.parametrize(
    ("given", "category", "said"),
    [
        ({"options": {"maxcor": 3, "typo": 1}}, OptimizeWarning, "ignored: maxcor, typo"),
        ({"options": {"gtol": 1e-3, "stop": "unitless"}}, OptimizeWarning, "ignored: gtol"),
        ({"hess": rosen_hess}, RuntimeWarning, "hess"),
    ],
)
def test_what_has_no_meaning_is_warned_of_at_the_users_line(given, category, said):
    with pytest.warns(category, match=said) as caught:
        assert through_scipy(method="bfgs", jac=rosen_der, **given).success
    assert [warning.filename for warning in caught] == [__file__]


def test_a_model_with_methods_fun_and_grad_is_not_taken_for_jac_true():
    class Model:
        def __call__(self, x):
            return self.fun(x)

        def fun(self, x):
            return rosen(x)

        def grad(self, x):
            return rosen_der(x)

    model = Model()
    assert through_scipy(model, jac=model.grad).x == pytest.approx(1, abs=1e-5)


def test_central_differences_are_asked_of_scipy_method():
    options = {"gtol": 1e-9, "maxiter": 3}
    result = through_scipy(method="conmin", ours={"jac": "3-point"}, options=options)
    assert result.nfev == result.njev * (2 * START.size + 1)


def test_workers_sets_the_processors_unless_procs_does():
    def rounds(**ours):
        ours |= {"backend": "serial"}
        return through_scipy(method="conmin", ours=ours, options={"workers": 4}).rounds

    assert rounds() == rounds(procs=4) < rounds(procs=1)


def test_a_solver_keeps_its_own_setting_of_one_of_scipys_names():
    seen = []
    optbench.minimize(
        rosen, START, method=lambda gate, start, eps=0.0: seen.append(eps), options={"eps": 0.5}
    )
    assert set(seen) == {0.5}


@pytest.mark.parametrize(
    ("name", "ours"),
    [
        ("BFGS", "bfgs"),
        ("L-BFGS-B", "scipy-lbfgsb"),
        ("CG", "scipy-cg"),
        ("COBYQA", "scipy-cobyqa"),
        ("Nelder-Mead", "scipy-nelder-mead"),
    ],
)
def test_minimize_takes_scipys_names_and_its_order_of_arguments(name, ours):
    def fun(x, centre):
        return np.sum((x - centre) ** 2)

    def jac(x, centre):
        return 2 * (x - centre)

    for result in (
        optbench.minimize(fun, START, (2.0,), name, jac),
        optbench.minimize(fun, START, (2.0,), jac=jac, method=name),
    ):
        assert result.method == ours
        assert result.x == pytest.approx(2)


def test_minimize_refuses_a_method_that_it_lacks_and_a_misspelt_setting():
    with pytest.raises(optbench.InputError, match="does not have SciPy's method Powell"):
        optbench.minimize(rosen, START, method="Powell")
    with pytest.raises(optbench.InputError, match="Did you mean max_iter"):
        optbench.minimize(rosen, START, options={"maxitre": 3})


def test_a_result_reads_as_a_mapping():
    result = optbench.minimize(rosen, START, rosen_der, method=None)
    assert "x" in result and "hess" not in result
    assert (result.get("success"), result.get("hess", 7)) == (True, 7)
    assert dict(result)["nfev"] == result.nfev


@pytest.mark.parametrize(
    "given",
    [
        {"method": "lm", "max_nfev": 5000, "verbose": 0},
        {"method": "trf", "ftol": 1e-14, "xtol": 1e-14, "gtol": 1e-14, "x_scale": "jac"},
        {"method": "dogbox", "bounds": (0, [2.9, 5]), "diff_step": 1e-6, "x_scale": [1, 0.1]},
        {"args": (2 * TIMES,), "kwargs": {"data": 2 * DATA}, "jac": "3-point", "loss": "linear"},
    ],
    ids=["lm", "trf", "dogbox", "kwargs"],
)
def test_least_squares_takes_scipys_keywords(given):
    ours, theirs = (m.least_squares(decay, [1, 1], **given) for m in (optbench, scipy.optimize))
    assert ours.success
    assert ours.x == pytest.approx(theirs.x, rel=1e-4)


def test_least_squares_refuses_a_robust_loss_and_warns_of_a_choice_of_algebra():
    with pytest.raises(optbench.InputError, match="huber"):
        optbench.least_squares(decay, [1, 1], loss="huber")
    with pytest.warns(OptimizeWarning, match="tr_solver"):
        optbench.least_squares(decay, [1, 1], tr_solver="lsmr")
