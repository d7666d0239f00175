import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.empty(x.size)
    for i in range(x.size):
        f += x[i] ** 2
        g[i] = 2 * x[i]
    return f, g


@family(n=3, minimum=1)
def sphere(n: int) -> Problem:
    """De Jong's first function, Σ xᵢ²."""
    return Problem(fun_and_grad=fun_and_grad, x0=np.linspace(-5.12, 5.12, n), f_min=0.0)
