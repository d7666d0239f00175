import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# Two of many local minima: those that descent from the start tends to reach, by n.
OTHER_MINIMA = {4: [0.0003028241148870181], 10: [2.7950561218765286e-05]}


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    cosines, sines = np.empty(n), np.empty(n)
    cosine_sum = 0.0
    for i in range(n):
        cosines[i], sines[i] = math.cos(x[i]), math.sin(x[i])
        cosine_sum += cosines[i]
    f, residual_sum, g = 0.0, 0.0, np.empty(n)
    for i in range(n):
        r = n - cosine_sum + (i + 1) * (1 - cosines[i]) - sines[i]
        f += r**2
        residual_sum += r
        g[i] = 2 * r * ((i + 1) * sines[i] - cosines[i])
    for i in range(n):
        g[i] += 2 * residual_sum * sines[i]
    return f, g


def residuals(x: NDArray) -> NDArray:
    cosines = np.cos(x)
    return x.size - cosines.sum() + np.arange(1, x.size + 1) * (1 - cosines) - np.sin(x)


@family(n=10, minimum=1)
def trigonometric(n: int) -> Problem:
    """MGH 26: trigonometric equations with many local minima."""
    return Problem(
        fun_and_grad=fun_and_grad,
        residuals=residuals,
        x0=np.full(n, 1 / n),
        f_min=0.0,
        other_minima=OTHER_MINIMA.get(n, []),
    )
