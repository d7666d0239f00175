import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    f, g = 0.0, np.zeros(n)
    for i in range(n):
        band = range(max(0, i - 5), min(n, i + 2))
        r = x[i] * (2 + 5 * x[i] ** 2) + 1
        for j in band:
            if j != i:
                r -= x[j] * (1 + x[j])
        f += r**2
        g[i] += 2 * r * (2 + 15 * x[i] ** 2)
        for j in band:
            if j != i:
                g[j] -= 2 * r * (1 + 2 * x[j])
    return f, g


def residuals(x: NDArray) -> NDArray:
    # Each residual has the next variable and the five before its own.
    neighbours = np.convolve(x * (1 + x), [1, 0, 1, 1, 1, 1, 1])[1 : x.size + 1]
    return x * (2 + 5 * x**2) + 1 - neighbours


@family(n=10, minimum=1)
def broyden_banded(n: int) -> Problem:
    """MGH 31: Broyden's banded equations, each in up to seven variables."""
    return Problem(fun_and_grad=fun_and_grad, residuals=residuals, x0=np.full(n, -1.0), f_min=0.0)
