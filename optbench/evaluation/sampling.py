"""The tasks that call the objective, each filling rows of a batch (see `Backend.rows`)."""

import math

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.core.problem import Problem
from optbench.evaluation.compiled_stencil import compiled_loop
from optbench.execution.backend import Workspace

# How Python's math module says that an argument is outside its domain, before and since 3.14.
_DOMAIN_ERRORS = "math domain error", "expected a positive input", "expected a nonnegative input"


def means_not_finite(error: Exception) -> bool:
    """`math` raises where NumPy returns NaN or infinity, and a shorter step cures both."""
    if isinstance(error, OverflowError | FloatingPointError):
        return True
    return type(error) is ValueError and str(error).startswith(_DOMAIN_ERRORS)


def value(problem: Problem, x: Vector) -> float:
    try:
        return problem.fun(x)
    except Exception as error:
        if means_not_finite(error):
            return math.nan
        raise


def value_and_gradient(problem: Problem, x: Vector) -> tuple[float, Vector]:
    try:
        return problem.fun_and_grad(x)
    except Exception as error:
        if means_not_finite(error):
            return math.nan, x * math.nan
        raise


def gradient(problem: Problem, x: Vector) -> Vector:
    try:
        return problem.grad(x)
    except Exception as error:
        if means_not_finite(error):
            return x * math.nan
        raise


def value_rows(workspace: Workspace, X: Matrix, lo: int, out: Matrix) -> None:
    out[:, 0] = [value(workspace.problem, x) for x in X[lo : lo + len(out)]]


def gradient_rows(workspace: Workspace, X: Matrix, lo: int, out: Matrix) -> None:
    """Each row is f, then the exact gradient."""
    for i, x in enumerate(X[lo : lo + len(out)]):
        out[i, 0], out[i, 1:] = value_and_gradient(workspace.problem, x)


def side_by_side_rows(workspace: Workspace, x: Vector, lo: int, out: Matrix) -> None:
    """Row 0 is f, repeated, and row 1 is the exact gradient."""
    for i in range(len(out)):
        out[i] = (value, gradient)[lo + i](workspace.problem, x)


def stencil_rows(workspace: Workspace, stencil: Matrix, lo: int, out: Matrix, first: int) -> None:
    """f at the points of a stencil, in order, leaving out the `first`."""
    if "loop" not in workspace.state:
        workspace.state["loop"] = compiled_loop(workspace.problem._fun)
    if loop := workspace.state["loop"]:
        loop(np.ascontiguousarray(stencil), first + lo, out[:, 0])
        return
    _, depth, n = stencil.shape
    per_point = 1 + (depth - 1) * n
    current = -1
    for row in range(len(out)):
        point, slot = divmod(first + lo + row, per_point)
        if point != current:
            current, x = point, stencil[point, 0].copy()
        if slot == 0:
            out[row, 0] = value(workspace.problem, x)
            continue
        side, i = divmod(slot - 1, n)
        x[i] = stencil[point, 1 + side, i]
        out[row, 0] = value(workspace.problem, x)
        x[i] = stencil[point, 0, i]
