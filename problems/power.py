import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    total = 0.0
    for i in range(x.size):
        total += (i + 1) * x[i] ** 2
    g = np.empty(x.size)
    for i in range(x.size):
        g[i] = 4 * total * (i + 1) * x[i]
    return total**2, g


@family(n=20, minimum=1)
def power(n: int) -> Problem:
    """The power function (Σ i·xᵢ²)², whose Hessian vanishes at the minimizer."""
    return Problem(fun_and_grad=fun_and_grad, x0=np.ones(n), f_min=0.0)
