from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled(reorder=True)
def fun_and_grad(reciprocals: NDArray, x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    f, g = 0.0, np.empty(n)
    for i in range(n):
        # Every row of the matrix is a window on 1, 1/2, …, 1/(2n − 1).
        row = reciprocals[i : i + n]
        product = 0.0
        for j in range(n):
            product += row[j] * x[j]
        f += x[i] * product
        g[i] = 2 * product
    return f, g


@family(n=20, minimum=1)
def hilbert(n: int) -> Problem:
    """The quadratic xᵀAx of the ill-conditioned Hilbert matrix."""
    reciprocals = 1 / np.arange(1, 2 * n)
    return Problem(fun_and_grad=partial(fun_and_grad, reciprocals), x0=np.ones(n), f_min=0.0)
