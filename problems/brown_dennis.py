import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def fun_and_grad(m: int, x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(4)
    for i in range(1, m + 1):
        t = i / 5
        sine = math.sin(t)
        u = x[0] + t * x[1] - math.exp(t)
        v = x[2] + x[3] * sine - math.cos(t)
        r = u**2 + v**2
        f += r**2
        g[0] += 4 * r * u
        g[1] += 4 * r * u * t
        g[2] += 4 * r * v
        g[3] += 4 * r * v * sine
    return f, g


def residuals(m: int, x: NDArray) -> NDArray:
    t = np.arange(1, m + 1) / 5
    return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2


@family(n=4)
def brown_dennis(n: int, m: int = 20) -> Problem:
    """MGH 16: Brown and Dennis's fit, whose m residuals stay large."""
    if not isinstance(m, int | np.integer) or m < n:
        raise InputError(f"brown-dennis needs a whole number m ≥ {n}, not {m!r}.")
    f_min = 85822.20162635634 if m == 20 else None
    return Problem(
        fun_and_grad=partial(fun_and_grad, int(m)),
        residuals=partial(residuals, int(m)),
        x0=[25, 5, -5, -1],
        f_min=f_min,
    )
