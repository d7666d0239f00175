import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    a, b = x[0], x[1]
    r1 = -13 + a + ((5 - b) * b - 2) * b
    r2 = -29 + a + ((b + 1) * b - 14) * b
    g = np.empty(2)
    g[0] = 2 * (r1 + r2)
    g[1] = 2 * (r1 * ((10 - 3 * b) * b - 2) + r2 * ((3 * b + 2) * b - 14))
    return r1**2 + r2**2, g


def residuals(x: NDArray) -> NDArray:
    a, b = x
    return np.array([-13 + a + ((5 - b) * b - 2) * b, -29 + a + ((b + 1) * b - 14) * b])


@family(n=2)
def freudenstein_roth(n: int) -> Problem:
    """MGH 2: Freudenstein and Roth's two cubics, with a local minimum that attracts the start."""
    return Problem(
        fun_and_grad=fun_and_grad,
        residuals=residuals,
        x0=[0.5, -2],
        f_min=0.0,
        other_minima=[48.98425367924],
    )
