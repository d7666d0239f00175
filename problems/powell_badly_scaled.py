import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    decay1, decay2 = math.exp(-x[0]), math.exp(-x[1])
    r1 = 1e4 * x[0] * x[1] - 1
    r2 = decay1 + decay2 - 1.0001
    g = np.empty(2)
    g[0] = 2 * (1e4 * x[1] * r1 - decay1 * r2)
    g[1] = 2 * (1e4 * x[0] * r1 - decay2 * r2)
    return r1**2 + r2**2, g


def residuals(x: NDArray) -> NDArray:
    return np.array([1e4 * x[0] * x[1] - 1, np.exp(-x[0]) + np.exp(-x[1]) - 1.0001])


@family(n=2)
def powell_badly_scaled(n: int) -> Problem:
    """MGH 3: Powell's badly scaled function, least near (1.1e-5, 9.1)."""
    return Problem(fun_and_grad=fun_and_grad, residuals=residuals, x0=[0, 1], f_min=0.0)
