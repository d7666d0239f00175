import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    a, b, c, d = x[0], x[1], x[2], x[3]
    valley1, valley2 = b - a**2, d - c**2
    f = (
        100 * valley1**2
        + (1 - a) ** 2
        + 90 * valley2**2
        + (1 - c) ** 2
        + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2)
        + 19.8 * (b - 1) * (d - 1)
    )
    g = np.empty(4)
    g[0] = -400 * a * valley1 - 2 * (1 - a)
    g[1] = 200 * valley1 + 20.2 * (b - 1) + 19.8 * (d - 1)
    g[2] = -360 * c * valley2 - 2 * (1 - c)
    g[3] = 180 * valley2 + 20.2 * (d - 1) + 19.8 * (b - 1)
    return f, g


def residuals(x: NDArray) -> NDArray:
    a, b, c, d = x
    weights = np.sqrt([100, 1, 90, 1, 10, 0.1])
    return weights * np.array([b - a**2, 1 - a, d - c**2, 1 - c, b + d - 2, b - d])


@family(n=4)
def wood(n: int) -> Problem:
    """MGH 14: Wood's two coupled valleys, also known as Colville's function."""
    return Problem(fun_and_grad=fun_and_grad, residuals=residuals, x0=[-3, -1, -3, -1], f_min=0.0)
