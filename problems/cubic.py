import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    valley, offset = x[1] - x[0] ** 3, 1 - x[0]
    g = np.empty(2)
    g[0] = -600 * x[0] ** 2 * valley - 2 * offset
    g[1] = 200 * valley
    return 100 * valley**2 + offset**2, g


@family(n=2)
def cubic(n: int) -> Problem:
    """Leon's function: Rosenbrock's valley bent along a cubic."""
    return Problem(fun_and_grad=fun_and_grad, x0=[-1.2, 1], f_min=0.0)
