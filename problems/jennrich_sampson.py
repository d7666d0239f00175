import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def fun_and_grad(m: int, x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(2)
    for i in range(1, m + 1):
        growth1, growth2 = math.exp(i * x[0]), math.exp(i * x[1])
        r = 2 + 2 * i - growth1 - growth2
        f += r**2
        g[0] -= 2 * r * i * growth1
        g[1] -= 2 * r * i * growth2
    return f, g


def residuals(m: int, x: NDArray) -> NDArray:
    i = np.arange(1, m + 1)
    return 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1])


@family(n=2)
def jennrich_sampson(n: int, m: int = 10) -> Problem:
    """MGH 6: Jennrich and Sampson's fit of two exponentials to m points on a line."""
    if not isinstance(m, int | np.integer) or m < n:
        raise InputError(f"jennrich-sampson needs a whole number m ≥ {n}, not {m!r}.")
    f_min = 124.36218235561483 if m == 10 else None
    return Problem(
        fun_and_grad=partial(fun_and_grad, int(m)),
        residuals=partial(residuals, int(m)),
        x0=[0.3, 0.4],
        f_min=f_min,
    )
