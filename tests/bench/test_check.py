import json

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

import optbench
from optbench.bench.check.gradient_check import check_gradient
from optbench.bench.check.problem_checks import problem_checks

X0 = [-1.2, 1.0, 0.5, 2.0]


def report_on(fun=rosen, grad=rosen_der, x0=X0, **more):
    return check_gradient(optbench.Problem(fun=fun, grad=grad, x0=x0, **more))


@pytest.mark.parametrize("slip", [1.001, -1.0, 0.0, np.nan, np.inf])
def test_only_the_wrong_component_is_named(slip):
    with np.errstate(invalid="ignore"):
        report = report_on(grad=lambda x: rosen_der(x) * [1, 1, slip, 1])
    assert (list(report.wrong), report.undecided) == ([2], set())
    assert report.wrong[2].expected == pytest.approx(rosen_der(X0)[2])


def test_a_slip_that_vanishes_at_the_start_is_found_nearby():
    report = report_on(lambda x: x @ x, lambda x: x * [2, 1], [0, 0])
    assert [(m.component, m.place) for m in report.wrong.values()] == [(1, "near x0")]


def test_one_slip_among_many_variables_is_found_in_few_evaluations():
    calls, weights = [], np.ones(20_000)
    weights[12_345] = 3

    def fun(x):
        calls.append(1)
        return x @ x / 2

    assert list(report_on(fun, lambda x: weights * x, np.ones(20_000)).wrong) == [12_345]
    assert len(calls) < 2_500


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: rosen(x) + 1e18,
        lambda x: np.float32(rosen(x)),
        lambda x: rosen(x) + 1e-3 * np.sin(1e12 * x.sum()),
    ],
)
def test_a_coarse_f_does_not_get_a_right_gradient_blamed(fun):
    assert not report_on(fun).wrong


def test_a_gradient_that_cannot_be_tested_is_not_passed():
    assert report_on(lambda x: rosen(x) + 1e25).undecided == {0, 1, 2, 3}


def test_no_point_is_outside_the_bounds():
    def fun(x):
        assert 0 <= x[0] <= 1 and x[1] == 2
        return np.exp(x).sum()

    report = report_on(fun, np.exp, [0, 2], bounds=[(0, 1), (2, 2)])
    assert not report.wrong and not report.undecided


@pytest.mark.parametrize("name", ["meyer", "powell-badly-scaled", "osborne-1", "gulf"])
def test_badly_scaled_problems_pass(name):
    report = check_gradient(optbench.get_problem(name))
    assert not report.wrong and not report.undecided


T = np.linspace(0, 4e3, 30)


def decay(x):
    return x[0] * np.exp(-x[1] * T) - 2e-8 * np.exp(-1.3e-3 * T)


def decay_jacobian(x):
    return np.exp(-x[1] * T)[:, None] * np.column_stack([T**0, -x[0] * T])


def checks_of(**functions):
    problem = optbench.Problem(**{"x0": [1e-8, 1e-3], **functions})
    return {found.name: found for found in problem_checks(problem)}


def test_one_wrong_entry_of_a_jacobian_names_its_column():
    assert checks_of(residuals=decay, jac=decay_jacobian)["jac"].finding.startswith("2 of 2")
    slip = np.ones((30, 2))
    slip[17, 1] = -1
    found = checks_of(residuals=decay, jac=lambda x: decay_jacobian(x) * slip)
    assert [name for name, check in found.items() if check.grade == "FAILED"] == ["jac[:, 1]"]


def test_the_noise_and_the_scales_are_reported():
    rng = np.random.default_rng(0)
    found = checks_of(fun=lambda x: 5 + (1e8 * x[0]) ** 2 + 1e-6 * rng.normal(), x0=[3e-8])
    assert 2e-7 <= float(found["noise"].finding.split()[1]) <= 3e-6
    assert (found["scale of x[0]"].finding, found["a second call"].grade) == ("3e-08", "warning")


def test_a_parameter_without_effect_is_named():
    found = checks_of(residuals=lambda x: decay(x[:2]), x0=[1e-8, 1e-3, 7], names=["a", "b", "c"])
    assert [name for name, check in found.items() if check.grade != "ok"] == ["scale of c"]


def findings(cli, tmp_path, source, *flags):
    (tmp_path / "mine.py").write_text(source)
    done = cli("check", "mine.py", "--format", "json", *flags)
    tables = json.loads(done.stdout)
    rows = {check: grade for table in tables for check, grade, _ in table["rows"]}
    return done.returncode, rows, " ".join(note for table in tables for note in table["notes"])


def test_the_command_names_the_component_and_fails(cli, tmp_path):
    source = """
from numpy.linalg import solve
x0 = [1.0, 2.0]
def fun(x): print("noise"); return x @ x
def grad(x): return [2 * x[0], x[1]]
"""
    status, rows, _ = findings(cli, tmp_path, source)
    assert status == 1
    assert [check for check, grade in rows.items() if grade == "FAILED"] == ["gradient[1]"]


def test_the_command_reports_each_problem_of_a_file(cli, tmp_path):
    source = """
import os, random, numpy as np
from optbench import Problem
noisy = Problem(fun=lambda x: x @ x + 0.1 * np.sin(1.2345e13 * x[0] ** 2), x0=[1.0, 2.0])
unseeded = Problem(fun=lambda x: random.random(), x0=[1.0])
raising = Problem(fun=lambda x: {}["rate"], x0=[1.0])
crashing = Problem(fun=lambda x: os._exit(7), x0=[1.0])
"""
    status, rows, notes = findings(cli, tmp_path, source)
    assert (status, rows["noise"], rows["a second call"]) == (1, "warning", "FAILED")
    assert "KeyError: 'rate'" in notes and "status 7" in notes


def test_the_command_fails_a_solver_that_ignores_infinite_values(cli, tmp_path):
    source = """
def solve(gate, point):
    while True:
        point = gate.evaluate(point.x - 0.05 * point.g)
        int(point.f)
        gate.advance(point)
"""
    status, rows, notes = findings(cli, tmp_path, source)
    assert (status, rows["a smooth bowl"]) == (1, "ok")
    assert rows["a minimum beyond the domain's edge"] == "FAILED" and "line 5" in notes
