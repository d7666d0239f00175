import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    misfit, s = 0.0, 0.0
    for i in range(x.size):
        misfit += (x[i] - 1) ** 2
        s += (i + 1) * (x[i] - 1)
    g = np.empty(x.size)
    for i in range(x.size):
        g[i] = 2 * (x[i] - 1) + (i + 1) * (2 * s + 4 * s**3)
    return misfit + s**2 + s**4, g


def residuals(x: NDArray) -> NDArray:
    s = np.sum(np.arange(1, x.size + 1) * (x - 1))
    return np.append(x - 1, [s, s**2])


@family(n=10, minimum=1)
def variably_dimensioned(n: int) -> Problem:
    """MGH 25: a round bowl with a steep quartic along one direction."""
    return Problem(
        fun_and_grad=fun_and_grad, residuals=residuals, x0=1 - np.arange(1, n + 1) / n, f_min=0.0
    )
