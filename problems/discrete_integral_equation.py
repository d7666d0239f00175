"""f = Σ rᵢ² on the grid tᵢ = ih, h = 1/(n + 1), where

    r = x + (h/2) K (x + t + 1)³,    (Kv)ᵢ = (1 − tᵢ) Σ_{j≤i} tⱼvⱼ + tᵢ Σ_{j>i} (1 − tⱼ)vⱼ.

K is symmetric, so g = 2r + 3h (x + t + 1)² Kr.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def integrate_by_prefix_sums(v: NDArray) -> NDArray:
    """Kv in O(n)."""
    n = v.size
    h = 1 / (n + 1)
    integral = np.empty(n)
    below, above = 0.0, 0.0
    for i in range(n):
        t = (i + 1) * h
        below += t * v[i]
        integral[i] = (1 - t) * below
    for i in range(n - 1, -1, -1):
        t = (i + 1) * h
        integral[i] += t * above
        above += (1 - t) * v[i]
    return integral


@compiled(reorder=True)
def integrate_by_double_sum(v: NDArray) -> NDArray:
    """Kv in O(n²), with both sums taken afresh for every i."""
    n = v.size
    h = 1 / (n + 1)
    rising, falling, integral = np.empty(n), np.empty(n), np.empty(n)
    for j in range(n):
        t = (j + 1) * h
        rising[j], falling[j] = t * v[j], (1 - t) * v[j]
    for i in range(n):
        # An index counted from 0 cannot be negative, which lets Numba vectorise the loops.
        head, tail = rising[: i + 1], falling[i + 1 :]
        below, above = 0.0, 0.0
        for j in range(head.size):
            below += head[j]
        for j in range(tail.size):
            above += tail[j]
        t = (i + 1) * h
        integral[i] = (1 - t) * below + t * above
    return integral


@compiled
def integrate(double_sum: bool, v: NDArray) -> NDArray:
    return integrate_by_double_sum(v) if double_sum else integrate_by_prefix_sums(v)


@compiled
def residuals(double_sum: bool, x: NDArray) -> NDArray:
    h = 1 / (x.size + 1)
    cubes = np.empty(x.size)
    for i in range(x.size):
        cubes[i] = (x[i] + (i + 1) * h + 1) ** 3
    r = integrate(double_sum, cubes)
    for i in range(x.size):
        r[i] = x[i] + h / 2 * r[i]
    return r


@compiled
def fun(double_sum: bool, x: NDArray) -> float:
    f = 0.0
    for r in residuals(double_sum, x):
        f += r**2
    return f


@compiled
def fun_and_grad(double_sum: bool, x: NDArray) -> tuple[float, NDArray]:
    h = 1 / (x.size + 1)
    r = residuals(double_sum, x)
    f, g = 0.0, integrate(double_sum, r)
    for i in range(x.size):
        f += r[i] ** 2
        g[i] = 2 * r[i] + 3 * h * (x[i] + (i + 1) * h + 1) ** 2 * g[i]
    return f, g


@compiled
def grad(double_sum: bool, x: NDArray) -> NDArray:
    return fun_and_grad(double_sum, x)[1]


@family(n=10, minimum=1)
def discrete_integral_equation(n: int, double_sum: bool = False) -> Problem:
    """MGH 29: the boundary value problem of MGH 28 as an integral equation.

    `double_sum` gives the same values at the O(n²) cost of (3.1) in Salim and Ahmed (2021),
    on which their speedups depend.
    """
    if double_sum not in (True, False):
        raise InputError(f"double_sum must be true or false, not {double_sum!r}.")
    t = np.arange(1, n + 1) / (n + 1)
    x0 = t * (t - 1)
    if double_sum:
        return Problem(
            fun=partial(fun, True),
            grad=partial(grad, True),
            residuals=partial(residuals, True),
            x0=x0,
            f_min=0.0,
        )
    return Problem(
        fun=partial(fun, False),
        fun_and_grad=partial(fun_and_grad, False),
        residuals=partial(residuals, False),
        x0=x0,
        f_min=0.0,
    )
