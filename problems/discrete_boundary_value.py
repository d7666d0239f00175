import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    h = 1 / (n + 1)
    f, g = 0.0, np.zeros(n)
    for i in range(n):
        left = x[i - 1] if i > 0 else 0.0
        right = x[i + 1] if i < n - 1 else 0.0
        shifted = x[i] + (i + 1) * h + 1
        r = 2 * x[i] - left - right + h**2 * shifted**3 / 2
        f += r**2
        g[i] += r * (4 + 3 * h**2 * shifted**2)
        if i > 0:
            g[i - 1] -= 2 * r
        if i < n - 1:
            g[i + 1] -= 2 * r
    return f, g


def residuals(x: NDArray) -> NDArray:
    h = 1 / (x.size + 1)
    left, right = np.append(0, x[:-1]), np.append(x[1:], 0)
    return 2 * x - left - right + h**2 * (x + h * np.arange(1, x.size + 1) + 1) ** 3 / 2


@family(n=10, minimum=1)
def discrete_boundary_value(n: int) -> Problem:
    """MGH 28: u″ = (u + t + 1)³/2 with zero ends, by finite differences."""
    t = np.arange(1, n + 1) / (n + 1)
    return Problem(fun_and_grad=fun_and_grad, residuals=residuals, x0=t * (t - 1), f_min=0.0)
