import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    a, b, c = x[0], x[1], x[2]
    g = np.empty(3)
    g[0] = 2 * a - 2 * b
    g[1] = 4 * b - 2 * a
    g[2] = 10 * c
    return a**2 + 2 * b**2 + 5 * c**2 - 2 * a * b, g


@family(n=3)
def straeter_quadratic(n: int) -> Problem:
    """Straeter's quadratic x² + 2y² + 5z² − 2xy."""
    # The paper gives no start.
    return Problem(fun_and_grad=fun_and_grad, x0=[1, 2, 3], f_min=0.0)
