from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def fun_and_grad(first: int, x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    f, g = 0.0, np.zeros(n)
    for i in range(first, n):
        left = x[i - 1] if i > 0 else 0.0
        right = x[i + 1] if i < n - 1 else 0.0
        r = (3 - 2 * x[i]) * x[i] - left - 2 * right + 1
        f += r**2
        g[i] += 2 * r * (3 - 4 * x[i])
        if i > 0:
            g[i - 1] -= 2 * r
        if i < n - 1:
            g[i + 1] -= 4 * r
    return f, g


def residuals(first: int, x: NDArray) -> NDArray:
    left, right = np.append(0, x[:-1]), np.append(x[1:], 0)
    r = (3 - 2 * x) * x - left - 2 * right + 1
    r[:first] = 0
    return r


@family(n=10, minimum=1)
def broyden_tridiagonal(n: int, first_residual: bool = True) -> Problem:
    """MGH 30: Broyden's tridiagonal equations.

    The counts of Phua, Fan and Zeng (1998) suggest that they left out the first residual.
    """
    if first_residual not in (True, False):
        raise InputError(f"first_residual must be true or false, not {first_residual!r}.")
    first = 0 if first_residual else 1
    return Problem(
        fun_and_grad=partial(fun_and_grad, first),
        residuals=partial(residuals, first),
        x0=np.full(n, -1.0),
        f_min=0.0,
    )
