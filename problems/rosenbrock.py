import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def fun_and_grad(scale: float, x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.empty(x.size)
    steepness = 100 * scale
    for i in range(0, x.size, 2):
        valley, offset = x[i + 1] - x[i] ** 2, 1 - x[i]
        f += steepness * valley**2 + scale * offset**2
        g[i] = -4 * steepness * x[i] * valley - 2 * scale * offset
        g[i + 1] = 2 * steepness * valley
    return f, g


def residuals(scale: float, x: NDArray) -> NDArray:
    a, b = x[::2], x[1::2]
    return math.sqrt(scale) * np.transpose([10 * (b - a**2), 1 - a]).ravel()


@family(n=2, minimum=2, multiple_of=2)
def rosenbrock(n: int, scale: float = 1.0) -> Problem:
    """MGH 1 and 21: Rosenbrock's valley, in separate pairs of variables.

    `scale` multiplies f. Straeter (1975) has 0.01.
    """
    if not isinstance(scale, int | float) or not 0 < scale < math.inf:
        raise InputError(f"rosenbrock needs a positive, finite scale, not {scale!r}.")
    x0 = np.tile([-1.2, 1.0], n // 2)
    return Problem(
        fun_and_grad=partial(fun_and_grad, float(scale)),
        residuals=partial(residuals, float(scale)),
        x0=x0,
        f_min=0.0,
    )
