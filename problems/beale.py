import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    a, b = x[0], x[1]
    r1 = 1.5 - a * (1 - b)
    r2 = 2.25 - a * (1 - b**2)
    r3 = 2.625 - a * (1 - b**3)
    g = np.empty(2)
    g[0] = -2 * (r1 * (1 - b) + r2 * (1 - b**2) + r3 * (1 - b**3))
    g[1] = 2 * a * (r1 + 2 * b * r2 + 3 * b**2 * r3)
    return r1**2 + r2**2 + r3**2, g


def residuals(x: NDArray) -> NDArray:
    return np.array([1.5, 2.25, 2.625]) - x[0] * (1 - x[1] ** np.arange(1, 4))


@family(n=2)
def beale(n: int) -> Problem:
    """MGH 5: Beale's function."""
    return Problem(fun_and_grad=fun_and_grad, residuals=residuals, x0=[1, 1], f_min=0.0)
