import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def fun_and_grad(m: int, x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(6)
    for i in range(1, m + 1):
        t = i / 10
        y = math.exp(-t) - 5 * math.exp(-10 * t) + 3 * math.exp(-4 * t)
        decay1, decay2, decay3 = math.exp(-t * x[0]), math.exp(-t * x[1]), math.exp(-t * x[4])
        r = x[2] * decay1 - x[3] * decay2 + x[5] * decay3 - y
        f += r**2
        g[0] -= 2 * r * t * x[2] * decay1
        g[1] += 2 * r * t * x[3] * decay2
        g[2] += 2 * r * decay1
        g[3] -= 2 * r * decay2
        g[4] -= 2 * r * t * x[5] * decay3
        g[5] += 2 * r * decay3
    return f, g


def residuals(m: int, x: NDArray) -> NDArray:
    t = np.arange(1, m + 1) / 10
    y = np.exp(-t) - 5 * np.exp(-10 * t) + 3 * np.exp(-4 * t)
    return x[2] * np.exp(-t * x[0]) - x[3] * np.exp(-t * x[1]) + x[5] * np.exp(-t * x[4]) - y


@family(n=6)
def biggs_exp6(n: int, m: int = 13) -> Problem:
    """MGH 18: Biggs's fit of three exponentials to m points."""
    if not isinstance(m, int | np.integer) or m < n:
        raise InputError(f"biggs-exp6 needs a whole number m ≥ {n}, not {m!r}.")
    return Problem(
        fun_and_grad=partial(fun_and_grad, int(m)),
        residuals=partial(residuals, int(m)),
        x0=[1, 2, 1, 1, 1, 1],
        f_min=0.0,
        # MGH's published minimum is a saddle, to which the symmetry of the start leads.
        other_minima=[0.0056556499254999375] if m == 13 else [],
    )
