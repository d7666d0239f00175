import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.empty(x.size)
    for i in range(0, x.size, 2):
        valley, offset = x[i + 1] - x[i] ** 2, 1 - x[i]
        f += 100 * valley**2 + offset**2
        g[i] = -400 * x[i] * valley - 2 * offset
        g[i + 1] = 200 * valley
    return f, g


@family(n=2, minimum=2, multiple_of=2)
def rosenbrock(n: int) -> Problem:
    """MGH 1 and 21: Rosenbrock's valley, in separate pairs of variables."""
    return Problem(fun_and_grad=fun_and_grad, x0=np.tile([-1.2, 1.0], n // 2), f_min=0.0)
