import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def fun_and_grad(m: int, x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(3)
    for i in range(1, m + 1):
        t = i / 100
        gap = 25 + (-50 * math.log(t)) ** (2 / 3) - x[1]
        exponent = abs(gap) ** x[2] / x[0]
        decay = math.exp(-exponent)
        r = decay - t
        f += r**2
        weight = 2 * r * decay * exponent
        g[0] += weight / x[0]
        # With m = 100 the last gap closes at the minimizer, where both terms tend to zero.
        if gap != 0:
            g[1] += weight * x[2] / gap
            g[2] -= weight * math.log(abs(gap))
    return f, g


def residuals(m: int, x: NDArray) -> NDArray:
    t = np.arange(1, m + 1) / 100
    gap = 25 + (-50 * np.log(t)) ** (2 / 3) - x[1]
    return np.exp(-(abs(gap) ** x[2]) / x[0]) - t


@family(n=3)
def gulf(n: int, m: int = 99) -> Problem:
    """MGH 11: the Gulf Research and Development fit to m points."""
    if not isinstance(m, int | np.integer) or not 3 <= m <= 100:
        raise InputError(f"gulf needs a whole number 3 ≤ m ≤ 100, not {m!r}.")
    return Problem(
        fun_and_grad=partial(fun_and_grad, int(m)),
        residuals=partial(residuals, int(m)),
        x0=[5, 2.5, 0.15],
        f_min=0.0,
    )
