"""Whose fault an exception is."""

import math

import numpy as np
import pytest

import optbench
from optbench.evaluation import outcome

OUTSIDE_THE_DOMAIN = [
    *((function, 2.0) for function in (math.acos, math.asin, math.atanh)),
    *((function, -3.0) for function in (math.log1p, math.log, math.log10, math.sqrt, math.gamma)),
    (math.acosh, 0.5),
    (math.log, 0),
    (math.sin, math.inf),
    (math.exp, 1e4),
]


@pytest.mark.parametrize(("function", "argument"), OUTSIDE_THE_DOMAIN)
def test_a_domain_error_of_math_marks_the_point_as_undefined(function, argument):
    assert outcome.unless_undefined(function, argument, otherwise="undefined") == "undefined"


def test_the_wording_of_domain_errors_is_learned_from_the_running_python(monkeypatch):
    def acos(x):
        raise ValueError(f"expected a number in range from -1 up to 1, got {x}")

    monkeypatch.setattr(math, "acos", acos)
    monkeypatch.setattr(outcome, "_domain_complaints", outcome._domain_complaints.__wrapped__)
    assert outcome.unless_undefined(acos, 1.5, otherwise="undefined") == "undefined"
    assert not outcome.means_undefined(ValueError("expected a file"))


def raising_later(error):
    def fun(x):
        if x[0] < 0.99:
            raise error
        return float(x @ x)

    return fun


ERRORS = [
    np.linalg.LinAlgError("mine"),
    optbench.Stalled("mine"),
    ValueError("mine"),
    StopIteration("mine"),
]


@pytest.mark.parametrize("error", ERRORS, ids=repr)
@pytest.mark.parametrize("method", ["bfgs", "block-qn", "scipy-lbfgsb", "scipy-de", "multistart"])
def test_an_exception_of_the_objective_stays_the_users(method, error):
    bounds = [(-2, 2)] * 2 if method in ("scipy-de", "multistart") else None
    with pytest.raises(type(error), match="mine") as caught:
        optbench.minimize(
            raising_later(error), [1, 1], method=method, bounds=bounds, backend="serial"
        )
    assert caught.value is error and error.__context__ is None


@pytest.mark.parametrize("method", ["block-qn", "multistart"])
def test_it_does_so_from_another_process(method):
    fun, bounds = raising_later(ERRORS[0]), [(-2, 2)] * 2 if method == "multistart" else None
    with pytest.raises(np.linalg.LinAlgError, match="mine"):
        optbench.minimize(fun, [1, 1], method=method, bounds=bounds, procs=3, backend="processes")


def test_so_does_one_of_the_callback():
    def callback(x):
        raise ERRORS[0]

    with pytest.raises(np.linalg.LinAlgError, match="mine"):
        optbench.minimize(lambda x: x @ x, [1, 2], method="bfgs", callback=callback)


def test_and_one_of_a_system_of_equations():
    def residual(i, x, y):
        if x[0] != 1:
            raise ERRORS[0]
        return x, y

    system = optbench.BorderedSystem(x0=[1, 1], sizes=[1], residual=residual)
    (row,) = optbench.run(problem=system, out=None).itertuples()
    assert (row.status, row.message.splitlines()[0]) == ("error", "LinAlgError: mine")
