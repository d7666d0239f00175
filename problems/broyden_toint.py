import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def power_and_slope(r: float) -> tuple[float, float]:
    """|r|^(7/3) and its derivative, from a single root."""
    root = abs(r) ** (1 / 3)
    return r**2 * root, 7 / 3 * r * root


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    f, g = 0.0, np.zeros(n)
    for i in range(n):
        left = x[i - 1] if i > 0 else 0.0
        right = x[i + 1] if i < n - 1 else 0.0
        term, slope = power_and_slope((3 - 2 * x[i]) * x[i] - left - 2 * right + 1)
        f += term
        g[i] += slope * (3 - 4 * x[i])
        if i > 0:
            g[i - 1] -= slope
        if i < n - 1:
            g[i + 1] -= 2 * slope
    half = n // 2
    for i in range(half):
        term, slope = power_and_slope(x[i] + x[i + half])
        f += term
        g[i] += slope
        g[i + half] += slope
    return f, g


@family(n=20, minimum=2, multiple_of=2)
def broyden_toint(n: int) -> Problem:
    """Toint's variant of Broyden's tridiagonal problem: powers of 7/3, and coupled halves."""
    return Problem(fun_and_grad=fun_and_grad, x0=np.full(n, -1.0))
