import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.empty(x.size)
    for i in range(0, x.size, 4):
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        ab, cd, bc, ad = a + 10 * b, c - d, b - 2 * c, a - d
        f += ab**2 + 5 * cd**2 + bc**4 + 10 * ad**4
        g[i] = 2 * ab + 40 * ad**3
        g[i + 1] = 20 * ab + 4 * bc**3
        g[i + 2] = 10 * cd - 8 * bc**3
        g[i + 3] = -10 * cd - 40 * ad**3
    return f, g


def residuals(x: NDArray) -> NDArray:
    a, b, c, d = x.reshape(-1, 4).T
    blocks = a + 10 * b, math.sqrt(5) * (c - d), (b - 2 * c) ** 2, math.sqrt(10) * (a - d) ** 2
    return np.transpose(blocks).ravel()


@family(n=4, minimum=4, multiple_of=4)
def powell(n: int) -> Problem:
    """MGH 13 and 22: Powell's quartic in blocks of four, singular at the minimizer."""
    return Problem(
        fun_and_grad=fun_and_grad, residuals=residuals, x0=np.tile([3, -1, 0, 1], n // 4), f_min=0.0
    )
