import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# The lowest values known, by n.
MINIMA = {
    2: 8.357780799989137e-06,
    4: 2.2499775008999372e-05,
    10: 7.087651467090369e-05,
    50: 0.0004317850045986027,
    100: 0.0009024909768042961,
    1000: 0.009686175432445564,
}


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    misfit, norm_squared = 0.0, 0.0
    for i in range(x.size):
        misfit += (x[i] - 1) ** 2
        norm_squared += x[i] ** 2
    excess = norm_squared - 0.25
    g = np.empty(x.size)
    for i in range(x.size):
        g[i] = 2e-5 * (x[i] - 1) + 4 * excess * x[i]
    return 1e-5 * misfit + excess**2, g


def residuals(x: NDArray) -> NDArray:
    return np.append(math.sqrt(1e-5) * (x - 1), np.sum(x**2) - 0.25)


@family(n=10, minimum=1)
def penalty_1(n: int) -> Problem:
    """MGH 23: penalty function I, a weak pull towards all ones from a sphere of radius ½."""
    return Problem(
        fun_and_grad=fun_and_grad, residuals=residuals, x0=np.arange(1, n + 1), f_min=MINIMA.get(n)
    )
