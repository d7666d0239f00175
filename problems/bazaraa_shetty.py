import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    offset, valley = x[0] - 2, x[0] - 2 * x[1]
    g = np.empty(2)
    g[0] = 4 * offset**3 + 2 * valley
    g[1] = -4 * valley
    return offset**4 + valley**2, g


@family(n=2)
def bazaraa_shetty(n: int) -> Problem:
    """Bazaraa and Shetty's quartic, singular at the minimizer."""
    return Problem(fun_and_grad=fun_and_grad, x0=[0, 3], f_min=0.0)
