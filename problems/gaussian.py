import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# The standard normal density to four decimals, from MINPACK's test functions.
Y = np.array([
    0.0009, 0.0044, 0.0175, 0.0540, 0.1295, 0.2420, 0.3521, 0.3989,
    0.3521, 0.2420, 0.1295, 0.0540, 0.0175, 0.0044, 0.0009,
])  # fmt: skip


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(3)
    for i in range(Y.size):
        offset = (7 - i) / 2 - x[2]
        bell = math.exp(-x[1] * offset**2 / 2)
        r = x[0] * bell - Y[i]
        f += r**2
        g[0] += 2 * r * bell
        g[1] -= r * x[0] * bell * offset**2
        g[2] += 2 * r * x[0] * bell * x[1] * offset
    return f, g


def residuals(x: NDArray) -> NDArray:
    t = (7 - np.arange(Y.size)) / 2
    return x[0] * np.exp(-x[1] * (t - x[2]) ** 2 / 2) - Y


@family(n=3)
def gaussian(n: int) -> Problem:
    """MGH 9: a bell curve fitted to 15 points."""
    return Problem(
        fun_and_grad=fun_and_grad, residuals=residuals, x0=[0.4, 1, 0], f_min=1.1279327696190879e-08
    )
