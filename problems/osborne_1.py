import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# Osborne's data, from MINPACK's test functions.
Y = np.array([
    0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.850, 0.818, 0.784, 0.751,
    0.718, 0.685, 0.658, 0.628, 0.603, 0.580, 0.558, 0.538, 0.522, 0.506, 0.490,
    0.478, 0.467, 0.457, 0.448, 0.438, 0.431, 0.424, 0.420, 0.414, 0.411, 0.406,
])  # fmt: skip


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(5)
    for i in range(Y.size):
        t = 10 * i
        decay1, decay2 = math.exp(-t * x[3]), math.exp(-t * x[4])
        r = Y[i] - (x[0] + x[1] * decay1 + x[2] * decay2)
        f += r**2
        g[0] -= 2 * r
        g[1] -= 2 * r * decay1
        g[2] -= 2 * r * decay2
        g[3] += 2 * r * t * x[1] * decay1
        g[4] += 2 * r * t * x[2] * decay2
    return f, g


def residuals(x: NDArray) -> NDArray:
    t = 10 * np.arange(Y.size)
    return Y - (x[0] + x[1] * np.exp(-t * x[3]) + x[2] * np.exp(-t * x[4]))


@family(n=5)
def osborne_1(n: int) -> Problem:
    """MGH 17: Osborne's fit of two exponentials to 33 points."""
    x0 = [0.5, 1.5, -1, 0.01, 0.02]
    return Problem(
        fun_and_grad=fun_and_grad, residuals=residuals, x0=x0, f_min=5.464894697482681e-05
    )
