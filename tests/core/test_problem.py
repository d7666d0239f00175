"""Problems given by their residuals."""

import numpy as np
import pytest

import optbench

A, B = np.array([[1.0, 2], [3, 4], [5, 7]]), np.array([1.0, 0, 2])


def test_f_and_its_gradient_follow_from_the_residuals():
    problem = optbench.Problem(residuals=lambda x: A @ x - B, jac=lambda x: A, x0=[1, 1])
    assert problem.fun([1, 1]) == 4 + 49 + 100
    assert problem.grad([1, 1]).tolist() == [2 * (2 + 21 + 50), 2 * (4 + 28 + 70)]


def test_a_jacobian_of_the_wrong_shape_is_named():
    problem = optbench.Problem(residuals=lambda x: A @ x - B, jac=lambda x: A.T, x0=[1, 1])
    with pytest.raises(optbench.InputError, match=r"shape \(3, 2\), not \(2, 3\)"):
        problem.grad([1, 1])


def test_a_file_may_define_residuals_and_names(tmp_path):
    path = tmp_path / "fit.py"
    path.write_text("x0 = [3, 4]\nnames = ['a', 'b']\ndef residuals(x): return x\n")
    problem = optbench.get_problem(str(path))
    assert (problem.fun(problem.x0), problem.names) == (25, ("a", "b"))


def test_beside_fun_those_names_are_the_files_own(tmp_path):
    path = tmp_path / "own.py"
    path.write_text(
        "x0 = [3, 4]\nnames = {'sample': 1}\njac = 3\n"
        "def residuals(x, shift): return x - shift\n"
        "def fun(x): return abs(residuals(x, 1)).sum()\n"
    )
    problem = optbench.get_problem(str(path))
    assert (problem.fun(problem.x0), problem.form, problem.names) == (
        5,
        optbench.Problem.form,
        None,
    )
