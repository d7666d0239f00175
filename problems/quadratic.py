import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.empty(x.size)
    for i in range(x.size):
        f += (i + 1) * x[i] ** 2
        g[i] = 2 * (i + 1) * x[i]
    return f, g


@family(n=10, minimum=1)
def quadratic(n: int) -> Problem:
    """The diagonal quadratic Σ i·xᵢ², of condition number n."""
    return Problem(fun_and_grad=fun_and_grad, x0=np.ones(n), f_min=0.0)
