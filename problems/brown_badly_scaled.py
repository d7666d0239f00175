import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    r1, r2, r3 = x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2
    g = np.empty(2)
    g[0] = 2 * (r1 + x[1] * r3)
    g[1] = 2 * (r2 + x[0] * r3)
    return r1**2 + r2**2 + r3**2, g


def residuals(x: NDArray) -> NDArray:
    return np.array([x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2])


@family(n=2)
def brown_badly_scaled(n: int) -> Problem:
    """MGH 4: Brown's badly scaled function, least at (1e6, 2e-6)."""
    return Problem(fun_and_grad=fun_and_grad, residuals=residuals, x0=[1, 1], f_min=0.0)
