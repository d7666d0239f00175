import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def fun_and_grad(m: int, x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(3)
    for i in range(1, m + 1):
        t = i / 10
        decay1, decay2 = math.exp(-t * x[0]), math.exp(-t * x[1])
        target = math.exp(-t) - math.exp(-10 * t)
        r = decay1 - decay2 - x[2] * target
        f += r**2
        g[0] -= 2 * r * t * decay1
        g[1] += 2 * r * t * decay2
        g[2] -= 2 * r * target
    return f, g


def residuals(m: int, x: NDArray) -> NDArray:
    t = np.arange(1, m + 1) / 10
    return np.exp(-t * x[0]) - np.exp(-t * x[1]) - x[2] * (np.exp(-t) - np.exp(-10 * t))


@family(n=3)
def box_3d(n: int, m: int = 10) -> Problem:
    """MGH 12: Box's fit of a difference of exponentials to m points."""
    if not isinstance(m, int | np.integer) or m < n:
        raise InputError(f"box-3d needs a whole number m ≥ {n}, not {m!r}.")
    return Problem(
        fun_and_grad=partial(fun_and_grad, int(m)),
        residuals=partial(residuals, int(m)),
        x0=[0, 10, 20],
        f_min=0.0,
    )
