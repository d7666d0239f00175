import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# Meyer's data, from MINPACK's test functions.
Y = np.array([
    34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744,
    8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872,
])  # fmt: skip


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(3)
    for i in range(Y.size):
        denominator = 50 + 5 * i + x[2]
        growth = math.exp(x[1] / denominator)
        r = x[0] * growth - Y[i]
        f += r**2
        g[0] += 2 * r * growth
        g[1] += 2 * r * x[0] * growth / denominator
        g[2] -= 2 * r * x[0] * growth * x[1] / denominator**2
    return f, g


def residuals(x: NDArray) -> NDArray:
    return x[0] * np.exp(x[1] / (50 + 5 * np.arange(Y.size) + x[2])) - Y


@family(n=3)
def meyer(n: int) -> Problem:
    """MGH 10: Meyer's badly scaled exponential fit to 16 points."""
    return Problem(
        fun_and_grad=fun_and_grad,
        residuals=residuals,
        x0=[0.02, 4000, 250],
        f_min=87.94585517068046,
    )
